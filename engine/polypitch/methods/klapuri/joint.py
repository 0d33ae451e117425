"""Joint estimation: the set of candidates that inhibit one another least (Klapuri 2006, 2.5)."""

import math

import numpy as np

from polypitch_native.klapuri import HARMONICS
from polypitch_native.klapuri import constants as paper_constants

from ...dsp.jit import Array, kernel
from ...dsp.peaks import largest_first, lobe
from ..proposals import offer, same_pitch
from ..settings import Settings
from ..table import MAX_POLYPHONY
from . import direct

CANDIDATES = 100  # the paper's I, which is also the width of the beam
GAMMA = 0.73  # of the polyphony rule, eq. 12
SLACK = 0.12  # of the best salience; the paper keeps I sets however far behind, at thrice the cost
FINALISTS = 8  # sets whose exact goodness is computed; I in the paper
SPARES = 4
LOBE_BINS = 3
FORBIDDEN = 1e12  # inhibition between two maxima of one pitch, which the paper would both count
_MARKS = np.random.default_rng(0).integers(1 << 62, size=CANDIDATES)  # their XOR names a set


@kernel
def describe(
    y: Array, f0_hz: Array, half_leaf: float, bin_hz: float, constants: Array, z: Array
) -> tuple[Array, Array]:
    """Return each candidate's bins k(i, m) and terms g |Y(k)|, and fill z[k, i] with Z_i(k)."""
    alpha_hz, beta_hz, d = constants[0], constants[1], constants[2]
    shape = np.array([lobe(offset / 2) for offset in range(-LOBE_BINS, LOBE_BINS + 1)], np.float32)
    bins = np.zeros((len(f0_hz), HARMONICS + 1), np.uint32)  # each row ends at a 0
    terms = np.zeros((len(f0_hz), HARMONICS), np.float32)
    z[:] = 0
    for i in range(len(f0_hz)):
        for m in range(HARMONICS):
            centre = (m + 1) * f0_hz[i] / bin_hz
            best, last = int(centre / half_leaf + 0.5), int(centre * half_leaf + 0.5)  # eq. 4
            if last + LOBE_BINS >= len(y):
                break
            for k in range(best + 1, last + 1):
                best = k if y[k] > y[best] else best
            g = (f0_hz[i] + alpha_hz) / ((m + 1) * f0_hz[i] + beta_hz)  # eq. 7
            bins[i, m], terms[i, m] = best, g * y[best]
            for k in range(max(0, best - LOBE_BINS), best + LOBE_BINS + 1):
                z[k, i] += d / 2 * g * shape[k - best + LOBE_BINS]
    return bins, terms


@kernel
def mutual_inhibition(f0_hz: Array, bins: Array, terms: Array, z: Array) -> Array:
    """Inh(i, j) + Inh(j, i), eq. 11."""
    count = len(bins)
    inhibition = np.zeros((count, count), np.float32)
    for i in range(count):
        row = inhibition[i]
        for m in range(HARMONICS):
            if not bins[i, m]:
                break
            term, others = terms[i, m], z[bins[i, m]]
            for j in range(count):
                row[j] += term * others[j]
    for i in range(count):
        for j in range(i + 1):
            both = (
                FORBIDDEN if same_pitch(f0_hz[i], f0_hz[j]) else inhibition[i, j] + inhibition[j, i]
            )
            inhibition[i, j] = inhibition[j, i] = both
    return inhibition


@kernel
def goodness(members: Array, bins: Array, terms: Array, z: Array) -> float:
    """G, eq. 9."""
    total = 0.0
    for i in members:
        for m in range(HARMONICS):
            k, term = bins[i, m], terms[i, m]
            if not k:
                break
            for j in members:
                term *= 1 - z[k, j] if j != i else np.float32(1)
            total += term
    return total


