"""Steady background tones, such as hum and fans, which are learnt while nobody plays."""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.mains import HUM_BANDS_HZ
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, nearest_peak

LEARN_S = 1.2
MAX_AMPLITUDE = 10 ** (-32 / 20)  # a louder steady tone is someone's held note
STEADY_HZ, STEADY_RATIO = 0.6, 1.25  # how far a steady tone's frequency and amplitude may vary
SAME_TONE_RATIO = 2.0  # a peak this many times a tone's amplitude contains another sound too


@kernel
def hum_distance_hz(hz: float, hum_bands: Array) -> float:
    """Return how far `hz` lies outside the nearest band of hum, or infinity if there is none."""
    distance_hz = math.inf
    for i in range(len(hum_bands)):
        distance_hz = min(distance_hz, max(hum_bands[i, 0] - hz, hz - hum_bands[i, 1], 0.0))
    return distance_hz


@kernel
def _mark_present(tones: Array, peaks: Array, ratio: float, is_present: Array) -> None:
    if not len(peaks):
        return
    peak = 0
    for i in range(len(tones)):
        peak = nearest_peak(peaks, tones[i, HZ], peak)
        known, found = tones[i, AMPLITUDE], peaks[peak, AMPLITUDE]
        is_level = found * ratio > known and found < known * ratio and known < MAX_AMPLITUDE
        is_present[i] = is_level and abs(peaks[peak, HZ] - tones[i, HZ]) < STEADY_HZ * ratio


def _are_present(tones: Array, peaks: Array, ratio: float) -> Array:
    """Return for each tone whether a peak matches it, within a factor of `ratio` in amplitude."""
    is_present = np.zeros(len(tones), bool)
    _mark_present(tones, peaks, ratio, is_present)
    return is_present


@kernel
def without_tones(peaks: Array, tones: Array, tolerance_hz: float) -> Array:
    """Return the peaks that the background tones do not explain."""
    kept = np.empty((len(peaks), 3))
    count = tone = 0
    for i in range(len(peaks)):
        if len(tones):
            tone = nearest_peak(tones, peaks[i, HZ], tone)
            is_near = abs(tones[tone, HZ] - peaks[i, HZ]) < tolerance_hz
            if is_near and peaks[i, AMPLITUDE] < SAME_TONE_RATIO * tones[tone, AMPLITUDE]:
                continue
        for column in (HZ, AMPLITUDE, FLOOR):
            kept[count, column] = peaks[i, column]
        count += 1
    return kept[:count]


class Background:
    """The known background `tones`, as rows like those of `find_peaks`.

    A tone is learnt if it holds throughout a period of LEARN_S, and is forgotten if it is absent
    throughout one. `hum_bands` holds the (lowest Hz, highest Hz) of each range in which mains hum
    may lie. Without `hum_filter`, both arrays stay empty.
    """

    def __init__(self, hum_filter: bool) -> None:
        self._hum_filter = hum_filter
        self.hum_bands = HUM_BANDS_HZ if hum_filter else np.zeros((0, 2))
        self.tones = self._candidates = np.zeros((0, 3))
        self._was_present = np.zeros(0, bool)  # for each known tone, during this period
        self._period_start_s: float | None = None

    def learn(self, peaks: Array, now_s: float) -> None:
        """Take the longer analysis window's peaks at a moment when nobody plays."""
        if not self._hum_filter:
            return
        self._was_present |= _are_present(self.tones, peaks, SAME_TONE_RATIO)
        self._candidates = self._candidates[_are_present(self._candidates, peaks, STEADY_RATIO)]
        if self._period_start_s is not None:
            if now_s - self._period_start_s < LEARN_S:
                return
            is_replaced = _are_present(self.tones, self._candidates, SAME_TONE_RATIO)
            tones = np.concatenate([self.tones[self._was_present & ~is_replaced], self._candidates])
            self.tones = tones[np.argsort(tones[:, HZ])]
        self._candidates, self._period_start_s = peaks.copy(), now_s
        self._was_present = np.zeros(len(self.tones), bool)

    def interrupt(self) -> None:
        """Abandon the current period, because a note is being played."""
        self._period_start_s = None
