"""Which note sounds: the harmonic series that explains the peaks with the fewest gaps."""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.mains import MAINS_DRIFT, MAINS_HZ
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, largest_first, nearest

SEEDS = 4  # the strongest peaks, each tried as harmonic 1 to DIVISORS
DIVISORS = 10
HARMONICS = 48
JUDGED = 10  # harmonics among which a gap counts
GAP_COST = 0.36
NOISE, CLEAR = 5.0, 12.0  # a peak's height over the valleys at which it begins to count, and fully
MIN_CLARITY = 10.0  # the same, for the best partial of a note
MIN_SCORE = 0.4
LOWEST_NOTE_HZ, UNDER_COST = 25.5, 0.15  # any chord has a common root down there
HUM_WEIGHT = 0.35


@kernel
def mains_distance_hz(hz: float) -> float:
    """How far a frequency lies outside the nearest of hum's first eight harmonics."""
    distance_hz = 1e9
    for mains_hz in MAINS_HZ:
        harmonic_hz = mains_hz * min(max(np.floor(hz / mains_hz + 0.5), 1.0), 8.0)
        distance_hz = min(distance_hz, abs(hz - harmonic_hz) - MAINS_DRIFT / 2 * harmonic_hz)
    return max(distance_hz, 0.0)


@kernel
def peak_weights(peaks: Array) -> Array:
    weights = np.empty(len(peaks))
    for i in range(len(peaks)):
        clear = (peaks[i, AMPLITUDE] / peaks[i, FLOOR] - NOISE) / (CLEAR - NOISE)
        weights[i] = peaks[i, AMPLITUDE] ** 0.6 * min(1.0, max(0.15, clear))
        if mains_distance_hz(peaks[i, HZ]) < 0.3:
            weights[i] *= HUM_WEIGHT
    return weights


@kernel
def follow_series(
    peaks: Array, weights: Array, f0_hz: float, slack_hz: float, found: Array
) -> tuple[float, float]:
    """Fill `found` with each harmonic's weight. Return the first partial's Hz, and the best clarity.

    The series is followed from peak to peak, so that it stretches with a stiff string.
    """
    found[:] = 0
    expected_hz, spacing_hz, peak, clarity = 0.0, f0_hz, 0, 0.0
    first_hz, trust, last_hz, last_number, last_weight = 0.0, 1e-30, 0.0, 0, 0.0
    for number in range(1, HARMONICS + 1):
        expected_hz += spacing_hz
        if expected_hz > 1.05 * peaks[-1, HZ]:
            break
        peak = nearest(peaks, expected_hz, peak)
        hz, miss_hz = peaks[peak, HZ], peaks[peak, HZ] - expected_hz
        sharp = 0.012 + min(0.025, 1.5e-5 * f0_hz)  # short treble strings are the stiffest
        reach_hz = min(0.2 * f0_hz, slack_hz + expected_hz * (sharp if miss_hz > 0 else 0.012))
        if abs(miss_hz) >= reach_hz:
            continue
        weight = found[number - 1] = weights[peak] * (1 - (miss_hz / reach_hz) ** 4)
        clarity = max(clarity, peaks[peak, AMPLITUDE] / peaks[peak, FLOOR])
        pull = weight / (weight + 0.3 * last_weight)
        if last_number:
            spacing_hz += pull * 0.4 * ((hz - last_hz) / (number - last_number) - spacing_hz)
        expected_hz += pull * miss_hz
        last_hz, last_number, last_weight = expected_hz, number, max(weight, 0.7 * last_weight)
        vote = (weight / max(1.0, hz / max(300.0, f0_hz)) ** 2) ** 2
        first_hz, trust = first_hz + vote * hz / number, trust + vote
    return first_hz / trust, clarity


@kernel
def gaps(found: Array) -> float:
    """The share of the low harmonics that are missing, up to the last one that matters."""
    last, highest = 0, found.max()
    for h in range(JUDGED):
        if found[h] > 0.25 * highest:
            last = h
    missing = 0.0
    for h in range(last + 1):
        beside = max(found[max(h - 1, 0)], found[h + 1], 0.3 * highest)
        missing += max(0.0, 1 - found[h] / (0.25 * beside))
    return missing / (last + 1)


@kernel
def _has_neighbour(peaks: Array, seed: int, f0_hz: float, slack_hz: float) -> bool:
    """Whether a harmonic one or two steps from the seed is there; most wrong trials end here."""
    reach_hz = min(0.2 * f0_hz, slack_hz + 0.04 * f0_hz)
    for side in (-1, 1):
        other = seed + side
        while 0 <= other < len(peaks):
            apart_hz = abs(peaks[other, HZ] - peaks[seed, HZ])
            if min(abs(apart_hz - f0_hz), abs(apart_hz - 2 * f0_hz)) < reach_hz:
                return True
            other = other + side if apart_hz < 2 * f0_hz else -1
    return False


@kernel
def find_note(peaks: Array, fmin_hz: float, fmax_hz: float, slack_hz: float) -> tuple[float, float]:
    """The note's Hz and its score from 0 to 1, or zeros."""
    weights, found = peak_weights(peaks), np.empty(HARMONICS)
    total, best_hz, best_score = weights.sum(), 0.0, MIN_SCORE
    tried_hz, tried = np.empty(SEEDS * DIVISORS), 0
    for seed in largest_first(weights, SEEDS):
        for divisor in range(1, DIVISORS + 1):
            trial_hz = peaks[seed, HZ] / divisor
            fresh = 0.98 * fmin_hz < trial_hz < 1.02 * fmax_hz
            for i in range(tried):
                fresh &= abs(trial_hz - tried_hz[i]) > 0.003 * trial_hz
            if not fresh or (divisor > 2 and not _has_neighbour(peaks, seed, trial_hz, slack_hz)):
                continue
            tried_hz[tried], tried = trial_hz, tried + 1
            hz, clarity = follow_series(peaks, weights, trial_hz, slack_hz, found)
            below = 0.0  # rumble and a hammer's knock say little against a note far above them
            for i in range(len(peaks)):
                if peaks[i, HZ] > 0.22 * trial_hz:
                    break
                below += weights[i]
            score = found.sum() / (total - 0.8 * below)
            if clarity > MIN_CLARITY and score > best_score and hz > 0:
                score -= GAP_COST * gaps(found) + 0.01 * math.log2(divisor)
                score -= UNDER_COST * (trial_hz < LOWEST_NOTE_HZ)
                if score > best_score:
                    best_hz, best_score = hz, score
    return (best_hz, min(best_score, 1.0)) if best_hz else (0.0, 0.0)
