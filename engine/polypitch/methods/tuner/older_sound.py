"""Notices when a note is played over a sound that goes on, such as the last string or a drone.

The older sound's peaks are then hidden from the detector, like background tones. Otherwise the
detector would keep reporting the older note whenever the new note lies on one of its harmonics.
"""

from collections import deque

import numpy as np

from polypitch_native.tuner import AMPLITUDE, HZ, Array

from .window import AnalysisWindow

LOOKBACK_S = 0.25  # long enough for a new note to fill the long window
# A new note's highest peak must be MIN_RISE times the highest peak of LOOKBACK_S earlier, and
# MIN_NEW_RISE times the amplitude that its own frequency had then.
MIN_RISE, MIN_NEW_RISE = 1.2, 3.0
# That peak must exceed the older note's attack, so that talk is not taken for a note. It needs only
# MIN_HELD_RATIO of that if it has held its frequency within MAX_GLIDE for half of LOOKBACK_S.
MIN_HELD_RATIO, MAX_GLIDE = 0.4, 0.004
# A peak that has changed by a factor between these two goes on undisturbed.
STEADY_FACTORS = 0.5, 1.3
MIN_STEADY_SHARE = 0.45  # of the older sound's amplitude; with less, it has stopped or changed
MIN_REMAINING = 0.05  # the older sound is forgotten once it has faded to this fraction
SAME_PEAK_HZ = 3.0
NO_PEAKS = np.zeros((0, 3))


def _amplitudes_at(peaks: Array, frequencies_hz: Array) -> Array:
    """Return the amplitude of the peak at each frequency, or 0 where there is none."""
    is_near = abs(peaks[:, HZ] - frequencies_hz[:, None]) < SAME_PEAK_HZ
    return np.asarray((is_near * peaks[:, AMPLITUDE]).max(axis=1, initial=0))


class OlderSound:
    """`peaks` are those of the older sound at its present level. They are empty if there is none."""

    def __init__(self, hop_s: float) -> None:
        # The peaks and the highest amplitude of each recent frame.
        self._recent: deque[tuple[Array, float]] = deque(maxlen=round(LOOKBACK_S / hop_s))
        self.forget()

    def forget(self) -> None:
        # The peaks as they were before the new note, and those of them that it did not disturb.
        self.peaks = self._before = self._undisturbed = NO_PEAKS

    def update(self, window: AnalysisWindow, attack_amplitude: float) -> bool:
        """Take the next frame, and return whether a new note has just begun.

        `attack_amplitude` is the highest peak of the present note's attack. If it is infinite, no
        new note is sought.
        """
        peaks = window.all_peaks.copy()
        self._recent.append((peaks, window.max_amplitude))
        before, highest_before = self._recent[0]
        has_risen = window.max_amplitude > MIN_RISE * highest_before
        has_begun = has_risen and self._adopt(before, peaks, attack_amplitude)
        if len(self._before):
            remaining = _amplitudes_at(peaks, self._undisturbed[:, HZ]).sum()
            remaining = min(remaining / self._undisturbed[:, AMPLITUDE].sum(), 1)
            self.peaks = self._before * (1, remaining, 1)
            if remaining < MIN_REMAINING:
                self.forget()
        return has_begun

    def _adopt(self, before: Array, peaks: Array, attack_amplitude: float) -> bool:
        """Return whether the peaks `before` continue under a new note, and if so store them."""
        top = peaks[[np.argmax(peaks[:, AMPLITUDE])]]
        if top[0, AMPLITUDE] < MIN_NEW_RISE * _amplitudes_at(before, top[:, HZ])[0]:
            return False
        halfway = self._recent[-len(self._recent) // 2][0]
        has_held = np.any(abs(halfway[:, HZ] / top[0, HZ] - 1) < MAX_GLIDE)
        if top[0, AMPLITUDE] < attack_amplitude * (MIN_HELD_RATIO if has_held else 1):
            return False
        factors = _amplitudes_at(peaks, before[:, HZ]) / before[:, AMPLITUDE]
        steady = before[(factors > STEADY_FACTORS[0]) & (factors < STEADY_FACTORS[1])]
        if steady[:, AMPLITUDE].sum() <= MIN_STEADY_SHARE * before[:, AMPLITUDE].sum():
            return False
        self._before, self._undisturbed = before, steady
        return True
