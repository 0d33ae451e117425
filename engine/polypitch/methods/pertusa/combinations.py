"""One frame's combinations of candidates and their saliences (Pertusa and Iñesta 2008, section 2)."""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, HZ, largest_first, nearest

CANDIDATES = 10
MAX_NOTES = 6
PARTIALS = 12
TRIANGLE_HZ = 11.0
GAUSSIAN = (0.21, 0.58, 0.21)
KAPPA = 2  # the power of the smoothness in eq. 3
MIN_SMOOTHNESS = 0.1  # 0 in the paper, which never reports a pure tone
QUIETEST_SHARE = 0.1  # of the loudest member, or the combination is void
WEAKEST_FUNDAMENTAL = 0.01  # of the highest peak


@kernel
def find_partials(peaks: Array, fundamental: int, out: Array) -> None:
    """Each partial is the peak that is largest under a triangle at its place; -1 if there is none."""
    f0_hz = expected_hz = peaks[fundamental, HZ]
    out[0], closest = fundamental, fundamental
    for h in range(1, PARTIALS):
        expected_hz += f0_hz
        closest = nearest(peaks, expected_hz, closest)
        out[h], best = -1, 0.0
        for peak in range(max(fundamental + 1, closest - 1), min(len(peaks), closest + 2)):
            weighted = peaks[peak, AMPLITUDE] * (
                1 - abs(peaks[peak, HZ] - expected_hz) / TRIANGLE_HZ
            )
            if weighted > best:
                out[h], best = peak, weighted
        if out[h] >= 0:  # going on from the peak follows a stiff string's stretch
            expected_hz = peaks[out[h], HZ]


@kernel
def choose_candidates(peaks: Array, fmin_hz: float, fmax_hz: float, weakest: float) -> Array:
    """The partials of the peaks with the largest sums of partial amplitudes, lowest pitch first."""
    partials, sums, count = np.empty((len(peaks), PARTIALS), np.int64), np.zeros(len(peaks)), 0
    for i in range(len(peaks)):
        if fmin_hz <= peaks[i, HZ] <= fmax_hz and peaks[i, AMPLITUDE] >= weakest:
            find_partials(peaks, i, partials[count])
            for peak in partials[count]:
                sums[count] += peaks[peak, AMPLITUDE] if peak >= 0 else 0.0
            count += 1
    for c in range(1, count):  # frames are compared by their keys, so each key has one candidate
        for lower in range(max(0, c - 4), c):
            if midi_key(peaks[partials[c, 0], HZ]) == midi_key(peaks[partials[lower, 0], HZ]):
                sums[c if sums[c] < sums[lower] else lower] = 0
    best = largest_first(sums[:count], min(CANDIDATES, int(np.count_nonzero(sums))))
    return partials[best[largest_first(-best, len(best))]]


@kernel
def smoothness(pattern: Array) -> float:
    """One less the distance between the normalised amplitudes and their Gaussian smoothing."""
    last, highest, roughness = 0, 1e-30, 0.0
    for h in range(len(pattern)):
        if pattern[h] > 0:
            last, highest = h, max(highest, pattern[h])
    for h in range(last + 1):
        below = pattern[h - 1] if h else 0.0
        above = pattern[h + 1] if h < last else 0.0
        roughness += abs(GAUSSIAN[0] * below + (GAUSSIAN[1] - 1) * pattern[h] + GAUSSIAN[2] * above)
    return max(MIN_SMOOTHNESS, 1 - roughness / highest / (1 - GAUSSIAN[1]) / (last + 1))


@kernel
def infer_pattern(partials: Array, sharers: Array, mask: int, left: Array, pattern: Array) -> None:
    """One member's amplitudes, taken out of `left`. `sharers` names who else uses each partial.

    A shared partial gets the line between its unshared neighbours, at most what is left of it.
    """
    below = -1
    for h in range(PARTIALS):
        if sharers[h] & mask:
            continue
        pattern[h] = left[partials[h]]
        start = pattern[below] if below >= 0 else pattern[h]
        for between in range(below + 1, h):
            pattern[between] = start + (pattern[h] - start) * (between - below) / (h - below)
        below = h
    for h in range(below + 1, PARTIALS):
        pattern[h] = pattern[below] * (PARTIALS - h) / (PARTIALS - below) if below >= 0 else 1e30
    for h in range(PARTIALS):
        pattern[h] = min(pattern[h], left[partials[h]])
        # The paper subtracts amplitudes; these are compressed, and so add more as their squares do.
        left[partials[h]] = math.sqrt(max(0.0, left[partials[h]] ** 2 - pattern[h] ** 2))


@kernel
def evaluate(peaks: Array, partials: Array, polyphony: int) -> tuple[Array, Array]:
    """Salience (eq. 3) and members' loudness of each combination, indexed by its bit mask."""
    count = len(partials)
    sharers = np.zeros((count, PARTIALS), np.int64)  # only higher candidates: lower ones go first
    for c in range(count):
        for other in range(c + 1, count):
            for h in range(PARTIALS):
                for peak in partials[other]:
                    sharers[c, h] |= (peak == partials[c, h] and peak >= 0) << other
    amplitudes = np.zeros(len(peaks) + 1)  # the last is for a missing partial
    for i in range(len(peaks)):
        amplitudes[i] = peaks[i, AMPLITUDE]
    left, pattern = amplitudes.copy(), np.empty(PARTIALS)
    saliences, loudness = np.zeros(1 << count), np.zeros((1 << count, CANDIDATES), np.float32)
    # A member's pattern depends only on who is linked to it, so most are computed once.
    linked, known = _linked(partials), np.full((count, 1 << count, 2), -1.0)
    for mask in range(1, 1 << count):
        size = 0
        for c in range(count):
            size += mask >> c & 1
        if size != min(polyphony, count) if polyphony else size > MAX_NOTES:
            continue
        fresh = False
        for c in range(count):
            fresh |= mask >> c & 1 == 1 and known[c, mask & linked[c], 0] < 0
        for c in range(count if fresh else 0):
            if mask >> c & 1:
                infer_pattern(partials[c], sharers[c], mask, left, pattern)
                known[c, mask & linked[c], 0] = pattern.sum()
                known[c, mask & linked[c], 1] = smoothness(pattern) ** KAPPA
        quietest, loudest = 1e30, 0.0
        for c in range(count):
            if mask >> c & 1:
                own, sigma = known[c, mask & linked[c], 0], known[c, mask & linked[c], 1]
                loudness[mask, c], quietest, loudest = own, min(quietest, own), max(loudest, own)
                saliences[mask] += (own * sigma) ** 2
                for h in range(PARTIALS if fresh else 0):
                    left[partials[c, h]] = amplitudes[partials[c, h]]
        if quietest < QUIETEST_SHARE * loudest and not polyphony:
            saliences[mask] = 0
    return saliences, loudness


@kernel
def _linked(partials: Array) -> Array:
    """For each candidate, the mask of all whose presence can change its pattern, itself included."""
    linked = np.zeros(len(partials), np.int64)
    for c in range(len(partials)):
        for other in range(len(partials)):
            shares = False
            for peak in partials[c]:
                for others_peak in partials[other]:
                    shares |= peak == others_peak and peak >= 0
            if shares:
                linked[c] |= 1 << other | (linked[other] if other < c else 0)
    return linked


@kernel
def midi_key(hz: float) -> int:
    return int(69.5 + 12 * math.log2(hz / 440))
