"""Joint estimation: the set of candidates that inhibit one another least (Klapuri 2006, 2.5).

The arrays follow the paper. For candidate i and partial m, bins[i, m] is k(i, m), and terms[i, m]
is g(τ_i, m) |Y(k(i, m))|, so a row of `terms` sums to the candidate's salience. z[k, i] is the
candidate's spectrum Z_i(k), and `y` is the whitened magnitude spectrum |Y|.
"""

import math
from typing import NamedTuple

import numpy as np

from polypitch_native.klapuri import HARMONICS, paper_constants

from ...dsp.jit import Array, kernel, subroutine
from ...dsp.peaks import PADDING, hann_transform, largest_first
from ..candidates import add_candidate, clear_candidates, same_pitch
from ..settings import Settings
from ..table import MAX_POLYPHONY
from . import direct

MAX_CANDIDATES = 100  # the paper's I, which is also the width of the beam
GAMMA = 0.73  # of the polyphony rule, eq. 12
# A set is dropped once it trails the best set by this fraction of the highest salience. The paper
# keeps I sets however far they trail, which takes three times as long.
BEAM_MARGIN = 0.12
FINALISTS = 8  # For speed, only this many sets get their exact goodness. The paper takes all I.
RUNNERS_UP = 4  # candidates listed for the post-filter after the best set
LOBE_BINS = 3  # on each side of a partial in Z
# The inhibition between two maxima of the same pitch. The paper would count them as two notes.
FORBIDDEN = 1e12
# The XOR of its members' hashes identifies a set, whatever their order.
_HASHES = np.random.default_rng(0).integers(1 << 62, size=MAX_CANDIDATES)


class Parameters(NamedTuple):
    """The paper's α, β and d, the width of an FFT bin, and the number of notes (0 if unknown)."""

    alpha_hz: float
    beta_hz: float
    d: float
    bin_hz: float
    polyphony: int  # the number of pitches that the user has fixed, or 0 to estimate it


@kernel
def candidate_spectra(
    y: Array, f0_hz: Array, half_step: float, params: Parameters, z: Array
) -> tuple[Array, Array]:
    """Return `bins` and `terms`, and fill `z`. `half_step` is half a grid step, as a ratio."""
    offsets = range(-LOBE_BINS, LOBE_BINS + 1)
    shape = np.array([hann_transform(offset / PADDING) for offset in offsets], np.float32)
    bins = np.zeros((len(f0_hz), HARMONICS + 1), np.uint32)  # A 0 marks the end of each row.
    terms = np.zeros((len(f0_hz), HARMONICS), np.float32)
    z[:] = 0
    for i in range(len(f0_hz)):
        for m in range(HARMONICS):
            centre = (m + 1) * f0_hz[i] / params.bin_hz
            # Find the highest bin in the range κ of eq. 4.
            best, last = int(centre / half_step + 0.5), int(centre * half_step + 0.5)
            if last + LOBE_BINS >= len(y):
                break
            for k in range(best + 1, last + 1):
                best = k if y[k] > y[best] else best
            g = (f0_hz[i] + params.alpha_hz) / ((m + 1) * f0_hz[i] + params.beta_hz)  # eq. 7
            bins[i, m], terms[i, m] = best, g * y[best]
            for k in range(max(0, best - LOBE_BINS), best + LOBE_BINS + 1):
                z[k, i] += params.d / 2 * g * shape[k - best + LOBE_BINS]
    return bins, terms


@kernel
def mutual_inhibition(f0_hz: Array, bins: Array, terms: Array, z: Array) -> Array:
    """Return the symmetric matrix Inh(i, j) + Inh(j, i), with Inh from eq. 11."""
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
            both = inhibition[i, j] + inhibition[j, i]
            is_duplicate = same_pitch(f0_hz[i], f0_hz[j])
            inhibition[i, j] = inhibition[j, i] = FORBIDDEN if is_duplicate else both
    return inhibition


@kernel
def goodness(members: Array, bins: Array, terms: Array, z: Array) -> float:
    """Return the exact goodness G of a set of candidates (eq. 9)."""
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


