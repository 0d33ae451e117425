"""A note's first partial and its uncertainty, from its partials' noise and agreement."""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from .detector import mains_distance_hz
from .history import CENTS, FREQUENCY, HEIGHT, PARTIALS
from .inharmonicity import fit_with_doubt, leave_out_strays
from .partials import (
    ERROR_HZ,
    LEVEL,
    LOST_HZ,
    MEAN_HZ,
    MIN_FRAMES,
    RECENT,
    WEAKEST,
    flutter_hz,
    follow_peaks,
    listen_at,
)

UNKNOWN = 1e6  # the variance of a partial that is not there
HUM_HZ = 0.25  # how far hum that cannot be resolved may pull a partial
SLIP = 0.1  # of a disturbed peak's flutter, which does not average out as it hops between bins
SURE_VARIANCE = 4.0
CLEAN_CENTS = 0.1  # a reading as sure as this needs no second way


@kernel
def _variances(found: Array, length_s: float, lines: Array, most: int) -> Array:
    """In cents squared. A room's line that cannot be resolved pulls by its share of the level."""
    variances = np.full(PARTIALS, UNKNOWN)
    for i in range(most):
        hz = found[i, MEAN_HZ]
        if found[i, ERROR_HZ] < LOST_HZ:
            pull_hz = HUM_HZ / (1 + (mains_distance_hz(hz) * length_s) ** 3)
            for line in range(len(lines)):
                share = lines[line, 1] / (found[i, LEVEL] + 1e-12)
                pull_hz += share**2 / length_s / (1 + (abs(lines[line, 0] - hz) * length_s) ** 4)
            variances[i] = min((found[i, ERROR_HZ] ** 2 + pull_hz**2) * (CENTS / hz) ** 2, UNKNOWN)
    return variances


@kernel
def _fit(found: Array, variances: Array, f0_hz: float) -> tuple[float, float, float]:
    """The first partial's Hz, its uncertainty in cents, and the stiffness."""
    cents = np.zeros(PARTIALS)
    for i in range(PARTIALS):
        if variances[i] < UNKNOWN:
            cents[i] = 1200 * math.log2(found[i, MEAN_HZ] / ((i + 1) * f0_hz))
    leave_out_strays(cents, variances, f0_hz, UNKNOWN)
    first, s, doubt = fit_with_doubt(cents, variances, f0_hz, 0.01)
    return f0_hz * math.pow(2, first / 1200), doubt, s


@kernel
def _drift(recent: Array, found: Array, variances: Array) -> tuple[float, float]:
    """How many cents the newest frames lie from the mean, and how sure that is."""
    total, squares, trust = 0.0, 0.0, 1e-9
    for i in range(PARTIALS):
        if recent[i, ERROR_HZ] < LOST_HZ and variances[i] < UNKNOWN:
            weight = 1 / ((CENTS * recent[i, ERROR_HZ] / recent[i, MEAN_HZ]) ** 2 + 0.1)
            cents = CENTS * (recent[i, MEAN_HZ] / found[i, MEAN_HZ] - 1)
            total, squares, trust = (
                total + weight * cents,
                squares + weight * cents**2,
                trust + weight,
            )
    drift = total / trust
    return drift, math.sqrt(1 / trust + 0.1 * max(squares / trust - drift**2, 0.0))


@kernel
def measure(
    trail: Array,
    newest: int,
    span: int,
    quick: int,
    settled: int,
    hop_s: float,
    window_s: float,
    f0_hz: float,
    is_seen: bool,
    partials_hz: Array,
    lines: Array,
    most: int,
) -> tuple[float, float, float, float, float, float]:
    """Over `span` frames and the `most` lowest partials, whose `partials_hz` it brings up to date.

    `settled` frames since its attack tell how much it is disturbed.
    Returns the Hz and its uncertainty in cents; the drift of the last `quick` frames and its
    uncertainty; the loudest partial's flutter in cents; and the power that still rings at the
    known frequencies.
    """
    length_s, ringing = span * hop_s + window_s, 0.0
    found = follow_peaks(trail, newest, span, hop_s, window_s)
    flutters_hz, loudest_one = np.zeros(PARTIALS), 0
    for i in range(PARTIALS):
        if found[i, ERROR_HZ] < LOST_HZ:
            flutters_hz[i] = flutter_hz(trail, newest, settled, quick, hop_s, i)
            found[i, ERROR_HZ] += SLIP * flutters_hz[i]
            loudest_one = i if found[i, LEVEL] > found[loudest_one, LEVEL] else loudest_one
    variances = _variances(found, length_s, lines, most * is_seen)
    hz, doubt, s = _fit(found, variances, f0_hz)
    if span >= MIN_FRAMES and doubt > CLEAN_CENTS:
        narrow = listen_at(trail, newest, span, hop_s, partials_hz)
        rival, loudest = _variances(narrow, length_s, lines, most), narrow[:, LEVEL].max()
        for i in range(PARTIALS):
            if narrow[i, LEVEL] <= WEAKEST * loudest:
                rival[i] = UNKNOWN
            elif rival[i] < SURE_VARIANCE and narrow[i, RECENT] > 0.25 * narrow[i, LEVEL]:
                ringing += narrow[i, RECENT] ** 2
        for i in range(PARTIALS):
            if ringing:  # the note is steady, so a peak that lies elsewhere has been pulled there
                variances[i] += (CENTS * (found[i, MEAN_HZ] / narrow[i, MEAN_HZ] - 1)) ** 2
            if rival[i] < min(variances[i], UNKNOWN):
                variances[i] = rival[i]
                for column in range(4):
                    found[i, column] = narrow[i, column]
        hz, doubt, s = _fit(found, variances, f0_hz)
    for i in range(PARTIALS):
        usual_hz = (i + 1) * hz * math.pow(2, s * i * (i + 2) / 1200)
        partials_hz[i] = found[i, MEAN_HZ] if variances[i] < UNKNOWN else usual_hz
    recent = follow_peaks(trail, newest, min(quick, span), hop_s, window_s)
    for i in range(PARTIALS):
        recent[i, ERROR_HZ] += flutters_hz[i]
    drift, drift_doubt = _drift(recent, found, variances)
    flutter_cents = CENTS * flutters_hz[loudest_one] / partials_hz[loudest_one]
    return hz, doubt, drift, drift_doubt, flutter_cents, ringing


@kernel
def centre_of_beats(trail: Array, newest: int, span: int, most: int) -> float:
    """The mean frequency by power, in which the phase's leap at each null has no weight."""
    total, trust, at = 0.0, 1e-30, newest % len(trail)
    for back in range(span):
        before = at - 1 if at else len(trail) - 1
        for i in range(most):
            weight = (
                (trail[at, i, HEIGHT] * trail[before, i, HEIGHT]) ** 2 * (back + 1) * (span - back)
            )
            total, trust = total + weight * trail[at, i, FREQUENCY] / (i + 1), trust + weight
        at = before
    return total / trust
