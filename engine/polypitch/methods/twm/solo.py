"""Two-way mismatch for one voice (Maher and Beauchamp 1994, section II.A).

The error of a trial F0 measures how far its harmonics (the predicted partials) lie from the
spectral peaks (the measured partials), and the reverse. `duet` uses these kernels for two voices.
"""

import math
from typing import NamedTuple

import numpy as np

from ...dsp.jit import Array, kernel, subroutine
from ...dsp.peaks import AMPLITUDE, HZ, find_peaks, largest_first
from ..candidates import add_candidate, clear_candidates
from ..spectral import SpectralMethod


class MismatchRule(NamedTuple):
    """The parameters of the mismatch error that differ between one voice and a duet."""

    rho: float  # ρ of eq. 3, the weight of the measured-to-predicted error
    predicted: int  # the maximum of N, the number of predicted partials
    max_distance: float  # the cap on one partial's weighted distance Δf · f^-p


P, Q, R = 0.5, 1.4, 0.5  # p, q and r of eq. 1 and 2
# The authors use ten predicted partials in practice, although their equations set no limit.
SOLO = MismatchRule(rho=1 / 3, predicted=10, max_distance=1e9)
MAX_MEASURED = 12  # the maximum of K, the number of measured partials
MIN_PEAK_RATIO = 0.03  # as a fraction of the highest peak
# This is subtracted from f_max / F0 before it is rounded up to N. The paper's step 2 has no
# margin, so there a trial F0 that is slightly too low predicts one partial too many.
COUNT_MARGIN = 0.05
SEMITONE = 2 ** (1 / 12)
FINEST_STEP = 1.002  # The search can stop here, because the post-filter refines the pitch further.
RUNNERS_UP = 3  # candidates listed for the post-filter after the best
F_K, A_K, WEIGHT = range(3)  # the columns of a measured partial: f_k, A_k / A_max and f_k^-p
F0, ERROR = range(2)  # the columns of a minimum of the error
_HARMONIC_WEIGHTS = np.arange(1, 257) ** -P  # n^-p for harmonic n


@kernel
def measured_partials(peaks: Array) -> Array:
    """Return a row of (F_K, A_K, WEIGHT) for each spectral peak (step 1)."""
    partials = np.empty((len(peaks), 3))
    largest = 0.0
    for k in range(len(peaks)):  # numba takes a second to compile an array's `max`
        largest = max(largest, peaks[k, AMPLITUDE])
    for k in range(len(peaks)):
        partials[k, F_K], partials[k, A_K] = peaks[k, HZ], peaks[k, AMPLITUDE] / largest
        partials[k, WEIGHT] = peaks[k, HZ] ** -P
    return partials


@subroutine
def _error_weighting(weighted_distance: float, amplitude: float, rule: MismatchRule) -> float:
    """Return E_w of eq. 1 and 2, given Δf · f^-p and the amplitude relative to A_max."""
    distance = min(weighted_distance, rule.max_distance)
    return distance + amplitude * (Q * distance - R)


@subroutine
def predicted_to_measured(partials: Array, f0_hz: float, rule: MismatchRule) -> tuple[float, int]:
    """Return Err_p→m (eq. 1) and the number of predicted partials N (steps 2 to 4)."""
    count = math.ceil(partials[-1, F_K] / f0_hz - COUNT_MARGIN)
    count = max(1, min(count, rule.predicted, len(_HARMONIC_WEIGHTS)))
    total, k, f0_weight = 0.0, 0, f0_hz**-P
    for n in range(count):
        hz = (n + 1) * f0_hz
        # Advance k to the measured partial that is nearest to this harmonic.
        while k + 1 < len(partials) and partials[k + 1, F_K] + partials[k, F_K] < 2 * hz:
            k += 1
        distance = abs(hz - partials[k, F_K]) * f0_weight * _HARMONIC_WEIGHTS[n]
        total += _error_weighting(distance, partials[k, A_K], rule)
    return total, count


