"""The observed peaks, hidden ones included (Yeh and Röbel 2004, section 3.1.1).

Spectra here are complex, padded twice, and have their phase taken at the frame's centre.
"""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, HZ, find_peaks, interpolate, largest_first, lobe

CORRELATION, MEAN_TIME = 2, 3  # the columns after HZ and AMPLITUDE; time in half windows
MAX_PEAKS = 120
WEAKEST_PEAK = 0.003
ASYMMETRY = 0.12  # the paper gives no threshold
HIDDEN_WEAKEST = 0.01  # 40 dB
HIDDEN_NEAREST = 2.0  # bins; the paper's half a main lobe, taken as half of its one side
REACH = 7  # bins either side of a peak in which a hidden one is sought
_STEPS = 32
_OFFSETS = np.arange(-(REACH + 2) * _STEPS, (REACH + 2) * _STEPS + 1) / _STEPS


def _window_transform(power: int) -> Array:
    """The transform of t^power times the window, for t from -1 to 1, at `_OFFSETS` bins."""
    time = np.linspace(-1, 1, 129)
    window = np.cos(np.pi * time / 2) ** 2
    shape: Array = (
        np.cos(np.pi / 2 * np.outer(_OFFSETS, time)) @ (time**power * window) / window.sum()
    )
    return shape


_STEADY, _GLIDING = _window_transform(0), _window_transform(2)


@kernel
def _at(shape: Array, offset: float) -> float:
    return float(shape[int((offset + REACH + 2) * _STEPS + 0.5)])


@kernel
def asymmetry(magnitudes: Array, k: int, centre: float) -> float:
    """The summed differences between a peak's sides, out to its nearer valley, over its height."""
    reach = 1
    while (
        reach < 4
        and magnitudes[k - reach - 1] < magnitudes[k - reach]
        and magnitudes[k + reach + 1] < magnitudes[k + reach]
    ):
        reach += 1
    total = 0.0
    for side in range(1, reach + 1):
        # An ideal peak that lies between two bins is lopsided by this much.
        expected = magnitudes[k] * (
            _at(_STEADY, k + side - centre) - _at(_STEADY, k - side - centre)
        )
        total += abs(magnitudes[k + side] - magnitudes[k - side] - expected)
    return float(total / magnitudes[k])


@kernel
def hidden_peak(spectrum: Array, k: int, centre: float) -> tuple[float, float]:
    """Subtract the peak as a gliding sinusoid, by least squares; return the bin and height left."""
    amplitude, slope = 0j, 0.0
    for _ in range(2):  # the amplitude and the frequency slope, in turn
        across, norm = 0j, 0.0
        for j in range(k - 1, k + 2):
            model = _at(_STEADY, j - centre) + 1j * slope * _at(_GLIDING, j - centre)
            across, norm = across + spectrum[j] * model.conjugate(), norm + abs(model) ** 2
        amplitude = across / norm
        along, norm = 0.0, 1e-30
        for j in range(k - 2, k + 3):
            glide = 1j * amplitude * _at(_GLIDING, j - centre)
            along += ((spectrum[j] - amplitude * _at(_STEADY, j - centre)) * glide.conjugate()).real
            norm += abs(glide) ** 2
        slope = min(max(along / norm, -1.0), 1.0)
    left = np.empty(2 * REACH + 1)
    for j in range(k - REACH, k + REACH + 1):
        model = _at(_STEADY, j - centre) + 1j * slope * _at(_GLIDING, j - centre)
        left[j - k + REACH] = abs(spectrum[j] - amplitude * model)
    best_bin, best_height = 0.0, 0.0
    for j in range(1, 2 * REACH):
        if left[j - 1] < left[j] >= left[j + 1] and left[j] > best_height:
            offset, height = interpolate(left[j - 1], left[j], left[j + 1])
            if abs(k + j - REACH + offset - centre) > HIDDEN_NEAREST:
                best_bin, best_height = k + j - REACH + offset, height
    return best_bin, best_height


@kernel
def _describe(spectrum: Array, ramped: Array, centre: float, height: float, row: Array) -> None:
    """A peak's complex correlation with the ideal one, and its mean time."""
    k, across, moment, energy, ideal = int(centre + 0.5), 0j, 0.0, 1e-30, 0.0
    for j in range(k - 2, k + 3):
        shape = lobe((j - centre) / 2)
        across += spectrum[j] * shape
        moment += (ramped[j] * spectrum[j].conjugate()).real
        energy, ideal = energy + abs(spectrum[j]) ** 2, ideal + shape * shape
    row[HZ], row[AMPLITUDE] = centre, height
    row[CORRELATION], row[MEAN_TIME] = abs(across) / math.sqrt(energy * ideal), moment / energy


@kernel
def observe(spectrum: Array, ramped: Array, magnitudes: Array, bin_hz: float) -> Array:
    """Rows of (HZ, AMPLITUDE, CORRELATION, MEAN_TIME). `ramped` is windowed by t times the window."""
    plain = find_peaks(magnitudes, bin_hz, 2.0, WEAKEST_PEAK, MAX_PEAKS)
    peaks, count = np.empty((2 * len(plain), 4)), 0
    for i in range(len(plain)):
        centre, height = plain[i, HZ] / bin_hz, plain[i, AMPLITUDE]
        k = int(centre + 0.5)
        _describe(spectrum, ramped, centre, height, peaks[count])
        count += 1
        if REACH < k < len(magnitudes) - REACH and asymmetry(magnitudes, k, centre) > ASYMMETRY:
            hidden, hidden_height = hidden_peak(spectrum, k, centre)
            known = (
                np.abs(plain[max(0, i - 1) : i + 2, HZ] / bin_hz - hidden).min() < HIDDEN_NEAREST
            )
            # What is left must be a lobe of its own, which would have made this one lopsided.
            if hidden_height > HIDDEN_WEAKEST * height and abs(hidden - centre) < 5 and not known:
                _describe(spectrum, ramped, hidden, hidden_height, peaks[count])
                count += 1
    peaks[:count, HZ] *= bin_hz
    return peaks[largest_first(-peaks[:count, HZ], count)]
