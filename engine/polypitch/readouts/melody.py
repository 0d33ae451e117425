"""Picks one melodic line from frames that may hold several pitches."""

import math
from typing import NamedTuple

from ..frame import Frame, Pitch
from ..music.names import cents_between

MAX_STEP_CENTS = 150  # a pitch continues a line if it is no further than this from its last pitch
MAX_GAP_S = 0.1  # a line survives a gap this long
# A new line starts once its pitch has been the loudest for this long, which drops stray frames.
START_S = 0.04
# While the old line goes on, the new one must be this much louder for this long. A singer thus
# takes the line back from a guitar, but a ghost octave does not take it from the singer.
TAKEOVER_DB, TAKEOVER_S = 4.0, 0.1


class LinePoint(NamedTuple):
    time_s: float
    hz: float
    is_start: bool  # whether it begins a line, and so is not joined to the point before it


class MelodyFollower:
    """Follows the pitch that continues the line, or else the loudest."""

    def __init__(self) -> None:
        self._last: LinePoint | None = None
        self._rival: list[LinePoint] = []  # the loudest pitch, while it is not on the line

    def process(self, frame: Frame) -> list[LinePoint]:
        """Return the line's new points. A line that starts brings those of its first frames."""
        last, rival = self._last, self._rival
        if not frame.pitches:
            rival.clear()
            if last and frame.time - last.time_s > MAX_GAP_S:
                self._last = None
            return []
        loudest, on_line = frame.pitches[0], _continuation(last, frame.pitches)
        if on_line and loudest.level_db < on_line.level_db + TAKEOVER_DB:
            rival.clear()
        else:
            if rival and not _continuation(rival[-1], (loudest,)):
                rival.clear()
            rival.append(LinePoint(frame.time, loudest.hz, False))
        points = [LinePoint(frame.time, on_line.hz, False)] if on_line else []
        if rival and frame.time - rival[0].time_s >= (TAKEOVER_S if on_line else START_S):
            drawn_until_s = last.time_s if last else -math.inf
            first, *others = [each for each in rival[:-1] if each.time_s > drawn_until_s] + rival[
                -1:
            ]
            points = [first._replace(is_start=True), *others]
            rival.clear()
        if points:
            self._last = points[-1]
        return points


def _continuation(last: LinePoint | None, pitches: tuple[Pitch, ...]) -> Pitch | None:
    """Return the pitch that continues a line from `last`, or None."""
    if last is None:
        return None
    nearest = min(pitches, key=lambda pitch: abs(cents_between(pitch.hz, last.hz)))
    return nearest if abs(cents_between(nearest.hz, last.hz)) <= MAX_STEP_CENTS else None
