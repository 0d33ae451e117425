"""Detects which note sounds: the harmonic series that explains the peaks with the fewest gaps."""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, largest_first, nearest_peak
from .background import hum_distance_hz

SEEDS, MAX_DIVISOR = 4, 10  # each of the strongest peaks is tried as harmonic 1 to MAX_DIVISOR
HARMONICS = 48
GAP_HARMONICS, GAP_COST = 10, 0.36  # missing harmonics among the lowest ten reduce the score
# A peak's signal-to-noise ratio (SNR) is its amplitude over that of the valleys around it.
NOISE_SNR, CLEAR_SNR = 5.0, 12.0  # between these, a peak's weight rises to its full value
MIN_SNR = 10.0  # the clearest partial of a note must exceed this
MIN_SCORE = 0.4
# Any chord has a common root below the lowest note, so such a pitch has its score reduced.
LOWEST_NOTE_HZ, SUBSONIC_COST = 25.5, 0.15
# Rumble and a hammer's knock say little against a note far above them. Peaks under this fraction
# of the pitch therefore have their weight discounted.
RUMBLE_RATIO, RUMBLE_DISCOUNT = 0.22, 0.8
HUM_WITHIN_HZ, HUM_WEIGHT = 0.3, 0.35  # a peak so near to mains hum has its weight scaled by this


@kernel
def _peak_weights(peaks: Array, hum_bands: Array) -> Array:
    """Return each peak's compressed amplitude, reduced if the peak may be noise or hum."""
    weights = np.empty(len(peaks))
    for i in range(len(peaks)):
        clarity = (peaks[i, AMPLITUDE] / peaks[i, FLOOR] - NOISE_SNR) / (CLEAR_SNR - NOISE_SNR)
        # The exponent compresses the amplitude. Even a peak in the noise keeps 15% of its weight.
        weights[i] = peaks[i, AMPLITUDE] ** 0.6 * min(1.0, max(0.15, clarity))
        if hum_distance_hz(peaks[i, HZ], hum_bands) < HUM_WITHIN_HZ:
            weights[i] *= HUM_WEIGHT
    return weights


@kernel
def _match_series(
    peaks: Array, weights: Array, f0_hz: float, tolerance_hz: float, matched: Array
) -> tuple[float, float]:
    """Fill `matched` with each harmonic's weight. Return the first partial's Hz and the best SNR.

    Each matched peak corrects where the next one is expected, so that the series widens as the
    partials of a stiff string do.
    """
    matched[:] = 0
    # How far a peak may lie below and above its expected frequency, as fractions of it. The second
    # grows with the pitch, because short treble strings are the stiffest.
    max_flat, max_sharp = 0.012, 0.012 + min(0.025, 1.5e-5 * f0_hz)
    expected_hz, spacing_hz = 0.0, f0_hz
    peak = last_number = 0
    best_snr = last_hz = last_weight = 0.0
    weighted_hz, total_votes = 0.0, 1e-30
    for number in range(1, HARMONICS + 1):
        expected_hz += spacing_hz
        if expected_hz > 1.05 * peaks[-1, HZ]:
            break
        peak = nearest_peak(peaks, expected_hz, peak)
        hz, miss_hz = peaks[peak, HZ], peaks[peak, HZ] - expected_hz
        max_miss = max_sharp if miss_hz > 0 else max_flat
        # The tolerance never exceeds a fifth of the spacing between harmonics.
        max_miss_hz = min(0.2 * f0_hz, tolerance_hz + expected_hz * max_miss)
        if abs(miss_hz) >= max_miss_hz:
            continue
        weight = matched[number - 1] = weights[peak] * (1 - (miss_hz / max_miss_hz) ** 4)
        best_snr = max(best_snr, peaks[peak, AMPLITUDE] / peaks[peak, FLOOR])
        # A peak that is weak beside the previous ones corrects the series less. The spacing moves
        # by at most 40% of its error, and `last_weight` falls by at most 30% at each match.
        gain = weight / (weight + 0.3 * last_weight)
        if last_number:
            spacing_hz += gain * 0.4 * ((hz - last_hz) / (number - last_number) - spacing_hz)
        expected_hz += gain * miss_hz
        last_hz, last_number, last_weight = expected_hz, number, max(weight, 0.7 * last_weight)
        # Strong partials count most towards the pitch, and less above both 300 Hz and the F0.
        vote = (weight / max(1.0, hz / max(300.0, f0_hz)) ** 2) ** 2
        weighted_hz += vote * hz / number
        total_votes += vote
    return weighted_hz / total_votes, best_snr


