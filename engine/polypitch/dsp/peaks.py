"""Finds the peaks of a Hann-windowed magnitude spectrum.

Peaks are rows of (HZ, AMPLITUDE, FLOOR), by rising frequency. FLOOR is the local noise floor: the
mean level of the valleys nearby. A "window bin" is the width of a bin without zero padding.
"""

import math

import numpy as np

from .jit import Array, kernel

HZ, AMPLITUDE, FLOOR = range(3)
NO_PEAK = -1  # in place of a peak's index
PADDING = 2.0  # the FFT's size over the window's length, in the spectral methods
FLOOR_WIDTH = 12  # window bins in each band over which the valleys are averaged
MIN_PEAK_HZ = 15
_SUM, _COUNT = range(2)  # the columns of a band's valleys


@kernel
def hann_transform(offset: float) -> float:
    """Return a Hann window's transform `offset` window bins from its centre, where it is 1."""
    # The formula is 0 / 0 at offsets 0 and ±1.
    if abs(offset) < 1e-4:
        return 1.0
    if abs(abs(offset) - 1) < 1e-4:
        return 0.5
    return math.sin(math.pi * offset) / (math.pi * offset * (1 - offset * offset))


@kernel
def interpolate(left: float, top: float, right: float) -> tuple[float, float]:
    """Return a peak's offset in bins and its height, from a parabola through log magnitudes."""
    # A neighbour counts as at least 5% of the top, so that a null cannot distort the parabola.
    fall_left = math.log(top / max(left, 0.05 * top))
    fall_right = math.log(top / max(right, 0.05 * top))
    offset = 0.5 * (fall_left - fall_right) / (fall_left + fall_right + 1e-20)
    return offset, top * (1 + 0.25 * (fall_left - fall_right) * offset)


@kernel
def _turning_points(magnitudes: Array, first: int) -> Array:
    """Return the bins of all local maxima and minima from bin `first` on."""
    bins, count = np.empty(len(magnitudes), np.int64), 0
    for k in range(first, len(magnitudes) - 1):
        rises, falls = magnitudes[k] > magnitudes[k - 1], magnitudes[k] >= magnitudes[k + 1]
        # Store every bin but count only some, because noise makes a branch unpredictable and slow.
        bins[count] = k
        count += rises == falls
    return bins[:count]


@kernel
def find_peaks(
    magnitudes: Array, bin_hz: float, padding: float, min_ratio: float, max_count: int
) -> Array:
    """Return up to `max_count` of the largest peaks above `min_ratio` times the highest.

    Side lobes are left out. `padding` is the FFT's size divided by the window's length.
    """
    # Move the maxima to the front of `tops`, and sum the minima by band. The first and last bands
    # stay empty, so that every band in use has two neighbours.
    band_bins = int(FLOOR_WIDTH * padding)
    bands_per_bin, valleys = 1 / band_bins, np.zeros((len(magnitudes) // band_bins + 3, 2))
    tops = _turning_points(magnitudes, max(2, int(MIN_PEAK_HZ / bin_hz)))
    count, highest = 0, 0.0
    for k in tops:
        if magnitudes[k] > magnitudes[k - 1]:
            tops[count], highest = k, max(highest, magnitudes[k])
            count += 1
        else:
            band = int((k + 0.5) * bands_per_bin) + 1
            valleys[band, _SUM] += magnitudes[k]
            valleys[band, _COUNT] += 1

    # Drop the weak maxima, and those below twice the side-lobe envelope of a neighbour.
    kept, heights, bins = 0, np.empty(count, np.float32), np.empty(count, np.int64)
    for i in range(count):
        height = magnitudes[tops[i]]
        if height <= max(min_ratio * highest, 1e-9):
            continue
        side_lobe = False
        # Compare with the four maxima on each side.
        for other in range(max(0, i - 4), min(count, i + 5)):
            # Even the highest side lobe is far below a quarter of its main lobe.
            if magnitudes[tops[other]] > 4 * height:
                distance = abs(tops[other] - tops[i]) / padding
                # This is the inverse of the envelope of `hann_transform` at that distance.
                attenuation = math.pi * distance * max(distance * distance - 1, 3.0)
                side_lobe |= height * attenuation < 2 * magnitudes[tops[other]]
        heights[kept], bins[kept] = height, tops[i]
        kept += not side_lobe
    min_height = kth_largest(heights[:kept], max_count) if kept > max_count else 0.0

    peaks, count = np.empty((min(kept, max_count), 3)), 0
    for i in range(kept):
        if heights[i] >= min_height and count < max_count:
            k, band = bins[i], int((bins[i] + 0.5) * bands_per_bin) + 1
            offset, height = interpolate(magnitudes[k - 1], magnitudes[k], magnitudes[k + 1])
            # Average the valleys of three bands, with the peak's own band counted twice. The floor
            # is at most 100 dB below the highest peak.
            below, above = band - 1, band + 1
            total = valleys[below, _SUM] + 2 * valleys[band, _SUM] + valleys[above, _SUM]
            number = valleys[below, _COUNT] + 2 * valleys[band, _COUNT] + valleys[above, _COUNT]
            peaks[count, HZ], peaks[count, AMPLITUDE] = (k + offset) * bin_hz, height
            peaks[count, FLOOR] = max(total / max(number, 1.0), 1e-5 * highest)
            count += 1
    return peaks[:count]


@kernel
def kth_largest(values: Array, k: int) -> float:
    """Return about the k-th largest of positive values, by bisection. At most k values reach it."""
    low, high = 1e-12, float(values.max()) * 1.001
    for _ in range(16):
        middle, above = math.sqrt(low * high), 0
        for value in values:
            above += value >= middle
        low, high = (middle, high) if above > k else (low, middle)
    return min(high, float(values.max()))


@kernel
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


@kernel
def nearest_peak(peaks: Array, hz: float, start: int) -> int:
    """Return the index of the peak nearest to `hz`, from `start` up. `peaks` must not be empty."""
    while start + 1 < len(peaks) and peaks[start + 1, HZ] + peaks[start, HZ] < 2 * hz:
        start += 1
    return start