@kernel
def extend(
    sets: Array, bounds: Array, gains: Array, inhibition: Array, slack: float
) -> tuple[Array, Array, Array]:
    """Steps 2 and 3: the best distinct sets with one more member, by the lower bound of eq. 10.

    gains[c, i] is what candidate i would add to the bound of set c. Sets more than `slack` behind
    the best are dropped.
    """
    found, marks = np.empty(gains.size), np.empty(gains.size, np.int64)
    origins, count = np.empty(gains.size, np.int64), 0
    least = max(bounds[0] + gains[0].max() - slack, -FORBIDDEN / 2)
    for c in range(len(sets)):
        mark, row = 0, gains[c]
        for member in sets[c]:
            mark ^= _MARKS[member]
        needed = np.float32(least - bounds[c])
        for i in range(len(row)):
            if row[i] > needed:
                seen, own = 0, mark ^ _MARKS[i]
                for other in range(count):
                    seen += marks[other] == own
                found[count], marks[count] = bounds[c] + row[i], own
                origins[count] = c * CANDIDATES + i
                count += seen == 0
    order, size = largest_first(found[:count], CANDIDATES), sets.shape[1]
    new_sets = np.empty((len(order), size + 1), np.uint32)
    new_gains = np.empty((len(order), gains.shape[1]), np.float32)
    for n in range(len(order)):
        c, i = divmod(origins[order[n]], CANDIDATES)
        for place in range(size):
            new_sets[n, place] = sets[c, place]
        new_sets[n, size] = i
        new, old, inhibited = new_gains[n], gains[c], inhibition[i]
        for j in range(len(new)):
            new[j] = old[j] - inhibited[j]
    return new_sets, found[order], new_gains


@kernel
def best_set(bins: Array, terms: Array, z: Array, inhibition: Array, polyphony: int) -> Array:
    """The beam search. With `polyphony` 0, sets grow for as long as eq. 12 does."""
    sets, bounds = np.zeros((1, 0), np.uint32), np.zeros(1)
    gains = terms.sum(axis=1).reshape(1, -1)
    best: Array = sets[0]
    best_score, slack = 0.0, SLACK * float(gains.max())
    for size in range(1, (polyphony or MAX_POLYPHONY) + 1):
        sets, bounds, gains = extend(sets, bounds, gains, inhibition, slack)
        if not len(sets):
            break
        winner, highest = 0, 0.0
        for c in range(min(len(sets), FINALISTS) if size >= polyphony else 1):  # step 5
            value = goodness(sets[c], bins, terms, z)
            if value > highest:
                winner, highest = c, value
        score = highest / math.pow(size, GAMMA)
        if not polyphony and score <= best_score:
            break
        best, best_score = sets[winner], score
    return best


@kernel
def _offer_with_spares(
    members: Array, f0_hz: Array, terms: Array, inhibition: Array, out: Array
) -> None:
    """List the set, and then the candidates that would add most to it, each with what it adds."""
    gains = terms.sum(axis=1)
    members = members[largest_first(gains[members], len(members))]
    for rank in range(len(members) + SPARES):
        i = np.int64(members[rank]) if rank < len(members) else np.argmax(gains)
        if rank < len(members) or gains[i] > 0:
            offer(out, f0_hz[i], float(gains[i]), rank < len(members))
            gains -= inhibition[i]


@kernel
def _propose(
    whitened: Array, saliences: Array, leaf_hz: Array, bin_hz: float, constants: Array, polyphony: int,
    z: Array, out: Array,
) -> None:  # fmt: skip
    half_leaf = math.sqrt(leaf_hz[1] / leaf_hz[0])
    for frame in range(len(saliences)):
        out[frame, 0, 0] = 0
        f0_hz = leaf_hz[direct.highest_maxima(saliences[frame], CANDIDATES)]
        if len(f0_hz):
            bins, terms = describe(whitened[frame], f0_hz, half_leaf, bin_hz, constants, z)
            inhibition = mutual_inhibition(f0_hz, bins, terms, z)
            members = best_set(bins, terms, z, inhibition, polyphony)
            _offer_with_spares(members, f0_hz, terms, inhibition, out[frame])


class Estimator(direct.Estimator):
    thresholds = (0.55, 0.22)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        paper = paper_constants(settings.frame_ms)
        self._constants = np.array([paper.alpha_hz, paper.beta_hz, paper.d])
        self._z = np.zeros((self.spectrum.bins, CANDIDATES), np.float32)

    def propose(self, count: int) -> None:
        self.measure_salience(count)
        _propose(
            self.whitened.array, self.saliences.array[:count], self.salience.leaf_hz,
            self.spectrum.bin_hz, self._constants, self.settings.polyphony or 0, self._z,
            self.candidates.array,
        )  # fmt: skip
