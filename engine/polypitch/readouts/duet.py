"""Averages the vibrato out of each voice of a duet, and names the interval between the two.

The duet method finds two voices in any music, so `crowded_spans` says when it is not a duet.
"""

import math
from collections import deque
from statistics import fmean

import numpy as np

from ..history.history import History, Span
from ..music.intervals import Interval, interval
from ..music.names import hz_to_key, key_to_hz
from . import opacity

DUET = "duet"  # the name of the pipeline that this readout follows
# The name of the pipeline that counts the notes, if the main one cannot find more than two.
POLYPHONY = "polyphony"
CROWDED = "More than two notes sound"
AVERAGE_S = 0.35  # two cycles of vibrato
NEW_NOTE_SEMITONES = 0.7  # a pitch further than this from the average starts a new note
SETTLE_S, HOLD_S = 0.05, 0.3  # how long a note sounds before it is shown, and stays before it fades
PURE_CENTS = 2.0  # an interval this close to just intonation is shown as pure
# A third note is ignored if it overlaps two others more briefly than this, as at a change of note.
MIN_OVERLAP_S = 0.1
# Overlaps with shorter gaps than this between them form one passage, as strums do. It counts if
# they add up to this long, which a partial that is mistaken for a note seldom does. Both
# limits were chosen on recordings of strummed guitar (GuitarSet) and of duets (Bach10).
MAX_CROWDED_GAP_S, MIN_CROWDED_S = 1.5, 0.6
CONTEXT_S = 10.0  # how far beyond a span the overlaps are looked for


def crowded_spans(history: History, left_s: float, right_s: float, is_now: bool) -> list[Span]:
    """Return the passages from `left_s` to `right_s` in which more than two notes sound.

    `is_now` says that `right_s` is the present. A passage that may yet go on then reaches it.
    """
    notes = history.notes_between(left_s - CONTEXT_S, right_s + CONTEXT_S)
    if len(notes) < 3:
        return []
    times_s = np.r_[notes["start"], notes["end"]]
    order = np.argsort(times_s, kind="stable")
    counts = np.cumsum(np.where(order < len(notes), 1, -1))
    overlaps = times_s[order][np.diff(counts > 2, prepend=False)].reshape(-1, 2)
    starts_s, ends_s = overlaps[overlaps[:, 1] - overlaps[:, 0] >= MIN_OVERLAP_S].T
    if not len(starts_s):
        return []
    firsts = np.flatnonzero(np.r_[True, starts_s[1:] - ends_s[:-1] > MAX_CROWDED_GAP_S])
    spans = np.c_[starts_s[firsts], np.maximum.reduceat(ends_s, firsts)]
    if is_now and right_s - spans[-1, 1] <= MAX_CROWDED_GAP_S:
        spans[-1, 1] = math.inf
    spans = spans[np.add.reduceat(ends_s - starts_s, firsts) >= MIN_CROWDED_S]
    return [(start, end) for start, end in spans.tolist() if end > left_s and start <= right_s]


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
