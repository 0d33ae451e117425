"""Post-processor PI2: join notes across short gaps, then drop short notes.

See Pertusa and Iñesta 2008, section 3.2. The paper does not give the two durations.
"""

import math
from collections import deque
from dataclasses import dataclass

from ...frame import Pitch
from ..base import Pitches
from ..candidates import SAME_PITCH_RATIO

MIN_NOTE_S = 0.056
MAX_GAP_S = 0.035


@dataclass
class _Note:
    """The numbers of a note's first and latest frames, and its latest pitch."""

    first: int
    last: int
    pitch: Pitch


class Cleanup:
    """Delays its input by `delay` frames, which is enough to tell if a note or a gap is short."""

    def __init__(self, hop_s: float) -> None:
        self._min_note_frames = math.ceil(MIN_NOTE_S / hop_s)
        self._max_gap_frames = math.floor(MAX_GAP_S / hop_s)
        self.delay = self._min_note_frames - 1 + self._max_gap_frames
        self.reset()

    def reset(self) -> None:
        self._notes: list[_Note] = []
        self._pending: deque[list[tuple[_Note, Pitch]]] = deque()
        self._frame = -1

    def process(self, pitches: Pitches) -> list[Pitches]:
        """Take one frame's pitches. Return the frame `delay` earlier in a list, empty at first."""
        self._frame += 1
        earliest = self._frame - self._max_gap_frames - 1
        self._notes = [note for note in self._notes if note.last >= earliest]
        self._pending.append([])
        for pitch in pitches:
            note = self._note_for(pitch)
            # Fill the gap since the note's latest frame, if there is one.
            for back in range(2, self._frame - note.last + 1):
                self._pending[-back].append((note, note.pitch))
            note.last, note.pitch = self._frame, pitch
            self._pending[-1].append((note, pitch))
        if len(self._pending) <= self.delay:
            return []
        oldest = self._pending.popleft()
        kept = [p for note, p in oldest if note.last - note.first + 1 >= self._min_note_frames]
        return [tuple(sorted(kept, key=lambda pitch: -pitch.level_db))]

    def _note_for(self, pitch: Pitch) -> _Note:
        """Return the note that this pitch continues, or else start a new one."""
        for note in self._notes:
            if note.last < self._frame and abs(pitch.hz / note.pitch.hz - 1) < SAME_PITCH_RATIO - 1:
                return note
        self._notes.append(_Note(self._frame, self._frame, pitch))
        return self._notes[-1]
