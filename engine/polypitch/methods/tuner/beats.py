"""Detects the beats of two reeds or strings on one note, and measures the pitch between them.

The amplitude of partial m rises and falls m times in each beat. Each function reads the `span`
frames of the history (see `history.py`) that end at frame number `newest`.
"""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from .history import FREQUENCY, LOG_MAGNITUDE, MAGNITUDE

MAX_BEAT_HZ = 22.0  # the 64 ms analysis window resolves two tones that are further apart
MIN_DEPTH = 0.25  # the swing of the power, as a fraction of its mean
# The fraction of that swing which one beat rate must explain, with several partials and with one.
MIN_EXPLAINED, MIN_EXPLAINED_ALONE = 0.7, 0.9
BEAT_PARTIALS = 5  # how many of the lowest partials are examined
MIN_PARTIAL_RATIO = 0.08  # a partial under this fraction of the strongest is ignored


@kernel
def _modulation(history: Array, newest: int, span: int, partial: int, out: Array) -> float:
    """Fill `out` with the relative swing of a partial's power, and return its mean amplitude.

    The partial's exponential decay is divided out first, so `out` has a mean of 0.
    """
    middle = (span - 1) / 2
    slope = mean_amplitude = 0.0
    for back in range(span):
        slope += (back - middle) * history[(newest - back) % len(history), partial, LOG_MAGNITUDE]
    slope = slope * 12 / (span * (span**2 - 1))  # of the least-squares line
    mean_power = 1e-30
    for back in range(span):
        amplitude = history[(newest - back) % len(history), partial, MAGNITUDE]
        out[back] = (amplitude * math.exp(-slope * (back - middle))) ** 2
        mean_amplitude += amplitude / span
        mean_power += out[back] / span
    for back in range(span):
        out[back] = out[back] / mean_power - 1
    return mean_amplitude


@kernel
def _sinusoid_power(values: Array, cycles_per_frame: float) -> float:
    """Return the power of the sinusoid that, with an offset, best fits `values` of mean 0."""
    angle, count = 2 * math.pi * cycles_per_frame, len(values)
    step, phasor = complex(math.cos(angle), math.sin(angle)), 1 + 0j
    projection = phasor_sum = square_sum = 0j
    for value in values:
        projection += value * phasor
        phasor_sum += phasor
        square_sum += phasor**2
        phasor *= step
    norm, cross = count - abs(phasor_sum) ** 2 / count, square_sum - phasor_sum**2 / count
    fitted = norm * abs(projection) ** 2 - (cross.conjugate() * projection**2).real
    return float(2 * fitted / (norm**2 - abs(cross) ** 2 + 1e-9) / count)


@kernel
def _best_rate_hz(modulations: Array, weights: Array, powers: Array, hop_s: float) -> float:
    """Return the beat rate that explains most of the partials' modulation, or 0 if none does."""
    # The highest rate stays below half the frame rate, where it would alias.
    length_s, max_hz = modulations.shape[1] * hop_s, min(MAX_BEAT_HZ, 0.45 / hop_s)
    best_hz = best_explained = 0.0
    # Start at 0.8 beats in the span, in steps of 0.04 beats that widen as the rate rises.
    hz, step_hz = 0.8 / length_s, 0.04 / length_s
    while hz < max_hz:
        explained, total_weight, partials = 0.0, 1e-30, 0
        for i in range(min(BEAT_PARTIALS, int(max_hz / hz))):
            if weights[i]:
                power = _sinusoid_power(modulations[i], (i + 1) * hz * hop_s)
                explained += weights[i] * power / max(powers[i], MIN_DEPTH**2 / 2)
                total_weight += weights[i]
                partials += 1
        explained /= total_weight
        # One partial alone may be beating with any other sound, so it needs a closer fit and two
        # whole beats. It can still count, because the higher partials may beat too fast to measure.
        needed = MIN_EXPLAINED if partials > 1 else MIN_EXPLAINED_ALONE
        if explained > max(needed, best_explained) and (partials > 1 or hz * length_s > 2):
            best_hz, best_explained = hz, explained
        hz += step_hz * (1 + 0.3 * hz)
    return best_hz


@kernel
def beat_rate_hz(history: Array, newest: int, span: int, hop_s: float, max_partials: int) -> float:
    """Return the beat rate of the first partial, or 0 if the note does not beat."""
    modulations = np.zeros((BEAT_PARTIALS, span))
    weights, powers = np.zeros(BEAT_PARTIALS), np.zeros(BEAT_PARTIALS)
    for i in range(min(BEAT_PARTIALS, max_partials)):
        weights[i] = _modulation(history, newest, span, i, modulations[i])
        for value in modulations[i]:
            powers[i] += value**2 / span
    min_weight, depth = MIN_PARTIAL_RATIO * weights.max(), 0.0
    for i in range(BEAT_PARTIALS):
        weights[i] = weights[i] if weights[i] > min_weight else 0.0
        depth += weights[i] * math.sqrt(2 * powers[i])
    if depth <= MIN_DEPTH * weights.sum():
        return 0.0
    return _best_rate_hz(modulations, weights, powers, hop_s)


@kernel
def center_of_beats_hz(history: Array, newest: int, span: int, partials: int) -> float:
    """Return the mean pitch, weighted by power so that the phase jump at each null is ignored."""
    weighted_hz, total_weight = 0.0, 1e-30
    at = newest % len(history)
    for back in range(span):
        before = at - 1 if at else len(history) - 1
        for i in range(partials):
            power = history[at, i, MAGNITUDE] * history[before, i, MAGNITUDE]
            weight = power**2 * (back + 1) * (span - back)
            weighted_hz += weight * history[at, i, FREQUENCY] / (i + 1)
            total_weight += weight
        at = before
    return weighted_hz / total_weight
