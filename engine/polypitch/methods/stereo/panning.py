"""Panning: checked where it is given, else estimated from the stream.

A pan is an angle in radians (left = cos, right = sin) and the seconds by which the right channel
is late. The estimate is a Gaussian mixture over the pans of the last seconds' spectral peaks.
"""

import math
from numbers import Real

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, HZ, find_peaks
from ...errors import SettingError
from ...parsing.numbers import number

MAX_PANS = 8
MAX_FOUND = 4
CENTRE = np.array([[math.pi / 4, 0.0]])
ANGLES, DELAYS = 46, 41  # cells of the histogram
ANGLE_STEP, DELAY_STEP_S = math.pi / 2 / (ANGLES - 1), 30e-6
MEMORY_S, REFIT_S = 6.0, 0.1
ASIDE = math.radians(25)  # if all pans lie this far out, the centre listens for a newcomer
MIN_SHARE = 0.12  # of the highest mode, for another to count


def checked_panning(given: object) -> Array:
    """From angles in degrees, each alone or with the right channel's delay in milliseconds."""
    try:
        pairs = [(pan, 0) if isinstance(pan, Real) else tuple(pan) for pan in given]  # type: ignore[attr-defined]
        pans = [
            (
                math.radians(number("A pan angle", angle, 0, 90, " degrees")),
                number("A delay", delay, -5, 5, " ms") / 1000,
            )
            for angle, delay in pairs
        ]
    except SettingError:
        raise
    except (TypeError, ValueError):
        pans = []
    if not 1 <= len(pans) <= MAX_PANS:
        raise SettingError(f"panning must list 1 to {MAX_PANS} angles or (angle, delay) pairs.")
    return np.array(pans)


@kernel
def _gather(
    spectra: Array, magnitudes: Array, bin_hz: float, keep: float, histogram: Array
) -> None:
    histogram *= keep
    histogram += 1e-30
    peaks = find_peaks(magnitudes, bin_hz, 2.0, 0.02, 40)
    for i in range(len(peaks)):
        k = int(peaks[i, HZ] / bin_hz + 0.5)
        left, right = spectra[0, k], spectra[1, k]
        angle = math.atan2(abs(right), abs(left))
        cross = left * right.conjugate()
        # Higher up, the phase difference wraps; at the very edges it is only noise.
        one_sided = min(abs(left), abs(right)) < 0.05 * magnitudes[k]
        delay_s = (
            0.0 if one_sided else math.atan2(cross.imag, cross.real) / (2 * math.pi * peaks[i, HZ])
        )
        cell = int(np.floor(delay_s / DELAY_STEP_S + 0.5)) + DELAYS // 2
        if peaks[i, HZ] * DELAYS * DELAY_STEP_S < 1 and 0 <= cell < DELAYS:
            histogram[int(angle / ANGLE_STEP + 0.5), cell] += math.sqrt(peaks[i, AMPLITUDE])


@kernel
def _modes(histogram: Array) -> Array:
    """Rows of (angle cell, delay cell, mass) for the highest well-separated modes."""
    left, modes, count = histogram.copy(), np.zeros((MAX_FOUND, 3)), 0
    for _ in range(MAX_FOUND):
        angle, delay = divmod(np.argmax(left), DELAYS)
        mass = left[max(0, angle - 1) : angle + 2, max(0, delay - 1) : delay + 2].sum()
        if mass > max(1e-12, MIN_SHARE * modes[0, 2]):
            modes[count, 0], modes[count, 1], modes[count, 2], count = angle, delay, mass, count + 1
        left[max(0, angle - 4) : angle + 5, max(0, delay - 4) : delay + 5] = 0
    return modes[:count]


@kernel
def fit_mixture(histogram: Array) -> Array:
    """EM for round Gaussians, started at the modes, over an even background of shared peaks."""
    modes = _modes(histogram)
    variances, total = np.full(len(modes), 1.5), histogram.sum()
    density = np.empty(len(modes))
    for _ in range(4):
        sums = np.zeros((len(modes), 4)) + 1e-30
        for angle in range(ANGLES):
            for delay in range(DELAYS):
                if histogram[angle, delay] < 1e-4 * total:
                    continue
                for m in range(len(modes)):
                    squared = (angle - modes[m, 0]) ** 2 + (delay - modes[m, 1]) ** 2
                    density[m] = (
                        modes[m, 2]
                        * math.exp(-squared / (2 * variances[m]))
                        / (2 * math.pi * variances[m])
                    )
                scale = histogram[angle, delay] / (density.sum() + total / (ANGLES * DELAYS))
                for m in range(len(modes)):
                    share = scale * density[m]
                    sums[m, 0] += share * angle
                    sums[m, 1] += share * delay
                    sums[m, 2] += share
                    sums[m, 3] += share * ((angle - modes[m, 0]) ** 2 + (delay - modes[m, 1]) ** 2)
        for m in range(len(modes)):
            modes[m, 0], modes[m, 1], modes[m, 2] = (
                sums[m, 0] / sums[m, 2],
                sums[m, 1] / sums[m, 2],
                sums[m, 2],
            )
            variances[m] = min(max(sums[m, 3] / sums[m, 2] / 2, 0.3), 2.0)
    pans = np.empty((len(modes), 2))
    for m in range(len(modes)):
        pans[m, 0], pans[m, 1] = (
            modes[m, 0] * ANGLE_STEP,
            (modes[m, 1] - DELAYS // 2) * DELAY_STEP_S,
        )
    return pans


class PanFinder:
    def __init__(self, hop_s: float, bin_hz: float) -> None:
        self._keep, self._bin_hz = math.exp(-hop_s / MEMORY_S), bin_hz
        self._refit_frames = max(1, round(REFIT_S / hop_s))
        self._histogram = np.zeros((ANGLES, DELAYS))
        self.reset()

    def reset(self) -> None:
        self._histogram[:] = 0
        self._pans, self._frames = CENTRE[:0], 0

    def update(self, spectra: Array, magnitudes: Array) -> Array:
        """Take one frame; return the pans that are in use."""
        _gather(spectra, magnitudes, self._bin_hz, self._keep, self._histogram)
        if self._frames % self._refit_frames == 0 or not len(self._pans):
            self._pans = fit_mixture(self._histogram)
            if len(self._pans) and np.all(np.abs(self._pans[:, 0] - CENTRE[0, 0]) > ASIDE):
                self._pans = np.vstack([self._pans, CENTRE])
        self._frames += 1
        return self._pans if len(self._pans) else CENTRE
