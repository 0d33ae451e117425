"""Checks the pan positions that the user gives, or estimates them from the stream.

A pan is a row of (ANGLE, DELAY). The angle is in radians: the left channel's gain is its cosine,
and the right channel's its sine. The delay is the time in seconds by which the right channel lags.
The estimate fits a Gaussian mixture to a histogram of the pans of recent spectral peaks, by
expectation-maximisation (EM). A cell is one bin of that histogram, indexed by angle and delay.
"""

import math
from numbers import Real
from typing import Any

import numpy as np

from ...dsp.jit import TINY, Array, kernel, subroutine
from ...dsp.peaks import AMPLITUDE, HZ, find_peaks
from ...errors import SettingError
from ...parsing.numbers import check_number

# A pan has the first two columns and a mode of the histogram three. EM's sums have all four.
ANGLE, DELAY, MASS, SPREAD = range(4)
MAX_PANS = 8
MAX_ESTIMATED_PANS = 4
CENTRE = np.array([[math.pi / 4, 0.0]])  # a list of one pan
ANGLE_CELLS, DELAY_CELLS = 46, 41  # the shape of the histogram
ANGLE_STEP, DELAY_STEP_S = math.pi / 2 / (ANGLE_CELLS - 1), 30e-6
MEMORY_S, REFIT_S = 6.0, 0.1  # the histogram's time constant, and the time between two fits
# If every pan is further than this from the centre, the centre is added, to catch a new source.
OFF_CENTRE = math.radians(25)
MIN_MODE_RATIO = 0.12  # A mode needs this fraction of the mass of the highest mode.
MAX_PEAKS, MIN_PEAK_RATIO = 40, 0.02  # The ratio is to the highest peak.
EM_ROUNDS = 4
START_VARIANCE, MIN_VARIANCE, MAX_VARIANCE = 1.5, 0.3, 2.0  # in cells squared


def _checked_pan(pan: Any) -> tuple[float, float]:
    angle_deg, delay_ms = (pan, 0) if isinstance(pan, Real) else pan
    angle = math.radians(check_number("A pan angle", angle_deg, 0, 90, " degrees"))
    return angle, check_number("A delay", delay_ms, -5, 5, " ms") / 1000


def checked_panning(given: Any) -> Array:
    """Return pans from a list of angles in degrees, or of (angle, delay in ms) pairs."""
    try:
        pans = [_checked_pan(pan) for pan in given]
    except SettingError:
        raise
    except (TypeError, ValueError):
        pans = []
    if not 1 <= len(pans) <= MAX_PANS:
        raise SettingError(f"panning must list 1 to {MAX_PANS} angles or (angle, delay) pairs.")
    return np.array(pans)


@kernel
def _update_histogram(
    spectra: Array, magnitudes: Array, bin_hz: float, decay: float, histogram: Array
) -> None:
    """Multiply the histogram by `decay`, and add the pan of each of this frame's peaks."""
    histogram *= decay
    histogram += TINY
    peaks = find_peaks(magnitudes, bin_hz, MIN_PEAK_RATIO, MAX_PEAKS)
    for i in range(len(peaks)):
        k = int(peaks[i, HZ] / bin_hz + 0.5)
        left, right = spectra[0, k], spectra[1, k]
        angle = math.atan2(abs(right), abs(left))
        cross = left * right.conjugate()
        # If one channel is almost silent, the phase difference is only noise.
        one_sided = min(abs(left), abs(right)) < 0.05 * magnitudes[k]
        phase = 0.0 if one_sided else math.atan2(cross.imag, cross.real)
        delay_s = phase / (2 * math.pi * peaks[i, HZ])
        cell = int(np.floor(delay_s / DELAY_STEP_S + 0.5)) + DELAY_CELLS // 2
        # At high frequencies, the phase difference wraps around within the range of delays.
        can_wrap = peaks[i, HZ] * DELAY_CELLS * DELAY_STEP_S >= 1
        if not can_wrap and 0 <= cell < DELAY_CELLS:
            histogram[int(angle / ANGLE_STEP + 0.5), cell] += math.sqrt(peaks[i, AMPLITUDE])


