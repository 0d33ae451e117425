"""Each voice's pitch with its vibrato averaged out, and the interval between the two."""

import math
from collections import deque
from statistics import fmean

from ..music.intervals import Interval, interval
from ..music.names import hz_to_key, key_to_hz
from . import opacity

DUET = "duet"  # its lane
MEMORY_S = 0.35  # two cycles of vibrato
SAME_NOTE_KEYS = 0.7
SETTLE_S, HOLD_S = 0.05, 0.3
PURE_CENTS = 2.0


class DuetReadout:
    def __init__(self) -> None:
        self._recent: tuple[deque[tuple[float, float]], ...] = deque(), deque()  # time and key
        self._shown = [(0.0, -math.inf)] * 2  # Hz, and when

    def feed(self, time_s: float, voice: int, hz: float) -> None:
        """Take one pitch. Pitches must come in order of time."""
        recent, key = self._recent[voice], hz_to_key(hz)
        while recent and time_s - recent[0][0] > MEMORY_S:
            recent.popleft()
        if recent and abs(key - fmean(k for _, k in recent)) > SAME_NOTE_KEYS:
            recent.clear()
        recent.append((time_s, key))
        if time_s - recent[0][0] >= SETTLE_S:
            self._shown[voice] = key_to_hz(fmean(k for _, k in recent)), time_s

    def voice(self, voice: int, now_s: float) -> tuple[float, float]:
        """Its Hz and their opacity."""
        hz, when_s = self._shown[voice]
        return hz, opacity(now_s - when_s, HOLD_S)

    def interval(self, now_s: float) -> Interval | None:
        (lower_hz, lower), (upper_hz, upper) = self.voice(0, now_s), self.voice(1, now_s)
        return interval(lower_hz, upper_hz) if lower == upper == 1 else None
