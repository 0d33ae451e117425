"""What the plots draw and exports write: the live history, or the open file's analyses."""

import math
from dataclasses import replace
from pathlib import Path

from polypitch.errors import PolypitchError
from polypitch.files.decoded_file import DecodedFile
from polypitch.files.safe_write import check_writable, refuse_to_replace
from polypitch.history.export import Export
from polypitch.history.file_analysis import FileAnalysis
from polypitch.history.history import History
from polypitch.history.writer import HistoryWriter
from polypitch.live.pipelines import PipelineConfigs
from polypitch.live.updates import MAIN, Update
from polypitch.music.names import PIANO_KEYS
from polypitch.music.tuning import Tuning
from polypitch.outputs.formats import Format
from polypitch.pipeline import Result
from polypitch.readouts.duet import DUET

from .timeline import HISTORY_S

FORGET_EVERY_S = 30.0
MARGIN_S = 0.25
_NOTHING = History()


def _pitches(tuning: Tuning) -> list[float]:
    return [tuning.hz(key) for key in PIANO_KEYS]


def _joined(results: list[Result]) -> list[Result]:
    """Merge consecutive results of one stream, because fewer are cheaper to write."""
    joined: list[Result] = []
    for result in results:
        if joined and not joined[-1].last:
            early = joined.pop()
            ids = early.paths | result.paths
            result = replace(
                result,
                frames=early.frames + result.frames,
                ended=early.ended + result.ended,
                paths={n: early.paths.get(n, []) + result.paths.get(n, []) for n in ids},
                chords=early.chords + result.chords,
            )
        joined.append(result)
    return joined


class Histories:
    def __init__(self) -> None:
        self.decoded_file: DecodedFile | None = None
        self.analyses: dict[str, FileAnalysis] = {}
        self.exports: list[Export] = []
        self.marks: list[tuple[float, str]] = []  # in the history: a time, and what ended there
        self._writers = {MAIN: HistoryWriter(), DUET: HistoryWriter()}
        self.pipelines = tuple(self._writers)
        self._forgot_s = 0.0
        self._spent: list[FileAnalysis | DecodedFile] = []  # which an export may still need

    @property
    def is_analyzing(self) -> bool:
        return not all(analysis.done.is_set() for analysis in self.analyses.values())

    @property
    def since_s(self) -> float:
        """When the present method and source began."""
        return self.marks[-1][0] if self.marks and not self.decoded_file else 0.0

    def of(self, pipeline_name: str) -> History:
        if self.decoded_file:
            return (
                self.analyses[pipeline_name].history if pipeline_name in self.analyses else _NOTHING
            )
        return self._writers[pipeline_name].history

    def write(self, updates: list[Update], tuning: Tuning) -> None:
        """Add to the live history."""
        for pipeline_name, writer in self._writers.items():
            for result in _joined(
                [each.results[pipeline_name] for each in updates if pipeline_name in each.results]
            ):
                writer.write(result, tuning)
        if (now_s := updates[-1].time_s) > self._forgot_s + FORGET_EVERY_S:
            self._forgot_s, oldest_s = now_s, now_s - HISTORY_S
            self.marks = [mark for mark in self.marks if mark[0] > oldest_s]
            for writer in self._writers.values():
                writer.history.forget_before(oldest_s)

    def mark(self, time_s: float, label: str) -> None:
        """Only if something was drawn since the last one."""
        since_s = self.marks[-1][0] if self.marks else 0
        if len(self._writers[MAIN].history.notes_between(since_s + 0.01, time_s)):
            self.marks.append((time_s, label))

    def analyze(
        self, decoded_file: DecodedFile | None, configs: PipelineConfigs, tuning: Tuning
    ) -> None:
        """Begin the analyses that are missing, and give up those that are out of date."""
        self._spent += (
            [self.decoded_file]
            if self.decoded_file and self.decoded_file is not decoded_file
            else []
        )
        self.decoded_file = decoded_file
        for pipeline_name, analysis in list(self.analyses.items()):
            # Chords are matched on keys, and these move with the tuning.
            retuned = pipeline_name == MAIN and _pitches(analysis.tuning) != _pitches(tuning)
            unwanted = pipeline_name not in configs and not analysis.done.is_set()
            changed = configs.get(pipeline_name, analysis.config) != analysis.config
            if analysis.decoded_file is not decoded_file or retuned or unwanted or changed:
                self._spent.append(self.analyses.pop(pipeline_name))
        for pipeline_name in self._writers if decoded_file else ():
            if decoded_file and pipeline_name in configs and pipeline_name not in self.analyses:
                self.analyses[pipeline_name] = FileAnalysis(
                    decoded_file, configs[pipeline_name], tuning
                )
        self._release()

    def check_export(self, target: Path | None = None) -> None:
        if not self.decoded_file and not len(self.of(MAIN).pitches.all):
            raise PolypitchError("Nothing has been played yet, so there is nothing to export.")
        if target:
            refuse_to_replace([self.decoded_file.path] if self.decoded_file else [], [target])
            check_writable(target)

    def export(
        self, target: Path, form: Format, stretch_s: tuple[float, float] | None, tuning: Tuning
    ) -> None:
        self.check_export(target)
        if not (self.decoded_file or stretch_s):  # without the wait before the first note
            since_s = self.since_s if form.name == "intonation" else 0  # as its view counts
            times_s = self.of(MAIN).pitches_between(since_s, math.inf)["time"]
            if len(times_s):
                stretch_s = max(times_s[0] - MARGIN_S, since_s), times_s[-1] + MARGIN_S
        if not (
            self.decoded_file or (stretch_s and len(self.of(MAIN).pitches_between(*stretch_s)))
        ):
            raise PolypitchError("Nothing was played there, or it is no longer kept. Select again.")
        source = self.analyses[MAIN] if self.decoded_file else self.of(MAIN)
        self.exports.append(Export(source, stretch_s, target, form, tuning))

    def finished_exports(self) -> list[Export]:
        """Each is given once."""
        finished = [export for export in self.exports if export.done.is_set()]
        if finished:
            self.exports = [export for export in self.exports if export not in finished]
            self._release()
        return finished

    def close(self, tuning: Tuning) -> None:
        for export in self.exports:
            export.cancel()
        self.exports = []
        self.analyze(None, {}, tuning)

    def _release(self) -> None:
        analyses = [each.source for each in self.exports if isinstance(each.source, FileAnalysis)]
        needed = [*analyses, *(analysis.decoded_file for analysis in analyses)]
        for spent in self._spent:
            if spent not in needed:
                spent.close()
        self._spent = [spent for spent in self._spent if spent in needed]