@subroutine
def _find_modes(histogram: Array) -> Array:
    """Return rows of (ANGLE, DELAY, MASS), in cells, for the highest well-separated modes."""
    remaining, modes, count = histogram.copy(), np.zeros((MAX_ESTIMATED_PANS, 3)), 0
    for _ in range(MAX_ESTIMATED_PANS):
        angle, delay = divmod(np.argmax(remaining), DELAY_CELLS)
        # A mode's mass is the sum of the three by three cells around it.
        mass = remaining[max(0, angle - 1) : angle + 2, max(0, delay - 1) : delay + 2].sum()
        if mass > max(1e-12, MIN_MODE_RATIO * modes[0, MASS]):
            modes[count, ANGLE], modes[count, DELAY], modes[count, MASS] = angle, delay, mass
            count += 1
        # Clear four cells on each side, so that the next mode is a different one.
        remaining[max(0, angle - 4) : angle + 5, max(0, delay - 4) : delay + 5] = 0
    return modes[:count]


@subroutine
def _expectation(histogram: Array, modes: Array, variances: Array) -> Array:
    """Divide each cell's mass among the Gaussians, and return each one's sums (the E-step)."""
    sums, total = np.full((len(modes), 4), TINY), histogram.sum()
    density, squared = np.empty(len(modes)), np.empty(len(modes))
    for angle in range(ANGLE_CELLS):
        for delay in range(DELAY_CELLS):
            if histogram[angle, delay] < 1e-4 * total:
                continue
            for m in range(len(modes)):
                squared[m] = (angle - modes[m, ANGLE]) ** 2 + (delay - modes[m, DELAY]) ** 2
                bell = math.exp(-squared[m] / (2 * variances[m]))
                density[m] = modes[m, MASS] * bell / (2 * math.pi * variances[m])
            # The second term of the divisor is the density of the uniform background.
            scale = histogram[angle, delay] / (density.sum() + total / (ANGLE_CELLS * DELAY_CELLS))
            for m in range(len(modes)):
                mass = scale * density[m]
                sums[m, ANGLE] += mass * angle
                sums[m, DELAY] += mass * delay
                sums[m, MASS] += mass
                sums[m, SPREAD] += mass * squared[m]
    return sums


@kernel
def fit_mixture(histogram: Array) -> Array:
    """Return the pans at the means of isotropic Gaussians, fitted by EM from the modes.

    A uniform background accounts for the peaks that several sources share.
    """
    modes = _find_modes(histogram)
    variances, pans = np.full(len(modes), START_VARIANCE), np.empty((len(modes), 2))
    for _ in range(EM_ROUNDS):
        sums = _expectation(histogram, modes, variances)
        for m in range(len(modes)):
            modes[m, MASS] = mass = sums[m, MASS]
            modes[m, ANGLE], modes[m, DELAY] = sums[m, ANGLE] / mass, sums[m, DELAY] / mass
            variances[m] = min(max(sums[m, SPREAD] / mass / 2, MIN_VARIANCE), MAX_VARIANCE)
    for m in range(len(modes)):
        pans[m, ANGLE] = modes[m, ANGLE] * ANGLE_STEP
        pans[m, DELAY] = (modes[m, DELAY] - DELAY_CELLS // 2) * DELAY_STEP_S
    return pans


class PanEstimator:
    """Estimates the pans that are in use in a stereo stream."""

    def __init__(self, hop_s: float, bin_hz: float) -> None:
        self._decay, self._bin_hz = math.exp(-hop_s / MEMORY_S), bin_hz
        self._refit_frames = max(1, round(REFIT_S / hop_s))
        self._histogram = np.zeros((ANGLE_CELLS, DELAY_CELLS))
        self.reset()

    def reset(self) -> None:
        self._histogram[:] = 0
        self._pans, self._frames = CENTRE[:0], 0

    def update(self, spectra: Array, magnitudes: Array) -> Array:
        """Take one frame, and return the pans. The same array is returned until the next fit."""
        _update_histogram(spectra, magnitudes, self._bin_hz, self._decay, self._histogram)
        if self._frames % self._refit_frames == 0 or not len(self._pans):
            self._pans = fit_mixture(self._histogram)
            from_centre = np.abs(self._pans[:, ANGLE] - CENTRE[0, ANGLE])
            if len(self._pans) and np.all(from_centre > OFF_CENTRE):
                self._pans = np.vstack([self._pans, CENTRE])
        self._frames += 1
        return self._pans if len(self._pans) else CENTRE
