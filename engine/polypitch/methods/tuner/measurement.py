"""Combines the estimates of a note's partials into one pitch, with its uncertainty.

The uncertainty comes from the partials' noise, and from how well they agree with each other.

`partials.py` estimates each partial in two ways: from its spectral peak, and from a narrow band
around its known frequency. A span is a number of recent frames. A partial's flutter is the swing of
its measured frequency that disturbances cause, and the drift is how far the pitch has lately moved.
"""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, HZ
from .background import hum_distance_hz
from .history import CENTS, PARTIALS
from .inharmonicity import MISSING, fit_string, reject_outliers
from .partials import (
    END_LEVEL,
    ERROR_HZ,
    LEVEL,
    LOST_HZ,
    MEAN_HZ,
    MIN_LEVEL_RATIO,
    MIN_NARROW_SPAN,
    flutter_hz,
    narrow_band_estimates,
    peak_estimates,
)

HUM_PULL_HZ = 0.25  # how far hum that is too close to resolve may pull a partial
# A disturbed peak hops between bins, so this fraction of its flutter does not average out.
FLUTTER_BIAS = 0.1
# In cents². A partial still rings if its narrow-band estimate has less variance than this, and its
# level at the end of the span is over a quarter of its mean.
MAX_RINGING_VARIANCE = 4.0
PRECISE_CENTS = 0.1  # a pitch as precise as this needs no narrow-band estimate
MIN_SCATTER_CENTS = 0.01


@kernel
def _variances(
    estimates: Array, length_s: float, tones: Array, hum_bands: Array, max_partials: int
) -> Array:
    """Return each partial's variance in cents², including the pull of hum and background tones.

    A tone that is too close to resolve in `length_s` pulls according to its relative level.
    """
    variances = np.full(PARTIALS, MISSING)
    for i in range(max_partials):
        hz, error_hz = estimates[i, MEAN_HZ], estimates[i, ERROR_HZ]
        if error_hz < LOST_HZ:
            pull_hz = HUM_PULL_HZ / (1 + (hum_distance_hz(hz, hum_bands) * length_s) ** 3)
            for tone in range(len(tones)):
                ratio = tones[tone, AMPLITUDE] / (estimates[i, LEVEL] + 1e-12)
                pull_hz += ratio**2 / length_s / (1 + (abs(tones[tone, HZ] - hz) * length_s) ** 4)
            variances[i] = min((error_hz**2 + pull_hz**2) * (CENTS / hz) ** 2, MISSING)
    return variances


@kernel
def _fit(estimates: Array, variances: Array, f0_hz: float) -> tuple[float, float, float]:
    """Return the first partial in Hz, its uncertainty in cents, and the stiffness."""
    cents = np.zeros(PARTIALS)
    for i in range(PARTIALS):
        if variances[i] < MISSING:
            cents[i] = 1200 * math.log2(estimates[i, MEAN_HZ] / ((i + 1) * f0_hz))
    reject_outliers(cents, variances, f0_hz)
    return fit_string(cents, variances, f0_hz, MIN_SCATTER_CENTS)


@kernel
def _merge(estimates: Array, variances: Array, narrow: Array, narrow_variances: Array) -> float:
    """Replace each peak estimate by the narrow-band one, if that is better.

    Return the power that still rings in the narrow bands.
    """
    min_level, ringing_power = MIN_LEVEL_RATIO * narrow[:, LEVEL].max(), 0.0
    for i in range(PARTIALS):
        level, end_level = narrow[i, LEVEL], narrow[i, END_LEVEL]
        if level <= min_level:
            narrow_variances[i] = MISSING
        elif narrow_variances[i] < MAX_RINGING_VARIANCE and end_level > 0.25 * level:
            ringing_power += end_level**2
    for i in range(PARTIALS):
        if ringing_power:  # the note is steady, so a peak that lies elsewhere was pulled there
            variances[i] += (CENTS * (estimates[i, MEAN_HZ] / narrow[i, MEAN_HZ] - 1)) ** 2
        if narrow_variances[i] < min(variances[i], MISSING):
            variances[i], estimates[i, MEAN_HZ] = narrow_variances[i], narrow[i, MEAN_HZ]
    return ringing_power


