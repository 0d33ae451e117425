"""Finds the set of hypotheses with the best score, and how many there are."""

from typing import NamedTuple

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, largest_first
from ..proposals import offer
from . import score
from .hypotheses import candidates
from .peaks import observe

CANDIDATES = 20
BEAM = 5  # the paper tries every combination, which is 38,760 for six notes
MAX_NOTES = 10
SPARES = 2  # sizes tried beyond the chosen one
MIN_GAIN = 0.025  # one more note must lower the score by this share; the paper is given the number


class Constants(NamedTuple):
    """What the paper leaves to an evolutionary search. p_har is 1."""

    p_mbw: float
    p_dur: float
    p_dev: float
    alpha: float
    attenuation: float  # exponent on harmonics above the third, in the indicator D
    compression: float  # exponent on the weights of DEV
    flattening: float  # exponent on all peak amplitudes; 1 in the paper


@kernel
def best_sets(
    peaks: Array, sequences: Array, deviations: Array, constants: Constants,
    lobe_hz: float, polyphony: int, beam: int,
) -> tuple[Array, int]:  # fmt: skip
    """Row n holds the best set of n + 1 members. Also returns the size that is chosen."""
    weights = score.time_weights(peaks, lobe_hz, constants.compression)
    normaliser = score.duration_normaliser(peaks)
    largest = min(len(sequences), MAX_NOTES + SPARES)
    space = score.workspace(len(peaks), largest)
    winners, sets = np.zeros((largest, largest), np.int64), np.zeros((1, largest), np.int64)
    chosen, best = 0, 1e30
    for size in range(1, largest + 1):
        trials = np.empty((len(sets) * len(sequences), largest), np.int64)
        scores, masks, count = np.empty(len(trials)), np.zeros(len(trials), np.int64), 0
        for parent in sets:
            mask = 0
            for member in parent[: size - 1]:
                mask |= 1 << member
            for new in range(len(sequences)):
                fresh = not mask >> new & 1
                for other in masks[:count]:
                    fresh &= other != mask | 1 << new
                if not fresh:
                    continue
                for place in range(size):
                    trials[count, place] = parent[place] if place < size - 1 else new
                har, mbw, dur, dev = score.criteria(
                    peaks, sequences, deviations, trials[count, :size], weights, normaliser, space
                )
                # Eq. 9, without the division that does not change the order.
                scores[count] = (
                    har + constants.p_mbw * mbw + constants.p_dur * dur + constants.p_dev * dev
                )
                masks[count], count = mask | 1 << new, count + 1
        order = largest_first(-scores[:count], beam)
        sets = trials[order]
        for place in range(size):
            winners[size - 1, place] = sets[0, place]
        improves = chosen == size - 1 and scores[order[0]] < best * (1 - MIN_GAIN)
        if size <= (polyphony or improves * MAX_NOTES):
            chosen, best = size, scores[order[0]]
        elif size >= chosen + SPARES:
            return winners[:size], chosen
    return winners, chosen


@kernel
def propose(
    spectrum: Array, ramped: Array, magnitudes: Array, bin_hz: float, range_hz: tuple[float, float],
    constants: Constants, polyphony: int, out: Array,
) -> None:  # fmt: skip
    out[0, 0] = 0
    peaks, lobe_hz = observe(spectrum, ramped, magnitudes, bin_hz), 4 * bin_hz
    if not len(peaks):
        return
    largest = peaks[:, AMPLITUDE].max()
    for i in range(len(peaks)):
        peaks[i, AMPLITUDE] = (peaks[i, AMPLITUDE] / largest) ** constants.flattening
    f0_hz, sequences, deviations = candidates(
        peaks, range_hz[0], range_hz[1], constants.alpha, constants.attenuation, lobe_hz, CANDIDATES
    )
    if not len(f0_hz):
        return
    winners, chosen = best_sets(peaks, sequences, deviations, constants, lobe_hz, polyphony, BEAM)
    matched = np.empty(len(peaks) + 1)
    for size in (chosen, len(winners), max(1, chosen - 1)):
        members, unexplained = winners[size - 1, :size], 1.0
        for rank in range(size):  # a member's strength is what it explains after those before it
            left = score.harmonicity(peaks, sequences, deviations, members[: rank + 1], matched)
            offer(out, f0_hz[members[rank]], unexplained - left, size == chosen)
            unexplained = left