@kernel
def _missing_fraction(matched: Array) -> float:
    """Return the fraction of the low harmonics that are missing, up to the last strong one.

    A strong harmonic has over a quarter of the highest weight. A harmonic is partly missing below a
    quarter of its stronger neighbour, which is taken to be at least 0.3 of the highest weight.
    """
    last, highest = 0, matched.max()
    for i in range(GAP_HARMONICS):
        if matched[i] > 0.25 * highest:
            last = i
    missing = 0.0
    for i in range(last + 1):
        neighbour = max(matched[max(i - 1, 0)], matched[i + 1], 0.3 * highest)
        missing += max(0.0, 1 - matched[i] / (0.25 * neighbour))
    return missing / (last + 1)


@kernel
def _has_neighbour(peaks: Array, seed: int, f0_hz: float, tolerance_hz: float) -> bool:
    """Return whether a peak lies one or two harmonics from the peak at index `seed`.

    This quick test rules out most wrong trial F0s.
    """
    max_miss_hz = min(0.2 * f0_hz, tolerance_hz + 0.04 * f0_hz)
    for side in (-1, 1):
        other, apart_hz = seed + side, 0.0
        while 0 <= other < len(peaks) and apart_hz < 2 * f0_hz:
            apart_hz = abs(peaks[other, HZ] - peaks[seed, HZ])
            if min(abs(apart_hz - f0_hz), abs(apart_hz - 2 * f0_hz)) < max_miss_hz:
                return True
            other += side
    return False


@kernel
def _weight_below(peaks: Array, weights: Array, hz: float) -> float:
    total = 0.0
    for i in range(len(peaks)):
        if peaks[i, HZ] > hz:
            break
        total += weights[i]
    return total


@kernel
def detect_pitch(
    peaks: Array, min_hz: float, max_hz: float, tolerance_hz: float, hum_bands: Array
) -> tuple[float, float]:
    """Return the pitch in Hz and its score from 0 to 1, or zeros if there is none.

    The score is the fraction of the peaks' weight that the series explains, less some penalties.
    """
    weights, matched = _peak_weights(peaks, hum_bands), np.empty(HARMONICS)
    total_weight = weights.sum()
    best_hz, best_score = 0.0, MIN_SCORE
    tried_hz, trials = np.empty(SEEDS * MAX_DIVISOR), 0
    for seed in largest_first(weights, SEEDS):
        for divisor in range(1, MAX_DIVISOR + 1):
            f0_hz = peaks[seed, HZ] / divisor
            # Allow 2% beyond the range, and skip an F0 within 0.3% of one already tried.
            is_new = 0.98 * min_hz < f0_hz < 1.02 * max_hz
            for i in range(trials):
                is_new &= abs(f0_hz - tried_hz[i]) > 0.003 * f0_hz
            if not is_new or (divisor > 2 and not _has_neighbour(peaks, seed, f0_hz, tolerance_hz)):
                continue
            tried_hz[trials] = f0_hz
            trials += 1
            hz, snr = _match_series(peaks, weights, f0_hz, tolerance_hz, matched)
            rumble = _weight_below(peaks, weights, RUMBLE_RATIO * f0_hz)
            score = matched.sum() / (total_weight - RUMBLE_DISCOUNT * rumble)
            if snr > MIN_SNR and score > best_score and hz > 0:
                # The last term favours the higher of two pitches, by 0.01 for each octave.
                score -= GAP_COST * _missing_fraction(matched) + 0.01 * math.log2(divisor)
                score -= SUBSONIC_COST if f0_hz < LOWEST_NOTE_HZ else 0.0
                if score > best_score:
                    best_hz, best_score = hz, score
    return (best_hz, min(best_score, 1.0)) if best_hz else (0.0, 0.0)
