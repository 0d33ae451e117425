"""Peaks of a Hann-windowed magnitude spectrum, as rows of (HZ, AMPLITUDE, FLOOR) by frequency."""

import math

import numpy as np

from .jit import Array, kernel

HZ, AMPLITUDE, FLOOR = range(3)
FLOOR_WIDTH = 12  # window bins in each stretch over which the valleys are averaged


@kernel
def lobe(offset: float) -> float:
    """A Hann window's transform, `offset` window bins from its centre, where it is 1."""
    if abs(offset) < 1e-4:
        return 1.0
    if abs(abs(offset) - 1) < 1e-4:
        return 0.5
    return math.sin(math.pi * offset) / (math.pi * offset * (1 - offset * offset))


@kernel
def interpolate(left: float, top: float, right: float) -> tuple[float, float]:
    """Offset and height of the parabola through three magnitudes on a log scale."""
    fall_left = math.log(top / max(left, 0.05 * top))
    fall_right = math.log(top / max(right, 0.05 * top))
    offset = 0.5 * (fall_left - fall_right) / (fall_left + fall_right + 1e-20)
    return offset, top * (1 + 0.25 * (fall_left - fall_right) * offset)


@kernel
def find_peaks(magnitudes: Array, bin_hz: float, padding: float, least: float, most: int) -> Array:
    """The `most` largest peaks above `least` times the highest, leaving out side lobes.

    `padding` is the FFT's size over the window's length. FLOOR is the level of the valleys nearby.
    """
    width = int(FLOOR_WIDTH * padding)
    per_width = 1 / width
    valleys = np.zeros((len(magnitudes) // width + 3, 2))
    tops = np.empty(len(magnitudes), np.int64)
    count, highest, first = 0, 0.0, max(2, int(15 / bin_hz))
    for k in range(first, len(magnitudes) - 1):
        rises, falls = magnitudes[k] > magnitudes[k - 1], magnitudes[k] >= magnitudes[k + 1]
        tops[count] = k
        count += rises == falls  # a peak or a valley; no branch, as noise is unpredictable
    turns, count = count, 0
    for k in tops[:turns]:
        if magnitudes[k] > magnitudes[k - 1]:
            tops[count], count, highest = k, count + 1, max(highest, magnitudes[k])
        else:
            stretch = int((k + 0.5) * per_width) + 1
            valleys[stretch, 0] += magnitudes[k]
            valleys[stretch, 1] += 1

    kept, heights, bins = 0, np.empty(count, np.float32), np.empty(count, np.int64)
    for i in range(count):
        height = magnitudes[tops[i]]
        if height <= max(least * highest, 1e-9):
            continue
        side_lobe = False
        for other in range(max(0, i - 4), min(count, i + 5)):
            if magnitudes[tops[other]] > 4 * height:  # the first side lobe is lower still
                distance = abs(tops[other] - tops[i]) / padding
                envelope = math.pi * distance * max(distance * distance - 1, 3.0)
                side_lobe |= height * envelope < 2 * magnitudes[tops[other]]
        heights[kept], bins[kept] = height, tops[i]
        kept += not side_lobe
    cut = kth_largest(heights[:kept], most) if kept > most else 0.0

    peaks, count = np.empty((min(kept, most), 3)), 0
    for i in range(kept):
        if heights[i] >= cut and count < most:
            k, stretch = bins[i], int((bins[i] + 0.5) * per_width) + 1
            offset, height = interpolate(magnitudes[k - 1], magnitudes[k], magnitudes[k + 1])
            total = valleys[stretch - 1, 0] + 2 * valleys[stretch, 0] + valleys[stretch + 1, 0]
            number = valleys[stretch - 1, 1] + 2 * valleys[stretch, 1] + valleys[stretch + 1, 1]
            peaks[count, HZ], peaks[count, AMPLITUDE] = (k + offset) * bin_hz, height
            peaks[count, FLOOR] = max(total / max(number, 1.0), 1e-5 * highest)
            count += 1
    return peaks[:count]


@kernel
def kth_largest(values: Array, k: int) -> float:
    """About the k-th largest of positive values, by bisection: at most k lie at or above it."""
    low, high = 1e-12, float(values.max()) * 1.001
    for _ in range(16):
        middle, above = math.sqrt(low * high), 0
        for value in values:
            above += value >= middle
        low, high = (middle, high) if above > k else (low, middle)
    return min(high, float(values.max()))


@kernel
def largest_first(values: Array, most: int) -> Array:
    """The indexes of the `most` largest values. Short lists sort faster so, and compile sooner."""
    order, count = np.empty(min(most, len(values)) + 1, np.int64), 0
    for index in range(len(values)):
        at = count
        while at and values[order[at - 1]] < values[index]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = index
        count = min(count + 1, most)
    return order[:count]


@kernel
def nearest(peaks: Array, hz: float, start: int) -> int:
    """The peak nearest to `hz`, looking up from `start`. There must be one."""
    while start + 1 < len(peaks) and peaks[start + 1, HZ] + peaks[start, HZ] < 2 * hz:
        start += 1
    return start
