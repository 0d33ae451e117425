"""Picks one melodic line from frames that may hold several pitches."""

import math
from typing import NamedTuple

from ..frame import Frame, Pitch
from ..music.names import cents_between

MAX_STEP_CENTS = 150  # a pitch continues a line if it is no further than this from its last pitch
MAX_GAP_S = 0.1  # a line survives a gap this long
# Another pitch takes the line once it has been the loudest for this long, which drops stray frames.
START_S = 0.04
# While the line goes on, that pitch must also be this much louder. An octave of the line needs more,
# because it is often an octave error on the same note.
TAKEOVER_DB, OCTAVE_TAKEOVER_DB, OCTAVE_TOLERANCE_CENTS = 1.0, 6.0, 40
# Among several pitches, one that is this far below the line's recent level is accompaniment. The
# line thus rests while the singer breathes. That level is a peak, which falls at the given rate.
ACCOMPANIMENT_DB, LEVEL_FALL_DB_PER_S = 9.0, 3.0


class LinePoint(NamedTuple):
    time_s: float
    hz: float
    is_start: bool  # whether it begins a line, and so is not joined to the point before it


class MelodyFollower:
    """Follows the pitch that continues the line, or else the loudest."""

    def __init__(self) -> None:
        self._last: LinePoint | None = None
        self._rival: list[LinePoint] = []  # the loudest pitch, while it is not on the line
        self._peak_db, self._peak_s = -math.inf, 0.0  # the line's recent level, and its time

    def process(self, frame: Frame) -> list[LinePoint]:
        """Return the line's new points. For a new line, they include its first START_S."""
        last, rival, pitches = self._last, self._rival, frame.pitches
        level_db = self._peak_db - LEVEL_FALL_DB_PER_S * (frame.time - self._peak_s)
        if len(pitches) > 1:
            pitches = tuple(p for p in pitches if p.level_db > level_db - ACCOMPANIMENT_DB)
        if not pitches:
            rival.clear()
            if last and frame.time - last.time_s > MAX_GAP_S:
                self._last = None
            return []
        loudest, on_line = pitches[0], _continuation(last, pitches)
        if on_line and not _outweighs(loudest, on_line):
            rival.clear()
        else:
            if rival and not _continuation(rival[-1], (loudest,)):
                rival.clear()
            rival.append(LinePoint(frame.time, loudest.hz, False))
        points = []
        if rival and frame.time - rival[0].time_s >= START_S:
            earlier = [each for each in rival[:-1] if not last or each.time_s > last.time_s]
            first, *others = *earlier, rival[-1]
            points, on_line = [first._replace(is_start=True), *others], loudest
            rival.clear()
        elif on_line:
            points = [LinePoint(frame.time, on_line.hz, False)]
        if on_line:
            self._last = points[-1]
            self._peak_db, self._peak_s = max(level_db, on_line.level_db), frame.time
        return points


def _outweighs(other: Pitch, on_line: Pitch) -> bool:
    """Return whether another pitch is loud enough to take over a line that goes on."""
    from_octave_cents = math.remainder(cents_between(other.hz, on_line.hz), 1200)
    is_octave = abs(from_octave_cents) < OCTAVE_TOLERANCE_CENTS
    return other.level_db - on_line.level_db > (OCTAVE_TAKEOVER_DB if is_octave else TAKEOVER_DB)


def _continuation(last: LinePoint | None, pitches: tuple[Pitch, ...]) -> Pitch | None:
    """Return the pitch that continues a line from `last`, or None."""
    if last is None:
        return None
    nearest = min(pitches, key=lambda pitch: abs(cents_between(pitch.hz, last.hz)))
    return nearest if abs(cents_between(nearest.hz, last.hz)) <= MAX_STEP_CENTS else None
