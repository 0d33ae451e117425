"""Writes a span of a history to a file, on a background thread."""

import math
from pathlib import Path

from ..errors import PolypitchError
from ..files.safe_write import atomic_write
from ..music.tuning import Tuning
from ..outputs.formats import Format
from .file_analysis import FileAnalysis
from .history import History, Span
from .job import BackgroundJob

Exportable = History | FileAnalysis


class Export(BackgroundJob):
    """An export in progress. The target file appears complete or not at all.

    If the source is a file analysis, the export first waits for it to finish. A `span_s` of None
    exports everything.
    """

    def __init__(
        self, source: Exportable, span_s: Span | None, target: Path, form: Format, tuning: Tuning
    ) -> None:
        self.source = source.snapshot() if isinstance(source, History) else source
        self.target, self._format, self._tuning = target, form, tuning
        self._span_s = span_s or (0, math.inf)
        self._written_fraction = 0.0
        self._is_cancelled = False
        super().__init__(self._write, lambda error: f'The export of "{target}" failed ({error!r}).')

    @property
    def progress(self) -> float:
        """The progress from 0 to 1. Analysing a file counts as most of the work."""
        if isinstance(self.source, FileAnalysis):
            return 0.8 * self.source.progress + 0.2 * self._written_fraction
        return self._written_fraction

    def cancel(self) -> None:
        """Stop the export, and wait up to two seconds for the unfinished file to be removed."""
        self._is_cancelled = True
        self.done.wait(2)

    def _wait_for_history(self) -> History:
        if isinstance(self.source, History):
            return self.source
        while not self.source.done.wait(0.05):
            self._raise_if_cancelled()
        if self.source.error:
            raise self.source.error
        return self.source.history

    def _write(self) -> None:
        history = self._wait_for_history()
        left_s, right_s = self._span_s
        length_s = max(min(right_s, history.span_s[1]) - left_s, 1e-3)
        with atomic_write(self.target) as file:
            output = self._format.open(file, self._tuning)
            for result in history.replay(left_s, right_s, self._tuning):
                self._raise_if_cancelled()
                output.write(result)
                self._written_fraction = result.frames[-1].time / length_s
            output.close()

    def _raise_if_cancelled(self) -> None:
        if self._is_cancelled:
            raise PolypitchError(f'The export of "{self.target}" was cancelled.')