@subroutine
def measured_to_predicted(
    partials: Array, f0_hz: float, other_hz: float, rule: MismatchRule
) -> float:
    """Return Err_m→p (eq. 2) against the harmonics of two F0s. For one voice, pass its F0 twice.

    All harmonics count, not only the N predicted ones. Otherwise a bright low note would lose.
    """
    total = 0.0
    for k in range(len(partials)):
        hz = partials[k, F_K]
        distance = abs(hz - max(1.0, np.floor(hz / f0_hz + 0.5)) * f0_hz)
        other = abs(hz - max(1.0, np.floor(hz / other_hz + 0.5)) * other_hz)
        weighted_distance = min(distance, other) * partials[k, WEIGHT]
        total += _error_weighting(weighted_distance, partials[k, A_K], rule)
    return total


@kernel
def total_error(partials: Array, f0_hz: float, other_hz: float, rule: MismatchRule) -> float:
    """Return Err_total (eq. 3). `other_hz` is the second voice's F0 (section II.B), or 0."""
    forward, count = predicted_to_measured(partials, f0_hz, rule)
    if other_hz:
        other_forward, other_count = predicted_to_measured(partials, other_hz, rule)
        forward, count = forward + other_forward, count + other_count
    backward = measured_to_predicted(partials, f0_hz, other_hz or f0_hz, rule)
    return forward / count + rule.rho * backward / len(partials)


@subroutine
def sweep(
    partials: Array, low_hz: float, high_hz: float, other_hz: float, rule: MismatchRule
) -> Array:
    """Return the lowest minima of the error as rows of (F0, ERROR), best first.

    The search steps through the range in semitones, then halves the step around each local minimum.
    """
    steps = math.ceil(math.log(high_hz / low_hz) / math.log(SEMITONE)) + 1
    trials, errors = np.empty(steps), np.empty(steps)
    for i in range(steps):
        trials[i] = min(trials[i - 1] * SEMITONE, high_hz) if i else low_hz
        errors[i] = total_error(partials, trials[i], other_hz, rule)
    minima, count = np.empty((steps, 2)), 0
    for i in range(steps):
        if errors[i] <= errors[max(i - 1, 0)] and errors[i] <= errors[min(i + 1, steps - 1)]:
            hz, error, step = trials[i], errors[i], math.sqrt(SEMITONE)
            while step > FINEST_STEP:
                for trial in (max(hz / step, low_hz), min(hz * step, high_hz)):
                    trial_error = total_error(partials, trial, other_hz, rule)
                    if trial_error < error:
                        hz, error = trial, trial_error
                step = math.sqrt(step)
            minima[count, F0], minima[count, ERROR] = hz, error
            count += 1
    return minima[largest_first(-minima[:count, ERROR], 1 + RUNNERS_UP)]


@kernel
def _propose(magnitudes: Array, bin_hz: float, fmin_hz: float, fmax_hz: float, out: Array) -> None:
    for frame in range(len(magnitudes)):
        clear_candidates(out[frame])
        peaks = find_peaks(magnitudes[frame], bin_hz, MIN_PEAK_RATIO, MAX_MEASURED)
        if len(peaks):
            minima = sweep(measured_partials(peaks), fmin_hz, fmax_hz, 0.0, SOLO)
            for rank in range(len(minima)):
                strength = 1 / (1 + minima[rank, ERROR] - minima[0, ERROR])
                add_candidate(out[frame], minima[rank, F0], strength, rank == 0)


class Estimator(SpectralMethod):
    """The `twm` method."""

    # These are low because a single voice has no competing pitches, and sung notes fade in and out.
    start_probability, stop_probability = 0.38, 0.12

    def propose(self, count: int) -> None:
        magnitudes, bin_hz = self.spectrum.magnitudes.array[:count], self.spectrum.bin_hz
        settings = self.settings
        _propose(magnitudes, bin_hz, settings.lowest_hz, settings.fmax, self.candidates.array)
