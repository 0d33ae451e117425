"""Two-way mismatch for one voice (Maher and Beauchamp 1994, section II.A)."""

import math
from typing import NamedTuple

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, HZ, find_peaks, largest_first
from ..proposals import offer
from ..spectral import SpectralMethod


class Rule(NamedTuple):
    """What one voice and a duet weigh differently."""

    rho: float
    predicted: int  # the most partials of one trial
    worst_miss: float  # that one partial is charged, in Hz times f^-p


P, Q, R = 0.5, 1.4, 0.5
SOLO = Rule(1 / 3, 10, 1e9)  # ten is the authors' practice; the equations alone have no limit
MEASURED = 12
WEAKEST_PEAK = 0.03
SEMITONE = 2 ** (1 / 12)
FINEST_STEP = 1.002  # the judge refines further, from the partials
RUNNERS_UP = 3
F, A, ROOT = range(3)  # the columns of a measured partial: f_k, A_k / A_max and f_k^-p


@kernel
def measured_partials(peaks: Array) -> Array:
    """Step 1."""
    partials = np.empty((len(peaks), 3))
    largest = peaks[:, AMPLITUDE].max() if len(peaks) else 1.0
    for k in range(len(peaks)):
        partials[k, F], partials[k, A] = peaks[k, HZ], peaks[k, AMPLITUDE] / largest
        partials[k, ROOT] = peaks[k, HZ] ** -P
    return partials


_NUMBER_ROOTS = np.arange(1, 257) ** -P


@kernel
def _weighted(relative_miss: float, amplitude: float, rule: Rule) -> float:
    """E_w of eq. 1 and 2, given the miss in Hz times f^-p."""
    miss = min(relative_miss, rule.worst_miss)
    return miss + amplitude * (Q * miss - R)


@kernel
def predicted_to_measured(partials: Array, f0_hz: float, rule: Rule) -> tuple[float, int]:
    """Eq. 1, and N."""
    # The 0.05 is not in step 2: without it, a trial a hair too low predicts one partial more.
    count = math.ceil(partials[-1, F] / f0_hz - 0.05)
    count = max(1, min(count, rule.predicted, len(_NUMBER_ROOTS)))
    total, k, root = 0.0, 0, f0_hz**-P
    for n in range(count):
        hz = (n + 1) * f0_hz
        while k + 1 < len(partials) and partials[k + 1, F] + partials[k, F] < 2 * hz:
            k += 1
        miss = abs(hz - partials[k, F]) * root * _NUMBER_ROOTS[n]
        total += _weighted(miss, partials[k, A], rule)
    return total, count


@kernel
def measured_to_predicted(partials: Array, f0_hz: float, other_hz: float, rule: Rule) -> float:
    """Eq. 2, against the harmonics of two trials; for one voice, give it twice.

    All their harmonics count, not only the predicted ones, or a bright low note would lose.
    """
    total = 0.0
    for k in range(len(partials)):
        hz = partials[k, F]
        miss = abs(hz - max(1.0, np.floor(hz / f0_hz + 0.5)) * f0_hz)
        other = abs(hz - max(1.0, np.floor(hz / other_hz + 0.5)) * other_hz)
        total += _weighted(min(miss, other) * partials[k, ROOT], partials[k, A], rule)
    return total


@kernel
def total_error(partials: Array, f0_hz: float, other_hz: float, rule: Rule) -> float:
    """Eq. 3. With `other_hz`, the predicted partials are those of both voices (section II.B)."""
    forward, count = predicted_to_measured(partials, f0_hz, rule)
    if other_hz:
        other_forward, other_count = predicted_to_measured(partials, other_hz, rule)
        forward, count = forward + other_forward, count + other_count
    backward = measured_to_predicted(partials, f0_hz, other_hz or f0_hz, rule)
    return forward / count + rule.rho * backward / len(partials)


@kernel
def sweep(partials: Array, low_hz: float, high_hz: float, other_hz: float, rule: Rule) -> Array:
    """Step through a range in semitones, then close in on each local minimum.

    Returns rows of (Hz, error), the best first.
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
            minima[count, 0], minima[count, 1], count = hz, error, count + 1
    return minima[largest_first(-minima[:count, 1], 1 + RUNNERS_UP)]


@kernel
def _propose(magnitudes: Array, bin_hz: float, fmin_hz: float, fmax_hz: float, out: Array) -> None:
    for frame in range(len(magnitudes)):
        out[frame, 0, 0] = 0
        peaks = find_peaks(magnitudes[frame], bin_hz, 2.0, WEAKEST_PEAK, MEASURED)
        if len(peaks):
            minima = sweep(measured_partials(peaks), fmin_hz, fmax_hz, 0.0, SOLO)
            for rank in range(len(minima)):
                offer(
                    out[frame], minima[rank, 0], 1 / (1 + minima[rank, 1] - minima[0, 1]), rank == 0
                )


class Estimator(SpectralMethod):
    thresholds = (0.38, 0.12)  # one voice has no rivals, and a sung note fades in and out

    def propose(self, count: int) -> None:
        magnitudes, settings = self.spectrum.magnitudes.array[:count], self.settings
        _propose(
            magnitudes,
            self.spectrum.bin_hz,
            settings.lowest_hz,
            settings.fmax,
            self.candidates.array,
        )
