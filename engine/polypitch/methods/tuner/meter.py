"""Measures a note finely, from the phase advance of its partials between frames.

`trail` is a ring of (frame, partial, quantity): each partial's frequency over the last hop.
"""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, nearest
from .finder import mains_distance_hz
from .stiff import fit_string

PARTIALS = 10
FREQUENCY, HEIGHT, NOISE = range(3)
CENTS = 1200 / math.log(2)  # in a relative change of 1, while it is small
UNKNOWN = 1e6  # the variance of a partial that is not there
WEAKEST = 0.01  # of the loudest partial, whose side lobes pull a weaker one
CLEAR = 20.0  # times the valleys
HUM_HZ = 0.25  # how far hum that cannot be resolved may pull a partial


@kernel
def record(
    row: Array,
    spectrum: Array,
    before: Array,
    peaks: Array,
    bin_hz: float,
    hop_s: float,
    f0_hz: float,
    slack_hz: float,
) -> float:
    """Measure one frame into a row of the trail, and return the partials' power."""
    row[:] = 0
    power, peak, expected_hz = 0.0, 0, 0.0
    for i in range(PARTIALS if len(peaks) else 0):
        expected_hz += f0_hz
        peak = nearest(peaks, expected_hz, peak)
        hz = peaks[peak, HZ]
        if abs(hz - expected_hz) > min(0.2 * f0_hz, slack_hz + 0.025 * expected_hz):
            continue
        k = int(hz / bin_hz + 0.5)
        advance = complex(spectrum[k]) * complex(before[k]).conjugate()
        surplus = math.atan2(advance.imag, advance.real) / (2 * math.pi) - hz * hop_s
        correction_hz = (surplus - np.floor(surplus + 0.5)) / hop_s
        row[i, FREQUENCY] = hz + (correction_hz if abs(correction_hz) < bin_hz else 0.0)
        row[i, HEIGHT], row[i, NOISE] = peaks[peak, AMPLITUDE], peaks[peak, FLOOR]
        power += peaks[peak, AMPLITUDE] ** 2
        expected_hz += 0.5 * (hz - expected_hz) * (peaks[peak, AMPLITUDE] > 10 * peaks[peak, FLOOR])
    loudest = row[:, HEIGHT].max()
    for i in range(PARTIALS):  # one that is sinking into the noise would mislead those that are not
        clear = min(CLEAR * row[i, NOISE], 0.2 * loudest)
        row[i, HEIGHT] *= row[i, HEIGHT] > max(WEAKEST * loudest, clear)
    return power


@kernel
def average(trail: Array, newest: int, span: int) -> Array:
    """Each partial's FREQUENCY, HEIGHT and NOISE over `span` frames, and its swing in Hz.

    Parabolic weights on the advances are the same as a line fitted to the phase.
    """
    sums, at = np.zeros((PARTIALS, 7)), newest % len(trail)
    for back in range(span):
        taper, slope = (back + 1.0) * (span - back), (2 * back + 1.0) / span - 1
        for i in range(PARTIALS):
            weight = taper * (trail[at, i, HEIGHT] > 0)
            sums[i, FREQUENCY] += weight * trail[at, i, FREQUENCY]
            sums[i, HEIGHT] += weight * trail[at, i, HEIGHT]
            sums[i, NOISE] += weight * trail[at, i, NOISE]
            sums[i, 3] += weight * slope * trail[at, i, FREQUENCY]
            sums[i, 4] += weight * slope
            sums[i, 5] += weight
        at = at - 1 if at else len(trail) - 1
    whole = span * (span + 1) * (span + 2) / 6
    for i in range(PARTIALS):
        present = sums[i, 5] + 1e-30
        sums[i, FREQUENCY] /= present
        sums[i, NOISE] /= present
        sums[i, HEIGHT] *= (present / whole) ** 4 / present  # one that comes and goes is doubtful
        sums[i, 3] = abs(sums[i, 3] - sums[i, 4] * sums[i, FREQUENCY]) / present
    return sums


@kernel
def variances_of(means: Array, span_s: float, window_s: float) -> Array:
    """Each partial's uncertainty, in cents squared: from noise, unsteadiness and possible hum."""
    variances = np.full(PARTIALS, UNKNOWN)
    loudest = means[:, HEIGHT].max()
    for i in range(PARTIALS):
        if means[i, HEIGHT] > 5 * means[i, NOISE]:
            hz, length_s = means[i, FREQUENCY], span_s + window_s
            noise = (means[i, NOISE] + 1e-3 * loudest) / means[i, HEIGHT]
            error_hz = 0.8 * noise * math.sqrt(window_s / length_s) / length_s
            hum_hz = HUM_HZ / (1 + (mains_distance_hz(hz) * length_s) ** 3)
            variances[i] = (error_hz**2 + means[i, 3] ** 2 + hum_hz**2) * (CENTS / hz) ** 2
    return variances


@kernel
def drift_cents(recent: Array, means: Array, variances: Array) -> float:
    """How far the newest frames lie from the average, by the partials that both have."""
    total, trust = 0.0, 1e-30
    for i in range(PARTIALS):
        if recent[i, HEIGHT] > 0 and variances[i] < UNKNOWN:
            total += CENTS * (recent[i, FREQUENCY] / means[i, FREQUENCY] - 1) / variances[i]
            trust += 1 / variances[i]
    return total / trust


@kernel
def first_partial_hz(means: Array, variances: Array, f0_hz: float) -> float:
    cents = np.zeros(PARTIALS)
    for i in range(PARTIALS):
        if variances[i] < UNKNOWN:
            cents[i] = 1200 * math.log2(means[i, FREQUENCY] / ((i + 1) * f0_hz))
    return f0_hz * math.pow(2, fit_string(cents, variances, f0_hz, 0.01)[0] / 1200)


@kernel
def measure(
    trail: Array, newest: int, span: int, quick: int, hop_s: float, window_s: float, f0_hz: float
) -> tuple[float, float]:
    """The first partial's Hz over `span` frames, and how many cents the last `quick` have moved."""
    means = average(trail, newest, span)
    variances = variances_of(means, span * hop_s, window_s)
    drift = drift_cents(average(trail, newest, min(quick, span)), means, variances)
    return first_partial_hz(means, variances, f0_hz), drift
