"""What the plots draw and exports write: the live history, or the open file's analyses."""

import math
from dataclasses import replace
from pathlib import Path

from polypitch.errors import PolypitchError
from polypitch.files.decoded_file import Tape
from polypitch.files.safe_write import check_writable, refuse_to_replace
from polypitch.history.export import Export
from polypitch.history.file_analysis import Study
from polypitch.history.history import Take
from polypitch.history.writer import Scribe
from polypitch.live.pipelines import Plan
from polypitch.live.updates import MAIN, Update
from polypitch.music.names import PIANO_KEYS
from polypitch.music.tuning import Tuning
from polypitch.outputs.formats import Format
from polypitch.pipeline import Result
from polypitch.readouts.duet import DUET

from .timeline import HISTORY_S

FORGET_EVERY_S = 30.0
MARGIN_S = 0.25
_NOTHING = Take()


def _pitches(tuning: Tuning) -> list[float]:
    return [tuning.hz(key) for key in PIANO_KEYS]


def _joined(results: list[Result]) -> list[Result]:
    """Fewer results that say the same, which are cheaper to write."""
    joined: list[Result] = []
    for result in results:
        if joined and not joined[-1].last:
            early = joined.pop()
            result = replace(
                result, frames=early.frames + result.frames, ended=early.ended + result.ended
            )
        joined.append(result)
    return joined


class Takes:
    def __init__(self) -> None:
        self.tape: Tape | None = None
        self.studies: dict[str, Study] = {}
        self.exports: list[Export] = []
        self.marks: list[tuple[float, str]] = []  # in the history: a time, and what ended there
        self._scribes = {MAIN: Scribe(with_chords=True), DUET: Scribe(with_chords=False)}
        self.lanes = tuple(self._scribes)
        self._forgot_s = 0.0
        self._spent: list[Study | Tape] = []  # which an export may still need

    @property
    def is_studying(self) -> bool:
        return not all(study.done.is_set() for study in self.studies.values())

    @property
    def since_s(self) -> float:
        """When the present method and source began."""
        return self.marks[-1][0] if self.marks and not self.tape else 0.0

    def of(self, lane: str) -> Take:
        if self.tape:
            return self.studies[lane].take if lane in self.studies else _NOTHING
        return self._scribes[lane].take

    def write(self, updates: list[Update], tuning: Tuning) -> None:
        """Add to the live history."""
        for lane, scribe in self._scribes.items():
            for result in _joined([each.results[lane] for each in updates if lane in each.results]):
                scribe.write(result, tuning)
        if (now_s := updates[-1].time_s) > self._forgot_s + FORGET_EVERY_S:
            self._forgot_s, oldest_s = now_s, now_s - HISTORY_S
            self.marks = [mark for mark in self.marks if mark[0] > oldest_s]
            for scribe in self._scribes.values():
                scribe.take.forget_before(oldest_s)

    def mark(self, time_s: float, label: str) -> None:
        """Only if something was drawn since the last one."""
        since_s = self.marks[-1][0] if self.marks else 0
        if len(self._scribes[MAIN].take.notes_between(since_s + 0.01, time_s)):
            self.marks.append((time_s, label))

    def study(self, tape: Tape | None, plan: Plan, tuning: Tuning) -> None:
        """Begin the analyses that are missing, and give up those that are out of date."""
        self._spent += [self.tape] if self.tape and self.tape is not tape else []
        self.tape = tape
        for lane, study in list(self.studies.items()):
            # Chords are matched on keys, and these move with the tuning.
            retuned = lane == MAIN and _pitches(study.tuning) != _pitches(tuning)
            unwanted = lane not in plan and not study.done.is_set()
            changed = plan.get(lane, study.recipe) != study.recipe
            if study.tape is not tape or retuned or unwanted or changed:
                self._spent.append(self.studies.pop(lane))
        for lane in self._scribes if tape else ():
            if tape and lane in plan and lane not in self.studies:
                self.studies[lane] = Study(tape, plan[lane], tuning, lane == MAIN)
        self._release()

    def check_export(self, target: Path | None = None) -> None:
        if not self.tape and not len(self.of(MAIN).pitches.all):
            raise PolypitchError("Nothing has been played yet, so there is nothing to export.")
        if target:
            refuse_to_replace([self.tape.path] if self.tape else [], [target])
            check_writable(target)

    def export(
        self, target: Path, form: Format, stretch_s: tuple[float, float] | None, tuning: Tuning
    ) -> None:
        self.check_export(target)
        if not (self.tape or stretch_s):  # without the wait before the first note
            since_s = self.since_s if form.name == "intonation" else 0  # as its view counts
            times_s = self.of(MAIN).pitches_between(since_s, math.inf)["time"]
            if len(times_s):
                stretch_s = max(times_s[0] - MARGIN_S, since_s), times_s[-1] + MARGIN_S
        if not (self.tape or (stretch_s and len(self.of(MAIN).pitches_between(*stretch_s)))):
            raise PolypitchError("Nothing was played there, or it is no longer kept. Select again.")
        source = self.studies[MAIN] if self.tape else self.of(MAIN)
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
        self.study(None, {}, tuning)

    def _release(self) -> None:
        studies = [each.source for each in self.exports if isinstance(each.source, Study)]
        needed = [*studies, *(study.tape for study in studies)]
        for spent in self._spent:
            if spent not in needed:
                spent.close()
        self._spent = [spent for spent in self._spent if spent in needed]
