"""The results that are plotted and exported: the live history, or the open file's analyses."""

import math
from dataclasses import replace
from pathlib import Path

from polypitch.errors import PolypitchError
from polypitch.files.decoded_file import DecodedFile
from polypitch.files.safe_write import check_not_input, check_writable
from polypitch.history.export import Export
from polypitch.history.file_analysis import FileAnalysis
from polypitch.history.history import History, Span
from polypitch.history.spectrogram import FileSpectrogram, LiveSpectrogram, Spectrogram
from polypitch.history.writer import HistoryWriter
from polypitch.live.pipelines import PipelineConfigs
from polypitch.live.updates import MAIN, Update
from polypitch.music.names import PIANO_KEYS
from polypitch.music.tuning import Tuning
from polypitch.outputs.formats import Format
from polypitch.pipeline import Result
from polypitch.readouts.duet import DUET, POLYPHONY

from .timeline import HISTORY_S

TRIM_INTERVAL_S = 30.0  # how often results older than HISTORY_S are dropped
EXPORT_MARGIN_S = 0.25  # the time that an export keeps before its first pitch and after its last
_EMPTY = History()


def _key_frequencies(tuning: Tuning) -> list[float]:
    return [tuning.hz(key) for key in PIANO_KEYS]


def _merged(results: list[Result]) -> list[Result]:
    """Merge consecutive results of one stream, because fewer are cheaper to write."""
    merged: list[Result] = []
    for result in results:
        if merged and not merged[-1].last:
            earlier = merged.pop()
            ids = earlier.paths | result.paths
            result = replace(
                result,
                frames=earlier.frames + result.frames,
                ended=earlier.ended + result.ended,
                paths={n: earlier.paths.get(n, []) + result.paths.get(n, []) for n in ids},
                chords=earlier.chords + result.chords,
            )
        merged.append(result)
    return merged


