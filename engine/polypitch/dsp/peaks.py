"""Kernels for the peaks of a Hann-windowed magnitude spectrum. native/core/peaks.c finds them.

Peaks are rows of (HZ, AMPLITUDE, FLOOR), by rising frequency. FLOOR is the local noise floor: the
mean level of the valleys nearby. A "window bin" is the width of a bin without zero padding.
"""

import math

import numpy as np

from .jit import Array, core_function, kernel, subroutine

HZ, AMPLITUDE, FLOOR = range(3)
NO_PEAK = -1  # in place of a peak's index
PADDING = 2.0  # the FFT's size over the window's length, in the spectral methods
_find_peaks_in_c = core_function(
    "pp_find_peaks",
    "intc(CPointer(float32), intc, float64, float64, float64, intc, CPointer(float64))",
)


@kernel
def hann_transform(offset: float) -> float:
    """Return a Hann window's transform `offset` window bins from its centre, where it is 1."""
    # The formula is 0 / 0 at offsets 0 and ±1.
    if abs(offset) < 1e-4:
        return 1.0
    if abs(abs(offset) - 1) < 1e-4:
        return 0.5
    return math.sin(math.pi * offset) / (math.pi * offset * (1 - offset * offset))


@subroutine
def interpolate(left: float, top: float, right: float) -> tuple[float, float]:
    """Return a peak's offset in bins and its height, from a parabola through log magnitudes."""
    # A neighbour counts as at least 5% of the top, so that a null cannot distort the parabola.
    fall_left = math.log(top / max(left, 0.05 * top))
    fall_right = math.log(top / max(right, 0.05 * top))
    offset = 0.5 * (fall_left - fall_right) / (fall_left + fall_right + 1e-20)
    return offset, top * (1 + 0.25 * (fall_left - fall_right) * offset)


@subroutine
def find_peaks(magnitudes: Array, bin_hz: float, min_ratio: float, max_count: int) -> Array:
    """Return up to `max_count` of the largest peaks above `min_ratio` times the highest.

    Side lobes are left out. `magnitudes` must be contiguous float32, from an FFT with PADDING.
    """
    peaks = np.empty((max_count, 3))
    count = _find_peaks_in_c(
        magnitudes.ctypes, len(magnitudes), bin_hz, PADDING, min_ratio, max_count, peaks.ctypes
    )
    return peaks[:count]


@subroutine
def largest_first(values: Array, max_count: int) -> Array:
    """Return the indices of up to `max_count` of the largest values, largest first.

    This is an insertion sort, which on short lists runs and compiles faster than a general sort.
    """
    order, count = np.empty(min(max_count, len(values)) + 1, np.int64), 0
    for index in range(len(values)):
        position = count
        while position and values[order[position - 1]] < values[index]:
            order[position] = order[position - 1]
            position -= 1
        order[position] = index
        count = min(count + 1, max_count)
    return order[:count]


@subroutine
def nearest_peak(peaks: Array, hz: float, start: int) -> int:
    """Return the index of the peak nearest to `hz`, from `start` up. `peaks` must not be empty."""
    while start + 1 < len(peaks) and peaks[start + 1, HZ] + peaks[start, HZ] < 2 * hz:
        start += 1
    return start
