"""F0 candidates and their hypothetical partial sequences (Yeh and Röbel 2004, 3.1.2 and 3.1.3)."""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, HZ, largest_first, nearest
from ..proposals import same_pitch
from .peaks import CORRELATION

PARTIALS = 24
GRID_STEP = 2 ** (1 / 48)
WIDEST_TOLERANCE = 0.2  # of F0; the paper's interval would cover everything above harmonic 1 / 2α


@kernel
def match(
    peaks: Array, f0_hz: float, alpha: float, lobe_hz: float, sequence: Array, deviation: Array
) -> None:
    """Fill `sequence` with each partial's peak (-1 for none) and `deviation` with its d (eq. 2)."""
    model_hz, closest, previous = 0.0, 0, 0.0
    for h in range(PARTIALS):
        model_hz += f0_hz
        closest = nearest(peaks, model_hz, closest)
        tolerance_hz = min(alpha * model_hz + 0.1 * lobe_hz, WIDEST_TOLERANCE * f0_hz)
        chosen = closest
        # The other candidate is the peak across the harmonic, if its main lobe covers it.
        across = closest + (1 if peaks[closest, HZ] < model_hz else -1)
        if (
            h
            and 0 <= across < len(peaks)
            and abs(peaks[across, HZ] - model_hz) < min(lobe_hz, tolerance_hz)
        ):
            smoother = abs(peaks[across, AMPLITUDE] - previous) < abs(
                peaks[closest, AMPLITUDE] - previous
            )
            chosen = across if smoother else closest
        deviation[h] = min(1.0, abs(peaks[chosen, HZ] - model_hz) / tolerance_hz)
        sequence[h] = chosen if deviation[h] < 1 else -1
        if deviation[h] < 1:
            # The paper moves the model all the way to the peak, and a stranger's peak derails it.
            model_hz += (1 - deviation[h]) * (peaks[chosen, HZ] - model_hz)
            previous = peaks[chosen, AMPLITUDE]


@kernel
def _off_the_grid(peaks: Array, f0_hz: float, sequence: Array, deviation: Array) -> float:
    """The F0 that the low partials agree on, so that the score does not depend on the tuning."""
    total, weights = 0.0, 1e-30
    for h in range(5):
        if sequence[h] >= 0:
            weight = peaks[sequence[h], AMPLITUDE] * (1 - deviation[h])
            total, weights = total + weight * peaks[sequence[h], HZ] / (h + 1), weights + weight
    return min(max(total / weights, f0_hz / GRID_STEP), f0_hz * GRID_STEP)


@kernel
def candidates(
    peaks: Array,
    fmin_hz: float,
    fmax_hz: float,
    alpha: float,
    attenuation: float,
    lobe_hz: float,
    most: int,
) -> tuple[Array, Array, Array]:
    """The best local minima of the indicator D: their Hz, sequences and deviations."""
    steps = math.ceil(math.log(fmax_hz / fmin_hz) / math.log(GRID_STEP)) + 1
    favour = np.minimum(1.0, (3 / np.arange(1, PARTIALS + 1)) ** attenuation)  # footnote 1
    f0_hz, harmonicity = (
        fmin_hz * GRID_STEP ** np.arange(steps),
        np.zeros(steps + 1),
    )  # this is 1 - D
    sequences, deviations = np.empty((steps, PARTIALS), np.int64), np.empty((steps, PARTIALS))
    for i in range(steps):
        match(peaks, f0_hz[i], alpha, lobe_hz, sequences[i], deviations[i])
        for h in range(PARTIALS):
            peak = sequences[i, h]
            if peak >= 0:
                weight = peaks[peak, CORRELATION] * peaks[peak, AMPLITUDE] * favour[h]
                harmonicity[i] += weight * (1 - deviations[i, h])

    maxima = np.zeros(steps)
    for i in range(steps):
        # A candidate with neither of its first two partials is only a common subharmonic.
        rooted = max(sequences[i, 0], sequences[i, 1]) >= 0
        if rooted and harmonicity[i - 1] <= harmonicity[i] >= harmonicity[i + 1]:
            maxima[i] = harmonicity[i]
    chosen, count = np.empty(most, np.int64), 0
    for i in largest_first(maxima, 2 * most):
        wanted = count < most and maxima[i] > 0
        for other in chosen[:count]:
            wanted = wanted and not same_pitch(f0_hz[i], f0_hz[other])
        if wanted:
            f0_hz[i] = _off_the_grid(peaks, f0_hz[i], sequences[i], deviations[i])
            match(peaks, f0_hz[i], alpha, lobe_hz, sequences[i], deviations[i])
            chosen[count], count = i, count + 1
    return f0_hz[chosen[:count]], sequences[chosen[:count]], deviations[chosen[:count]]