@kernel
def _drift(
    recent: Array, flutters_hz: Array, estimates: Array, variances: Array
) -> tuple[float, float]:
    """Return how many cents the `recent` estimates lie from those of the span, and the error."""
    total, squares, total_weight = 0.0, 0.0, 1e-9
    for i in range(PARTIALS):
        hz, error_hz = recent[i, MEAN_HZ], recent[i, ERROR_HZ] + flutters_hz[i]
        if error_hz < LOST_HZ and variances[i] < MISSING:
            # Weight by the inverse variance, with 0.1 cents² added so that no partial dominates.
            weight = 1 / ((CENTS * error_hz / hz) ** 2 + 0.1)
            cents = CENTS * (hz / estimates[i, MEAN_HZ] - 1)
            total, squares = total + weight * cents, squares + weight * cents**2
            total_weight += weight
    drift = total / total_weight
    # The drift's variance is that of the weighted mean, plus a tenth of that between partials.
    return drift, math.sqrt(1 / total_weight + 0.1 * max(squares / total_weight - drift**2, 0.0))


@kernel
def measure(
    history: Array,
    newest: int,
    span: int,
    recent_span: int,
    flutter_span: int,
    hop_s: float,
    window_s: float,
    f0_hz: float,
    is_detected: bool,
    partials_hz: Array,
    tones: Array,
    hum_bands: Array,
    max_partials: int,
) -> tuple[tuple[float, float, float, float], float, float]:
    """Measure a note near `f0_hz` over `span` frames, and bring `partials_hz` up to date.

    All three spans end at frame number `newest`. The drift is that of the last `recent_span`
    frames. The flutter is measured over `flutter_span` frames, which exclude the attack. Unless
    `is_detected`, the peaks are ignored and only the narrow bands count. `tones` and `hum_bands`
    come from `Background`.

    Return the reading, the loudest partial's flutter in cents, and the power that still rings at
    the known frequencies. The reading is the pitch in Hz, and in cents its uncertainty, its drift
    and the drift's error.
    """
    length_s = span * hop_s + window_s
    estimates = peak_estimates(history, newest, span, hop_s, window_s)
    flutters_hz, loudest = np.zeros(PARTIALS), 0
    for i in range(PARTIALS):
        if estimates[i, ERROR_HZ] < LOST_HZ:
            flutters_hz[i] = flutter_hz(history, newest, flutter_span, recent_span, hop_s, i)
            estimates[i, ERROR_HZ] += FLUTTER_BIAS * flutters_hz[i]
            loudest = i if estimates[i, LEVEL] > estimates[loudest, LEVEL] else loudest
    variances = _variances(
        estimates, length_s, tones, hum_bands, max_partials if is_detected else 0
    )
    hz, uncertainty_cents, stiffness = _fit(estimates, variances, f0_hz)

    ringing_power = 0.0
    if span >= MIN_NARROW_SPAN and uncertainty_cents > PRECISE_CENTS:
        narrow = narrow_band_estimates(history, newest, span, hop_s, partials_hz)
        narrow_variances = _variances(narrow, length_s, tones, hum_bands, max_partials)
        ringing_power = _merge(estimates, variances, narrow, narrow_variances)
        hz, uncertainty_cents, stiffness = _fit(estimates, variances, f0_hz)

    for i in range(PARTIALS):
        predicted_hz = (i + 1) * hz * math.pow(2, stiffness * i * (i + 2) / 1200)
        partials_hz[i] = estimates[i, MEAN_HZ] if variances[i] < MISSING else predicted_hz
    recent = peak_estimates(history, newest, min(recent_span, span), hop_s, window_s)
    drift_cents, drift_error_cents = _drift(recent, flutters_hz, estimates, variances)
    flutter_cents = CENTS * flutters_hz[loudest] / partials_hz[loudest]
    return (hz, uncertainty_cents, drift_cents, drift_error_cents), flutter_cents, ringing_power
