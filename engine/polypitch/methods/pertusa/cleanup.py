"""The second post-processor: join notes across short gaps, then drop short notes (section 3.2)."""

import math
from collections import deque

from ...frame import Pitch
from ..base import Pitches

SHORTEST_NOTE_S = 0.056
LONGEST_GAP_S = 0.035


class _Run:
    """One note so far."""

    def __init__(self, first: int, pitch: Pitch) -> None:
        self.first, self.last, self.pitch = first, first, pitch


class Cleanup:
    """Holds back `delay` frames, which is enough to see whether a note or a gap is short."""

    def __init__(self, hop_s: float) -> None:
        self._shortest = math.ceil(SHORTEST_NOTE_S / hop_s)
        self._gap = math.floor(LONGEST_GAP_S / hop_s)
        self.delay = self._shortest - 1 + self._gap
        self.reset()

    def reset(self) -> None:
        self._runs: list[_Run] = []
        self._waiting: deque[list[tuple[_Run, Pitch]]] = deque()
        self._now = -1

    def process(self, pitches: Pitches) -> list[Pitches]:
        """Take a frame; return the one that is now settled, if any."""
        self._now += 1
        self._runs = [run for run in self._runs if self._now - run.last <= self._gap + 1]
        self._waiting.append([])
        for pitch in pitches:
            for run in self._runs:
                if run.last < self._now and abs(pitch.hz / run.pitch.hz - 1) < 0.035:
                    break
            else:
                self._runs.append(run := _Run(self._now, pitch))
            for back in range(2, self._now - run.last + 1):
                self._waiting[-back].append((run, run.pitch))
            run.last, run.pitch = self._now, pitch
            self._waiting[-1].append((run, pitch))
        if len(self._waiting) <= self.delay:
            return []
        kept = [
            p for run, p in self._waiting.popleft() if run.last - run.first + 1 >= self._shortest
        ]
        return [tuple(sorted(kept, key=lambda pitch: -pitch.level_db))]