class Histories:
    """Keeps a history for each plotted pipeline, and runs the exports.

    A live history grows as updates arrive. While a file is open, the histories come instead from
    analyses of the whole file, which run in other processes.
    """

    def __init__(self) -> None:
        self.decoded_file: DecodedFile | None = None
        self.analyses: dict[str, FileAnalysis] = {}  # by pipeline name
        self.exports: list[Export] = []  # those in progress
        # The time of each live change of method or source, and the name of the one that ended.
        self.marks: list[tuple[float, str]] = []
        self._writers = {name: HistoryWriter() for name in (MAIN, DUET, POLYPHONY)}
        # These two exist only while a spectrogram is wanted.
        self._live_spectrogram: LiveSpectrogram | None = None
        self.file_spectrogram: FileSpectrogram | None = None
        self._channel: int | None = None  # the main pipeline's, which the spectrogram follows
        self._last_trim_s = 0.0
        # Replaced files and analyses. They stay open for as long as an export reads them.
        self._stale: list[FileAnalysis | DecodedFile] = []

    @property
    def is_analyzing(self) -> bool:
        jobs = (*self.analyses.values(), self.file_spectrogram)
        return not all(job.done.is_set() for job in jobs if job)

    @property
    def since_s(self) -> float:
        """The time at which the current method and source began."""
        return self.marks[-1][0] if self.marks and not self.decoded_file else 0.0

    @property
    def spectrogram(self) -> Spectrogram | None:
        """The spectrogram of the open file or the live input, or None if none is kept."""
        source = self.file_spectrogram if self.decoded_file else self._live_spectrogram
        return source.spectrogram if source else None

    def keep_spectrogram(self, is_wanted: bool) -> None:
        """Start computing a spectrogram, or stop and free it. A live one starts at the present."""
        if is_wanted != bool(self._live_spectrogram):
            self._live_spectrogram = LiveSpectrogram(HISTORY_S) if is_wanted else None
            self._update_file_spectrogram()

    def _update_file_spectrogram(self) -> None:
        file, job = self.decoded_file if self._live_spectrogram else None, self.file_spectrogram
        if job and (job.decoded_file, job.channel) != (file, self._channel):
            job.close()
            self.file_spectrogram = None
        if file and not self.file_spectrogram:
            self.file_spectrogram = FileSpectrogram(file, self._channel)

    def of(self, name: str) -> History:
        """Return the history of the pipeline `name`."""
        if self.decoded_file:
            return self.analyses[name].history if name in self.analyses else _EMPTY
        return self._writers[name].history

    def write(self, updates: list[Update], tuning: Tuning) -> None:
        """Add updates to the live histories, and occasionally drop their oldest results."""
        for name, writer in self._writers.items():
            for result in _merged([each.results[name] for each in updates if name in each.results]):
                writer.write(result, tuning)
        if self._live_spectrogram:
            for update in updates:
                self._live_spectrogram.feed(update, self._channel)
        if (now_s := updates[-1].time_s) > self._last_trim_s + TRIM_INTERVAL_S:
            self._last_trim_s, oldest_s = now_s, now_s - HISTORY_S
            self.marks = [(time_s, label) for time_s, label in self.marks if time_s > oldest_s]
            for writer in self._writers.values():
                writer.history.forget_before(oldest_s)

    def mark(self, time_s: float, label: str) -> None:
        """Add an entry to `marks`, unless there has been no note since the previous one."""
        since_s = self.marks[-1][0] if self.marks else 0
        # Start 10 ms late, to skip the notes that ended at the previous mark.
        if len(self._writers[MAIN].history.notes_between(since_s + 0.01, time_s)):
            self.marks.append((time_s, label))

    def analyze(self, file: DecodedFile | None, configs: PipelineConfigs, tuning: Tuning) -> None:
        """Make `file` current, drop the outdated analyses, and start the missing ones.

        With None, the live histories become current.
        """
        if self.decoded_file and self.decoded_file is not file:
            self._stale.append(self.decoded_file)
        self.decoded_file = file
        self._channel = configs[MAIN].channel if MAIN in configs else None
        self._update_file_spectrogram()
        for name, analysis in list(self.analyses.items()):
            # Chords are matched on keys, so they change when the keys' frequencies do.
            retuned = name == MAIN and _key_frequencies(analysis.tuning) != _key_frequencies(tuning)
            unwanted = name not in configs and not analysis.done.is_set()
            changed = configs.get(name, analysis.config) != analysis.config
            if analysis.decoded_file is not file or retuned or unwanted or changed:
                self._stale.append(self.analyses.pop(name))
        for name in self._writers:
            if file and name in configs and name not in self.analyses:
                self.analyses[name] = FileAnalysis(file, configs[name], tuning)
        self._close_stale()

    def check_export(self, target: Path | None = None) -> None:
        """Raise PolypitchError if there is nothing to export, or `target` may not be written."""
        if not self.decoded_file and not len(self.of(MAIN).pitches.all):
            raise PolypitchError("Nothing has been played yet, so there is nothing to export.")
        if target:
            check_not_input([self.decoded_file.path] if self.decoded_file else [], [target])
            check_writable(target)

    def export(self, target: Path, form: Format, span_s: Span | None, tuning: Tuning) -> None:
        """Start writing a span of time, or everything with None, to `target` in format `form`."""
        self.check_export(target)
        if self.decoded_file:
            self.exports.append(Export(self.analyses[MAIN], span_s, target, form, tuning))
            return
        history = self.of(MAIN)
        # An intonation report covers the same time as the intonation view.
        since_s = self.since_s if form.name == "intonation" else 0
        if not span_s and len(times_s := history.pitches_between(since_s, math.inf)["time"]):
            # Leave out the silence before the first note and after the last.
            span_s = max(times_s[0] - EXPORT_MARGIN_S, since_s), times_s[-1] + EXPORT_MARGIN_S
        if not (span_s and len(history.pitches_between(*span_s))):
            raise PolypitchError("Nothing was played there, or it is no longer kept. Select again.")
        self.exports.append(Export(history, span_s, target, form, tuning))

    def pop_finished_exports(self) -> list[Export]:
        """Remove the finished exports from `exports`, and return them."""
        if finished := [export for export in self.exports if export.done.is_set()]:
            self.exports = [export for export in self.exports if export not in finished]
            self._close_stale()
        return finished

    def close(self, tuning: Tuning) -> None:
        """Cancel the exports, and close the file and its analyses."""
        for export in self.exports:
            export.cancel()
        self.exports = []
        self.analyze(None, {}, tuning)

    def _close_stale(self) -> None:
        """Close the stale files and analyses that no export is reading."""
        analyses = [each.source for each in self.exports if isinstance(each.source, FileAnalysis)]
        needed = [*analyses, *(analysis.decoded_file for analysis in analyses)]
        for stale in self._stale:
            if stale not in needed:
                stale.close()
        self._stale = [stale for stale in self._stale if stale in needed]
