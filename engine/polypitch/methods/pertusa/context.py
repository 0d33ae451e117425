"""Salience summed over neighbouring frames (eq. 1), and the path through the layered graph (3.1).

The last SLOTS frames lie in rings, indexed by the frame's number. Combinations are compared
between frames as sets of MIDI keys.
"""

from typing import NamedTuple

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, HZ, find_peaks, largest_first
from ..proposals import offer
from .combinations import CANDIDATES, WEAKEST_FUNDAMENTAL, choose_candidates, evaluate, midi_key

CONTEXT = 2  # frames on each side
PATH_LAG = 2  # frames after which the path is final; the paper waits for the end of the piece
NODES = 6
SLOTS = 8
MAX_PEAKS = 150
WEAKEST_PEAK = 0.003
FLATTENING = 0.6  # exponent on amplitudes, 1 in the paper: quiet inner voices then count
STEP_COST = 1.0  # added to each loudness difference, or a still path would ignore the salience


class Rings(NamedTuple):
    hz: Array  # [slot, candidate]
    keys: Array  # [slot, candidate]; -1 for none
    saliences: Array  # [slot, mask]
    loudness: Array  # [slot, mask, candidate]
    nodes: Array  # [slot, node]: masks
    distances: Array  # [slot, node]
    parents: Array  # [slot, node]


def empty_rings() -> Rings:
    return Rings(
        np.zeros((SLOTS, CANDIDATES)),
        np.full((SLOTS, CANDIDATES), -1),
        np.zeros((SLOTS, 1 << CANDIDATES)),
        np.zeros((SLOTS, 1 << CANDIDATES, CANDIDATES), np.float32),
        np.zeros((SLOTS, NODES), np.int64),
        np.zeros((SLOTS, NODES)),
        np.zeros((SLOTS, NODES), np.int64),
    )


@kernel
def store(
    rings: Rings, slot: int, peaks: Array, range_hz: tuple[float, float], polyphony: int
) -> None:
    largest = peaks[:, AMPLITUDE].max() if len(peaks) else 1.0
    for i in range(len(peaks)):
        peaks[i, AMPLITUDE] **= FLATTENING
    partials = choose_candidates(
        peaks, range_hz[0], range_hz[1], (WEAKEST_FUNDAMENTAL * largest) ** FLATTENING
    )
    saliences, loudness = evaluate(peaks, partials, polyphony)
    rings.keys[slot, :], rings.saliences[slot, :] = -1, 0
    for c in range(len(partials)):
        rings.hz[slot, c] = peaks[partials[c, 0], HZ]
        rings.keys[slot, c] = midi_key(rings.hz[slot, c])
    for mask in range(len(saliences)):
        rings.saliences[slot, mask] = saliences[mask]
        for c in range(CANDIDATES):
            rings.loudness[slot, mask, c] = loudness[mask, c]


@kernel
def _same_keys(keys: Array, other_keys: Array) -> Array:
    """For each mask over `keys`, the mask over `other_keys` with the same notes; -1 if none."""
    masks = np.zeros(1 << CANDIDATES, np.int64)
    for c in range(CANDIDATES):
        bit = -1
        for other in range(CANDIDATES):
            if keys[c] >= 0 and other_keys[other] == keys[c]:
                bit = 1 << other
        for lower in range(1 << c):
            masks[1 << c | lower] = -1 if masks[lower] & bit and lower else masks[lower] | bit
    return masks


@kernel
def summed_saliences(rings: Rings, frame: int) -> Array:
    own = frame % SLOTS
    sums: Array = rings.saliences[own].copy()
    for near in range(frame - CONTEXT, frame + CONTEXT + 1):
        if near != frame:
            masks = _same_keys(rings.keys[own], rings.keys[near % SLOTS])
            for mask in range(len(sums)):
                if masks[mask] > 0 and sums[mask] > 0:
                    sums[mask] += rings.saliences[near % SLOTS, masks[mask]]
    return sums


@kernel
def _loudness_change(rings: Rings, slot: int, mask: int, before: int, before_mask: int) -> float:
    """The summed differences of each note's loudness, as a share of all their loudness."""
    total, kept = 1e-30, 0.0
    for c in range(CANDIDATES):
        now = rings.loudness[slot, mask, c]
        total += now + rings.loudness[before, before_mask, c]
        for other in range(CANDIDATES if now else 0):
            if rings.keys[before, other] == rings.keys[slot, c]:
                kept += 2 * min(now, rings.loudness[before, before_mask, other])
    return max(0.0, 1 - kept / total)


@kernel
def add_layer(rings: Rings, frame: int, saliences: Array) -> None:
    """Extend the shortest paths by one layer. In a layered graph this is Dijkstra's result."""
    slot, before = frame % SLOTS, (frame - 1) % SLOTS
    best = largest_first(saliences, NODES)
    for node in range(NODES):
        mask = best[node] if saliences[best[node]] > 0 else best[0]
        rings.nodes[slot, node], rings.distances[slot, node] = mask, 1e30
        inverse = (saliences[best[0]] + 1e-30) / (
            saliences[mask] + 1e-30
        )  # relative, so gain is moot
        for parent in range(NODES):
            change = _loudness_change(rings, slot, mask, before, rings.nodes[before, parent])
            distance = rings.distances[before, parent] + inverse * (STEP_COST + change)
            if distance < rings.distances[slot, node]:
                rings.distances[slot, node], rings.parents[slot, node] = distance, parent
    shortest = rings.distances[slot].min()
    for node in range(NODES):
        rings.distances[slot, node] -= shortest


@kernel
def trace_back(rings: Rings, frame: int) -> int:
    """The node at which the shortest path to layer `frame` passes layer `frame - PATH_LAG`."""
    node = np.argmin(rings.distances[frame % SLOTS])
    for layer in range(frame, frame - PATH_LAG, -1):
        node = rings.parents[layer % SLOTS, node]
    return int(node)


@kernel
def advance(
    rings: Rings, first: int, magnitudes: Array, bin_hz: float, range_hz: tuple[float, float],
    polyphony: int, out: Array,
) -> None:  # fmt: skip
    """Take frames from number `first` on; give the candidates of those CONTEXT + PATH_LAG earlier."""
    for row in range(len(magnitudes)):
        frame = first + row
        peaks = find_peaks(magnitudes[row], bin_hz, 2.0, WEAKEST_PEAK, MAX_PEAKS)
        store(rings, frame % SLOTS, peaks, range_hz, polyphony)
        add_layer(rings, frame - CONTEXT, summed_saliences(rings, frame - CONTEXT))
        slot = (frame - CONTEXT - PATH_LAG) % SLOTS
        chosen = rings.nodes[slot, trace_back(rings, frame - CONTEXT)]
        out[row, 0, 0] = 0
        for node in range(-1, NODES):  # the path's node, and then its rivals, for the judge
            mask = rings.nodes[slot, node] if node >= 0 else chosen
            loudness = rings.loudness[slot, mask]
            for c in largest_first(loudness, CANDIDATES):
                if mask >> c & 1:
                    offer(out[row], rings.hz[slot, c], float(loudness[c]), node < 0)
