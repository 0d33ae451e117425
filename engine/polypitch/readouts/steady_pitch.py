"""Turns one wavering pitch into a note and cents that are steady enough to read."""

import math
from collections import deque
from statistics import fmean, median

from ..music.names import cents_between
from ..music.tuning import Reading, Tuning
from . import DIGITS_REFRESH_S

# The pitch is smoothed by its median over a cycle of vibrato. Unlike a mean, a median does not pass
# through the notes between the ends of a leap.
VIBRATO_CYCLE_S = 0.18
CENTS_AVERAGE_S = 2 * VIBRATO_CYCLE_S  # removes the ripple that a slower or faster vibrato leaves
SETTLE_S = 0.06  # a note is shown once the pitch has sounded, or has left the last note, this long
# The pitch has left a note when it is this many times as far from it as from the nearest one. In
# equal temperament, that is at 60 cents.
HYSTERESIS_RATIO = 1.5


class SteadyPitch:
    """Follows one pitch. `note` is the nearest note, or None until the pitch has settled."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self.note: Reading | None = None  # only its key, name and target apply, not its cents
        # The distance from `note`, without vibrato. It changes slowly enough to be read.
        self.cents = 0
        self.since_s = self.latest_s = -math.inf  # when `note` began, and when it was last read
        self._hz: deque[tuple[float, float]] = deque()  # recent times and frequencies
        self._cents: deque[tuple[float, float]] = deque()  # recent times and smoothed cents
        self._away_since_s: float | None = None  # since when the pitch has not been on `note`
        self._digits_s = -math.inf

    def feed(self, time_s: float, hz: float) -> None:
        """Add the pitch of one frame. Pitches must come in order of time."""
        if self._hz and time_s - self._hz[-1][0] > VIBRATO_CYCLE_S:  # after a rest, start afresh
            self._away_since_s, self.since_s = None, time_s
            self._cents.clear()
        _add_recent(self._hz, time_s, hz, VIBRATO_CYCLE_S)
        smooth_hz = median(each for _, each in self._hz)
        nearest = self._tuning.read(smooth_hz)
        cents = cents_between(smooth_hz, self.note.target_hz) if self.note else math.inf
        # The small term allows for rounding when the pitch is exactly on the note.
        if abs(cents) > HYSTERESIS_RATIO * abs(nearest.cents) + 1e-6:
            if self._away_since_s is None:
                self._away_since_s = time_s
            if time_s - self._away_since_s < SETTLE_S:
                return
            self.note, cents, self.since_s = nearest, nearest.cents, time_s
            self._cents.clear()
            self._digits_s = -math.inf
        self._away_since_s, self.latest_s = None, time_s
        _add_recent(self._cents, time_s, cents, CENTS_AVERAGE_S)
        if time_s - self._digits_s >= DIGITS_REFRESH_S:
            self.cents, self._digits_s = round(fmean(each for _, each in self._cents)), time_s


def _add_recent(
    recent: deque[tuple[float, float]], time_s: float, value: float, span_s: float
) -> None:
    """Append a timed value, and drop those that are more than `span_s` older."""
    recent.append((time_s, value))
    while time_s - recent[0][0] > span_s:
        recent.popleft()
