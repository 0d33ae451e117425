"""Feedback: one pure tone that keeps its frequency and grows evenly.

A crescendo grows too, but its harmonics grow with it; an attack is over too soon.
"""

from collections import deque

import numpy as np

from polypitch_native.binding import Floats

from .bands import band_at, band_name

LOWEST_HZ, QUIETEST_DB = 80.0, -55.0
PROMINENCE_DB = 25.0
SPANS_S = (0.5, 1.0, 2.0)
GROWTH_DB = 8.0
PARTS = 4  # of a span, in each of which it must have grown
PARTNERS = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3)  # where a played note's other partials would lie
PARTNER_DB = 40.0
FALL_DB_PER_S = (
    2.0  # of the level to beat: a piano's partial also grows, but only out of a beat's null
)
TOPS = 3
HOLD_S = 1.5


class FeedbackCheck:
    def __init__(self, bin_hz: float, hop_s: float) -> None:
        self.warning: str | None = None
        self.hz = 0.0  # of the latest warning
        self._bin_hz, self._hop_s = bin_hz, hop_s
        self._past: deque[Floats] = deque(maxlen=round(max(SPANS_S) / hop_s) + 1)
        self._bin, self._level_db, self._absent_s = 0, 0.0, 0.0
        self._highest_db = np.full(1, -200, np.float32)

    def skip(self) -> None:
        """A hop passes whose spectrum is taken to be as the last."""
        if self._past:
            self._past.append(self._past[-1])

    def add(self, spectrum_db: Floats) -> None:
        self._past.append(spectrum_db)
        self._highest_db = np.maximum(spectrum_db, self._highest_db - FALL_DB_PER_S * self._hop_s)
        if self.warning:  # it lasts for as long as the tone does, grown or not
            rings = _near(spectrum_db, self._bin).max() > self._level_db - 6
            self._absent_s = 0 if rings else self._absent_s + self._hop_s
            self.warning = self.warning if self._absent_s < HOLD_S else None
            return
        left = spectrum_db.copy()
        left[: int(LOWEST_HZ / self._bin_hz)] = left[-3:] = -200
        for _ in range(TOPS):
            top = int(left.argmax())
            if left[top] > QUIETEST_DB and any(self._grows(top, span_s) for span_s in SPANS_S):
                self._bin, self._level_db, self._absent_s = top, float(left[top]), 0
                self.hz = hz = _peak_bin(spectrum_db, top) * self._bin_hz
                band = band_name(band_at(hz))
                self.warning = (
                    f"Probably feedback at {hz:.0f} Hz. Turn down, or cut the {band} band."
                )
                return
            _near(left, top, 4)[:] = -200

    def _grows(self, top: int, span_s: float) -> bool:
        part = round(span_s / self._hop_s / PARTS)
        if len(self._past) <= PARTS * part:
            return False
        moments = [self._past[-1 - part * back] for back in range(PARTS, -1, -1)]
        first, now = moments[0], moments[-1]
        growth_db = now[top] - first[top]
        if growth_db < GROWTH_DB or now[top] < self._highest_db[top]:
            return False
        shares = np.diff([moment[top] for moment in moments]) / growth_db
        if shares.min() < 0.6 / PARTS or shares.max() > 1.5 / PARTS:
            return False
        if now[top] < np.median(_near(now, top, 20)) + PROMINENCE_DB:
            return False
        place = _peak_bin(now, top)
        if any(abs(_peak_bin(moment, top) - place) > 0.2 for moment in moments):
            return False
        for ratio in PARTNERS:
            if (k := round(place * ratio)) < len(now) - 1:
                level_db = _near(now, k).max()
                if level_db > max(now[top] - PARTNER_DB, _near(first, k).max() + growth_db / 2):
                    return False
        return True


def _near(spectrum_db: Floats, k: int, reach: int = 1) -> Floats:
    return spectrum_db[max(0, k - reach) : k + reach + 1]


def _peak_bin(spectrum_db: Floats, k: int) -> float:
    below, top, above = spectrum_db[k - 1 : k + 2].tolist()
    return float(k + 0.5 * (above - below) / max(2 * top - below - above, 1e-6))
