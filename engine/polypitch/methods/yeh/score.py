"""The score of a set of hypotheses: HAR, MBW, DUR and DEV (Yeh and Röbel 2004, section 3.2)."""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, HZ
from .hypotheses import PARTIALS
from .peaks import CORRELATION, MEAN_TIME

UNSPECIFIED = -1.0  # a partial that exists, but whose amplitude belongs to another hypothesis
LOWEST_HZ = (
    40.0  # in L; the paper's is the search's own limit, on which the weights would then depend
)
_K = 64
# The mirrored sequence is even, so its K-point transform is this matrix's product with it.
_COSINES = np.cos(2 * np.pi * np.outer(np.arange(PARTIALS) + 0.5, np.arange(_K // 2)) / _K).astype(
    np.float32
)


@kernel
def treat_overlaps(
    peaks: Array, sequences: Array, members: Array, claims: Array, out: Array
) -> None:
    """Steps (i) to (iv) of section 3.1.3: fill out[m, h] with the amplitudes that are credible.

    `claims` is working space: for each peak, its users, and the largest and least expectation.
    """
    for member in members:
        for peak in sequences[member]:
            claims[peak, 0], claims[peak, 1], claims[peak, 2] = 0, -2, 1e30
    for member in members:
        for peak in sequences[member]:
            claims[peak, 0] += peak >= 0  # no peak is the spare last row, which nobody uses

    for m in range(len(members)):
        sequence = sequences[members[m]]
        for h in range(PARTIALS):
            peak = sequence[h]
            if claims[peak, 0] < 2:
                out[m, h] = peaks[peak, AMPLITUDE] if peak >= 0 else 0
                continue
            total, sides = 0.0, 0
            for side in (h - 1, h + 1):
                if 0 <= side < PARTIALS and claims[sequence[side], 0] < 2:
                    total += peaks[sequence[side], AMPLITUDE] if sequence[side] >= 0 else 0.0
                    sides += 1
            out[m, h] = total / sides if sides else UNSPECIFIED
            if sides:
                claims[peak, 1], claims[peak, 2] = (
                    max(claims[peak, 1], out[m, h]),
                    min(claims[peak, 2], out[m, h]),
                )

    for m in range(len(members)):
        for h in range(PARTIALS):
            peak = sequences[members[m], h]
            if claims[peak, 0] >= 2:
                amplitude = peaks[peak, AMPLITUDE]
                usable = out[m, h] == claims[peak, 1] or amplitude < claims[peak, 2] < 1e30
                out[m, h] = amplitude if usable else UNSPECIFIED


@kernel
def harmonicity(
    peaks: Array, sequences: Array, deviations: Array, members: Array, matched: Array
) -> float:
    """HAR, eq. 3 and 4. `matched` is working space, one value for each peak."""
    matched[:] = 1
    for member in members:
        for h in range(PARTIALS):
            peak = sequences[member, h]
            matched[peak] = min(matched[peak], deviations[member, h])
    unexplained, total = 0.0, 1e-30
    for i in range(len(peaks)):
        weight = peaks[i, CORRELATION] * peaks[i, AMPLITUDE]
        unexplained, total = unexplained + weight * matched[i], total + weight
    return unexplained / total


@kernel
def mean_bandwidth(amplitudes: Array, transform: Array) -> float:
    """MBW, eq. 5, scaled to lie below 1. Unspecified partials are left out of the sequence."""
    transform[:] = 0
    place = 0
    for amplitude in amplitudes:
        if amplitude > 0:
            for k in range(_K // 2):
                transform[k] += np.float32(amplitude) * _COSINES[place, k]
        place += amplitude != UNSPECIFIED
    moment, energy = 0.0, 1e-30
    for k in range(_K // 2):
        moment, energy = moment + (k + 1) * transform[k] ** 2, energy + transform[k] ** 2
    return math.sqrt(2 * moment / energy / _K)


@kernel
def duration(amplitudes: Array, normaliser: float) -> float:
    """DUR, eq. 6."""
    moment, energy = 0.0, 1e-30
    for n in range(len(amplitudes)):
        power = max(amplitudes[n], 0.0) ** 2
        moment, energy = moment + (n + 1) * power, energy + power
    return math.sqrt(2 * moment / (normaliser * energy))


@kernel
def time_deviation(peaks: Array, sequence: Array, amplitudes: Array, weights: Array) -> float:
    """DEV, from eq. 7. `weights` are each peak's after steps 1, 2 and 4."""
    mean, energy = 0.0, 1e-30
    for h in range(PARTIALS):
        if amplitudes[h] > 0:
            mean += amplitudes[h] ** 2 * peaks[sequence[h], MEAN_TIME]
            energy += amplitudes[h] ** 2
    variance, total = 0.0, 1e-30
    for h in range(PARTIALS):
        if amplitudes[h] > 0:
            variance += weights[sequence[h]] * (peaks[sequence[h], MEAN_TIME] - mean / energy) ** 2
            total += weights[sequence[h]]
    return math.sqrt(variance / total)


@kernel
def time_weights(peaks: Array, lobe_hz: float, compression: float) -> Array:
    weights = peaks[:, AMPLITUDE] ** compression
    for i in range(1, len(peaks)):
        if peaks[i, HZ] - peaks[i - 1, HZ] < lobe_hz:  # their phases disturb each other
            weights[i - 1] = weights[i] = 0
    return weights


@kernel
def duration_normaliser(peaks: Array) -> float:
    """L: the frequency below which 90% of the energy lies, over the lowest F0."""
    left = 0.9 * np.sum(peaks[:, AMPLITUDE] ** 2)
    for i in range(len(peaks)):
        left -= peaks[i, AMPLITUDE] ** 2
        if left <= 0:
            return max(1.0, float(np.floor(peaks[i, HZ] / LOWEST_HZ)))
    return 1.0


@kernel
def workspace(peak_count: int, most_members: int) -> tuple[Array, Array, Array, Array]:
    amplitudes = np.empty((most_members, PARTIALS))
    return (
        np.zeros((peak_count + 1, 3)),
        amplitudes,
        np.empty(peak_count + 1),
        np.empty(_K // 2, np.float32),
    )


@kernel
def criteria(
    peaks: Array, sequences: Array, deviations: Array, members: Array, weights: Array, normaliser: float,
    space: tuple[Array, Array, Array, Array],
) -> tuple[float, float, float, float]:  # fmt: skip
    """HAR, then MBW, DUR and DEV as means weighted by each member's credible amplitudes (eq. 8)."""
    claims, amplitudes, matched, transform = space
    treat_overlaps(peaks, sequences, members, claims, amplitudes)
    mbw, dur, dev, total = 0.0, 0.0, 0.0, 1e-30
    for m in range(len(members)):
        own, share = amplitudes[m], 0.0
        for amplitude in own:
            share += max(amplitude, 0.0)
        mbw += share * mean_bandwidth(own, transform)
        dur += share * duration(own, normaliser)
        dev += share * time_deviation(peaks, sequences[members[m]], own, weights)
        total += share
    return (
        harmonicity(peaks, sequences, deviations, members, matched),
        mbw / total,
        dur / total,
        dev / total,
    )