@subroutine
def extend_sets(
    sets: Array, bounds: Array, gains: Array, inhibition: Array, margin: float
) -> tuple[Array, Array, Array]:
    """Return `sets`, `bounds` and `gains` for the best sets with one more member (steps 2 and 3).

    bounds[c] is the lower bound on the goodness of set c (eq. 10), highest first. gains[c, i] is
    what candidate i would add to it. Sets more than `margin` behind the best are dropped.
    """
    new_bounds, hashes = np.empty(gains.size), np.empty(gains.size, np.int64)
    origins, count = np.empty(gains.size, np.int64), 0
    min_bound = max(bounds[0] + gains[0].max() - margin, -FORBIDDEN / 2)
    for c in range(len(sets)):
        parent_hash, row = 0, gains[c]
        for member in sets[c]:
            parent_hash ^= _HASHES[member]
        needed = np.float32(min_bound - bounds[c])
        for i in range(len(row)):
            if row[i] > needed:
                duplicates, new_hash = 0, parent_hash ^ _HASHES[i]
                for other in range(count):
                    duplicates += hashes[other] == new_hash
                # A duplicate is written too, but is not counted, so the next set overwrites it.
                new_bounds[count], hashes[count] = bounds[c] + row[i], new_hash
                origins[count] = c * MAX_CANDIDATES + i  # packs the parent set and the new member
                count += duplicates == 0
    order, size = largest_first(new_bounds[:count], MAX_CANDIDATES), sets.shape[1]
    new_sets = np.empty((len(order), size + 1), np.uint32)
    new_gains = np.empty((len(order), gains.shape[1]), np.float32)
    for n in range(len(order)):
        c, i = divmod(origins[order[n]], MAX_CANDIDATES)
        for position in range(size):
            new_sets[n, position] = sets[c, position]
        new_sets[n, size] = i
        new, old, inhibited = new_gains[n], gains[c], inhibition[i]
        for j in range(len(new)):
            new[j] = old[j] - inhibited[j]
    return new_sets, new_bounds[order], new_gains


@kernel
def best_set(bins: Array, terms: Array, z: Array, inhibition: Array, polyphony: int) -> Array:
    """Return the best set, by beam search. If `polyphony` is 0, grow it while S (eq. 12) rises."""
    sets, bounds = np.zeros((1, 0), np.uint32), np.zeros(1)
    gains = terms.sum(axis=1).reshape(1, -1)
    best: Array = sets[0]
    best_score, margin = 0.0, BEAM_MARGIN * float(gains.max())
    for size in range(1, (polyphony or MAX_POLYPHONY) + 1):
        sets, bounds, gains = extend_sets(sets, bounds, gains, inhibition, margin)
        if not len(sets):
            break
        winner, highest = 0, 0.0
        # Step 5. It does not matter which set wins while a given polyphony is not yet reached.
        for c in range(min(len(sets), FINALISTS) if size >= polyphony else 1):
            value = goodness(sets[c], bins, terms, z)
            if value > highest:
                winner, highest = c, value
        score = highest / math.pow(size, GAMMA)
        if not polyphony and score <= best_score:
            break
        best, best_score = sets[winner], score
    return best


@subroutine
def _offer_set(members: Array, f0_hz: Array, terms: Array, inhibition: Array, out: Array) -> None:
    """List the set's members in `out`, then the candidates that would add most to the set.

    Each one's strength is what it adds to the goodness of those listed before it.
    """
    gains = terms.sum(axis=1)
    members = members[largest_first(gains[members], len(members))]
    for rank in range(len(members) + RUNNERS_UP):
        is_member = rank < len(members)
        i = np.int64(members[rank]) if is_member else np.argmax(gains)
        if is_member or gains[i] > 0:
            add_candidate(out, f0_hz[i], float(gains[i]), is_member)
            gains -= inhibition[i]


@kernel
def _propose(
    whitened: Array, saliences: Array, grid_hz: Array, params: Parameters, z: Array, out: Array
) -> None:
    half_step = math.sqrt(grid_hz[1] / grid_hz[0])
    for frame in range(len(saliences)):
        clear_candidates(out[frame])
        f0_hz = grid_hz[direct.highest_maxima(saliences[frame], MAX_CANDIDATES)]
        if len(f0_hz):
            bins, terms = candidate_spectra(whitened[frame], f0_hz, half_step, params, z)
            inhibition = mutual_inhibition(f0_hz, bins, terms, z)
            members = best_set(bins, terms, z, inhibition, params.polyphony)
            _offer_set(members, f0_hz, terms, inhibition, out[frame])


class Estimator(direct.Estimator):
    """The `joint` method."""

    start_probability, stop_probability = 0.55, 0.22

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        paper = paper_constants(settings.frame_ms)
        bin_hz, polyphony = self.spectrum.bin_hz, settings.polyphony or 0
        self._params = Parameters(paper.alpha_hz, paper.beta_hz, paper.d, bin_hz, polyphony)
        self._z = np.zeros((self.spectrum.bins, MAX_CANDIDATES), np.float32)

    def propose(self, count: int) -> None:
        self.measure_salience(count)
        whitened, saliences = self.whitened.array, self.saliences.array[:count]
        out = self.candidates.array
        _propose(whitened, saliences, self.salience.leaf_hz, self._params, self._z, out)
