"""The observed peaks, including hidden partials (Yeh and Röbel 2004, section 3.1.1).

A `spectrum` here is complex, comes from a Hann window zero-padded to twice its length, and has its
phase taken at the frame's centre. A peak's `centre` is its fractional bin, and `k` the nearest bin.
"""

import math

import numpy as np

from ...dsp.jit import TINY, Array, kernel, subroutine
from ...dsp.peaks import (
    AMPLITUDE,
    HZ,
    PADDING,
    find_peaks,
    hann_transform,
    interpolate,
    largest_first,
)

# The columns of a peak after HZ and AMPLITUDE. The unit of the mean time is half a window.
CORRELATION, MEAN_TIME = 2, 3
MAX_PEAKS = 120
MIN_PEAK_RATIO = 0.003  # of the highest peak
LOBE_BINS = 4  # half the width of a main lobe
MAX_ASYMMETRY = 0.12  # Above this, a hidden partial is looked for. The paper gives no threshold.
MIN_HIDDEN_RATIO = 0.01  # of the peak that hides the partial: the paper's 40 dB
# A hidden partial's distance from its peak. The minimum is the paper's "half the mainlobe width",
# taken as half of one side of the lobe. Beyond the maximum, it could not have skewed the peak.
MIN_HIDDEN_BINS, MAX_HIDDEN_BINS = 2.0, 5
RESIDUAL_BINS = 7  # A peak is subtracted over this many bins on each side.
_TABLE_BINS, _STEPS_PER_BIN = RESIDUAL_BINS + 2, 32


def _window_transform(power: int) -> Array:
    """Tabulate the transform of t^power times the window, where t runs from -1 to 1."""
    last = _TABLE_BINS * _STEPS_PER_BIN
    offsets = np.arange(-last, last + 1) / _STEPS_PER_BIN
    time = np.linspace(-1, 1, 129)
    window = np.cos(np.pi * time / 2) ** 2
    cosines = np.cos(np.pi / 2 * np.outer(offsets, time))
    return np.asarray(cosines @ (time**power * window) / window.sum())


# To first order, the peak of a sinusoid with a frequency slope is _STEADY + 1j * slope * _CHIRP.
_STEADY, _CHIRP = _window_transform(power=0), _window_transform(power=2)


@subroutine
def _lookup(table: Array, offset_bins: float) -> float:
    return float(table[int((offset_bins + _TABLE_BINS) * _STEPS_PER_BIN + 0.5)])


@subroutine
def asymmetry(magnitudes: Array, k: int, centre: float) -> float:
    """Return the paper's "degree of symmetry", relative to the peak's height.

    It sums the differences between the peak's two sides, out to the nearer valley.
    """
    total = 0.0
    for side in range(1, LOBE_BINS + 1):
        below, above = k - side, k + side
        falling = magnitudes[below] < magnitudes[below + 1]
        if side > 1 and not (falling and magnitudes[above] < magnitudes[above - 1]):
            break
        # Even an ideal peak is this asymmetric when it lies between two bins.
        ideal = _lookup(_STEADY, above - centre) - _lookup(_STEADY, below - centre)
        total += abs(magnitudes[above] - magnitudes[below] - magnitudes[k] * ideal)
    return float(total / magnitudes[k])


@subroutine
def _fit_chirp(spectrum: Array, k: int, centre: float) -> tuple[complex, float]:
    """Return a peak's complex amplitude and frequency slope, by alternating least squares."""
    amplitude, slope = 0j, 0.0
    for _ in range(2):
        product, norm = 0j, 0.0
        for j in range(k - 1, k + 2):
            model = _lookup(_STEADY, j - centre) + 1j * slope * _lookup(_CHIRP, j - centre)
            product += spectrum[j] * model.conjugate()
            norm += abs(model) ** 2
        amplitude = product / norm
        projection, norm = 0.0, TINY
        for j in range(k - 2, k + 3):
            chirp = 1j * amplitude * _lookup(_CHIRP, j - centre)
            error = spectrum[j] - amplitude * _lookup(_STEADY, j - centre)
            projection += (error * chirp.conjugate()).real
            norm += abs(chirp) ** 2
        slope = min(max(projection / norm, -1.0), 1.0)
    return amplitude, slope


@subroutine
def hidden_peak(spectrum: Array, k: int, centre: float) -> tuple[float, float]:
    """Subtract a peak, and return the centre and height of the highest peak that remains."""
    amplitude, slope = _fit_chirp(spectrum, k, centre)
    first, residual = k - RESIDUAL_BINS, np.empty(2 * RESIDUAL_BINS + 1)
    for j in range(first, first + len(residual)):
        model = _lookup(_STEADY, j - centre) + 1j * slope * _lookup(_CHIRP, j - centre)
        residual[j - first] = abs(spectrum[j] - amplitude * model)
    best_centre, best_height = 0.0, 0.0
    for j in range(1, len(residual) - 1):
        if residual[j - 1] < residual[j] >= residual[j + 1] and residual[j] > best_height:
            offset, height = interpolate(residual[j - 1], residual[j], residual[j + 1])
            if abs(first + j + offset - centre) > MIN_HIDDEN_BINS:
                best_centre, best_height = first + j + offset, height
    return best_centre, best_height


@subroutine
def _describe(spectrum: Array, weighted: Array, centre: float, height: float, row: Array) -> None:
    """Fill a peak's row, with HZ still in bins. CORRELATION compares it with an ideal peak."""
    k, product = int(centre + 0.5), 0j
    moment, energy, ideal_energy = 0.0, TINY, 0.0
    for j in range(k - 2, k + 3):
        ideal = hann_transform((j - centre) / PADDING)
        product += spectrum[j] * ideal
        moment += (weighted[j] * spectrum[j].conjugate()).real
        energy += abs(spectrum[j]) ** 2
        ideal_energy += ideal * ideal
    row[HZ], row[AMPLITUDE] = centre, height
    row[CORRELATION] = abs(product) / math.sqrt(energy * ideal_energy)
    row[MEAN_TIME] = moment / energy


@kernel
def observed_peaks(spectrum: Array, weighted: Array, magnitudes: Array, bin_hz: float) -> Array:
    """Return rows of (HZ, AMPLITUDE, CORRELATION, MEAN_TIME), by rising frequency.

    `weighted` is the spectrum of the same frame under the window multiplied by time.
    """
    visible = find_peaks(magnitudes, bin_hz, MIN_PEAK_RATIO, MAX_PEAKS)
    peaks, count = np.empty((2 * len(visible), 4)), 0
    for i in range(len(visible)):
        centre, height = visible[i, HZ] / bin_hz, visible[i, AMPLITUDE]
        k = int(centre + 0.5)
        _describe(spectrum, weighted, centre, height, peaks[count])
        count += 1
        has_room = RESIDUAL_BINS < k < len(magnitudes) - RESIDUAL_BINS
        if has_room and asymmetry(magnitudes, k, centre) > MAX_ASYMMETRY:
            hidden, hidden_height = hidden_peak(spectrum, k, centre)
            neighbours = visible[max(0, i - 1) : i + 2, HZ] / bin_hz
            is_new = np.abs(neighbours - hidden).min() >= MIN_HIDDEN_BINS
            is_near = abs(hidden - centre) < MAX_HIDDEN_BINS
            if hidden_height > MIN_HIDDEN_RATIO * height and is_near and is_new:
                _describe(spectrum, weighted, hidden, hidden_height, peaks[count])
                count += 1
    peaks[:count, HZ] *= bin_hz
    return peaks[largest_first(-peaks[:count, HZ], count)]
