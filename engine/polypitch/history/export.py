"""Writes a stretch of a take to a file, in the background."""

import math
import threading
from pathlib import Path

from ..errors import PolypitchError
from ..files.safe_write import atomic_write
from ..music.tuning import Tuning
from ..outputs.formats import Format
from .file_analysis import FileAnalysis
from .history import History


class Export:
    """A study is first waited for. The file appears whole or not at all."""

    def __init__(
        self,
        source: History | FileAnalysis,
        stretch_s: tuple[float, float] | None,
        target: Path,
        form: Format,
        tuning: Tuning,
    ) -> None:
        self.source = source.snapshot() if isinstance(source, History) else source
        self.target, self._form, self._tuning = target, form, tuning
        self.error: PolypitchError | None = None
        self.done = threading.Event()
        self._stretch_s, self._written = stretch_s, 0.0
        self._cancelled = False
        threading.Thread(target=self._run, name="polypitch-export", daemon=True).start()

    @property
    def share(self) -> float:
        if isinstance(self.source, FileAnalysis):
            return 0.8 * self.source.share + 0.2 * self._written
        return self._written

    def cancel(self) -> None:
        """Returns once the unfinished file is gone."""
        self._cancelled = True
        self.done.wait(2)

    def _run(self) -> None:
        try:
            self._write(self._whole_history())
        except PolypitchError as error:
            self.error = error
        except Exception as error:  # or it would pass for saved
            self.error = PolypitchError(f'The export of "{self.target}" failed ({error!r}).')
        finally:
            self.done.set()

    def _whole_history(self) -> History:
        if isinstance(self.source, History):
            return self.source
        while not self.source.done.wait(0.05):
            self._check()
        if self.source.error:
            raise self.source.error
        return self.source.history

    def _write(self, history: History) -> None:
        left_s, right_s = self._stretch_s or (0, math.inf)
        length_s = max(min(right_s, history.span_s[1]) - left_s, 1e-3)
        with atomic_write(self.target) as file:
            output = self._form.open(file, self._tuning)
            for result in history.replay(left_s, right_s, self._tuning):
                self._check()
                output.write(result)
                self._written = result.frames[-1].time / length_s
            output.close()

    def _check(self) -> None:
        if self._cancelled:
            raise PolypitchError(f'The export of "{self.target}" was given up.')
