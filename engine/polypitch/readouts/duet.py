"""Averages the vibrato out of each voice of a duet, and names the interval between the two."""

import math
from collections import deque
from statistics import fmean

from ..music.intervals import Interval, interval
from ..music.names import hz_to_key, key_to_hz
from . import opacity

DUET = "duet"  # the name of the pipeline that this readout follows
AVERAGE_S = 0.35  # two cycles of vibrato
NEW_NOTE_SEMITONES = 0.7  # a pitch further than this from the average starts a new note
SETTLE_S, HOLD_S = 0.05, 0.3  # how long a note sounds before it is shown, and stays before it fades
PURE_CENTS = 2.0  # an interval this close to just intonation is shown as pure


class DuetReadout:
    """Holds the pitch to show for the lower voice (0) and the upper voice (1)."""

    def __init__(self) -> None:
        # For each voice, the time and the fractional key of its recent pitches.
        self._recent: tuple[deque[tuple[float, float]], ...] = deque(), deque()
        self._shown = [(0.0, -math.inf)] * 2  # for each voice, the average in Hz and its time

    def feed(self, time_s: float, voice: int, hz: float) -> None:
        """Add one pitch. Pitches must come in order of time."""
        recent, key = self._recent[voice], hz_to_key(hz)
        while recent and time_s - recent[0][0] > AVERAGE_S:
            recent.popleft()
        if recent and abs(key - fmean(k for _, k in recent)) > NEW_NOTE_SEMITONES:
            recent.clear()
        recent.append((time_s, key))
        if time_s - recent[0][0] >= SETTLE_S:
            self._shown[voice] = key_to_hz(fmean(k for _, k in recent)), time_s

    def voice(self, voice: int, now_s: float) -> tuple[float, float]:
        """Return a voice's frequency in Hz, and the opacity with which to show it."""
        hz, when_s = self._shown[voice]
        return hz, opacity(now_s - when_s, HOLD_S)

    def interval(self, now_s: float) -> Interval | None:
        """Return the interval between the voices, or None once either has begun to fade."""
        (lower_hz, lower), (upper_hz, upper) = self.voice(0, now_s), self.voice(1, now_s)
        return interval(lower_hz, upper_hz) if lower == upper == 1 else None
