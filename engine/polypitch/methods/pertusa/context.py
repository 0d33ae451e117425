"""Chooses each frame's combination with the help of its neighbours (Pertusa and Iñesta 2008).

Saliences are first summed over adjacent frames (eq. 1). The best combinations of each frame then
form one layer of a graph, and the shortest path through it decides (post-processor PI1, section
3.1). A combination is a bit mask over its own frame's candidates, so combinations of different
frames are compared as sets of MIDI keys.
"""

from typing import NamedTuple

import numpy as np

from ...dsp.jit import HUGE, TINY, Array, kernel, subroutine
from ...dsp.peaks import AMPLITUDE, HZ, find_peaks, largest_first
from ..candidates import SearchLimits, add_candidate, clear_candidates
from .combinations import MAX_CANDIDATES, choose_candidates, evaluate_combinations, midi_key

CONTEXT_FRAMES = 2  # the paper's k: frames on each side
# A frame's node on the shortest path is fixed once this many later layers have been added, so that
# the method can run live. The paper waits for the end of the recording.
PATH_LAG = 2
NODES = 6  # in each layer of the graph
SLOTS = 8  # the length of the ring buffers in `History`, in frames
MAX_PEAKS = 150
MIN_PEAK_RATIO, MIN_FUNDAMENTAL_RATIO = 0.003, 0.01  # of the highest peak
FLATTENING = 0.6  # This exponent on amplitudes, 1 in the paper, lets quiet inner voices count.
# This is added to each loudness difference. Without it, an edge between two equal combinations
# would cost nothing, whatever their salience.
STEP_COST = 1.0


class History(NamedTuple):
    """Ring buffers for the latest frames. Frame number n is in slot n % SLOTS."""

    hz: Array  # [slot, candidate]
    keys: Array  # [slot, candidate]: the MIDI key, or -1 for no candidate
    saliences: Array  # [slot, mask]
    loudness: Array  # [slot, mask, candidate]
    nodes: Array  # [slot, node]: the node's mask
    distances: Array  # [slot, node]: the length of the shortest path to the node
    parents: Array  # [slot, node]: the node before it on that path


def empty_history() -> History:
    return History(
        np.zeros((SLOTS, MAX_CANDIDATES)),
        np.full((SLOTS, MAX_CANDIDATES), -1),
        np.zeros((SLOTS, 1 << MAX_CANDIDATES)),
        np.zeros((SLOTS, 1 << MAX_CANDIDATES, MAX_CANDIDATES), np.float32),
        np.zeros((SLOTS, NODES), np.int64),
        np.zeros((SLOTS, NODES)),
        np.zeros((SLOTS, NODES), np.int64),
    )


@kernel
def store_frame(history: History, slot: int, peaks: Array, limits: SearchLimits) -> None:
    """Store a frame's candidates and combinations. This compresses `peaks` in place."""
    highest = peaks[:, AMPLITUDE].max() if len(peaks) else 1.0
    for i in range(len(peaks)):
        peaks[i, AMPLITUDE] **= FLATTENING
    partials = choose_candidates(peaks, limits, (MIN_FUNDAMENTAL_RATIO * highest) ** FLATTENING)
    saliences, loudness = evaluate_combinations(peaks, partials, limits.polyphony)
    history.keys[slot, :], history.saliences[slot, :] = -1, 0
    for c in range(len(partials)):
        history.hz[slot, c] = peaks[partials[c, 0], HZ]
        history.keys[slot, c] = midi_key(history.hz[slot, c])
    for mask in range(len(saliences)):
        history.saliences[slot, mask] = saliences[mask]
        for c in range(MAX_CANDIDATES):
            history.loudness[slot, mask, c] = loudness[mask, c]


@subroutine
def _translate_masks(keys: Array, other_keys: Array) -> Array:
    """Return, for each mask over `keys`, the mask of the same keys over `other_keys`, or -1."""
    masks = np.zeros(1 << MAX_CANDIDATES, np.int64)
    for c in range(MAX_CANDIDATES):
        bit = -1
        for other in range(MAX_CANDIDATES):
            if keys[c] >= 0 and other_keys[other] == keys[c]:
                bit = 1 << other
        # Add candidate c to each mask of lower candidates. Since -1 has every bit set, a key that
        # the other frame lacks makes the whole result -1.
        for lower in range(1 << c):
            masks[1 << c | lower] = -1 if masks[lower] & bit else masks[lower] | bit
    return masks


@kernel
def summed_saliences(history: History, frame: int) -> Array:
    """Return each combination's salience, summed over the frame and its neighbours (eq. 1)."""
    slot = frame % SLOTS
    sums: Array = history.saliences[slot].copy()
    for neighbour in range(frame - CONTEXT_FRAMES, frame + CONTEXT_FRAMES + 1):
        if neighbour != frame:
            masks = _translate_masks(history.keys[slot], history.keys[neighbour % SLOTS])
            for mask in range(len(sums)):
                if masks[mask] > 0 and sums[mask] > 0:
                    sums[mask] += history.saliences[neighbour % SLOTS, masks[mask]]
    return sums


@subroutine
def _loudness_change(history: History, slot: int, mask: int, prev: int, prev_mask: int) -> float:
    """Return the summed differences of each note's loudness, relative to the total loudness.

    `prev` is the previous frame's slot. The sum uses |a - b| = a + b - 2 min(a, b).
    """
    total, common = TINY, 0.0
    for c in range(MAX_CANDIDATES):
        now = history.loudness[slot, mask, c]
        total += now + history.loudness[prev, prev_mask, c]
        if not now:
            continue
        for other in range(MAX_CANDIDATES):
            if history.keys[prev, other] == history.keys[slot, c]:
                common += 2 * min(now, history.loudness[prev, prev_mask, other])
    return max(0.0, 1 - common / total)


@kernel
def add_layer(history: History, frame: int, saliences: Array) -> None:
    """Extend the shortest paths by one layer. In a layered graph, this equals Dijkstra's result."""
    slot, prev = frame % SLOTS, (frame - 1) % SLOTS
    best = largest_first(saliences, NODES)
    for node in range(NODES):
        mask = best[node] if saliences[best[node]] > 0 else best[0]
        history.nodes[slot, node], history.distances[slot, node] = mask, HUGE
        # The inverse salience is relative to the best, so that the input's gain has no effect.
        inverse = (saliences[best[0]] + TINY) / (saliences[mask] + TINY)
        for parent in range(NODES):
            change = _loudness_change(history, slot, mask, prev, history.nodes[prev, parent])
            distance = history.distances[prev, parent] + inverse * (STEP_COST + change)
            if distance < history.distances[slot, node]:
                history.distances[slot, node], history.parents[slot, node] = distance, parent
    # Only the differences between distances matter, so keep them from growing without bound.
    shortest = history.distances[slot].min()
    for node in range(NODES):
        history.distances[slot, node] -= shortest


@kernel
def trace_back(history: History, frame: int) -> int:
    """Return the node of layer `frame - PATH_LAG` on the shortest path to layer `frame`."""
    node = np.argmin(history.distances[frame % SLOTS])
    for layer in range(frame, frame - PATH_LAG, -1):
        node = history.parents[layer % SLOTS, node]
    return int(node)


@subroutine
def _offer_members(history: History, slot: int, node: int, chosen: bool, out: Array) -> None:
    """Add the members of a node's combination to the candidate list `out`, loudest first."""
    mask = history.nodes[slot, node]
    loudness = history.loudness[slot, mask]
    for c in largest_first(loudness, MAX_CANDIDATES):
        if mask >> c & 1:
            add_candidate(out, history.hz[slot, c], float(loudness[c]), chosen)


@kernel
def advance(
    history: History, first: int, magnitudes: Array, bin_hz: float, limits: SearchLimits, out: Array
) -> None:
    """Take the spectra of consecutive frames, starting at frame number `first`.

    Each row of `out` gets the candidates of the frame CONTEXT_FRAMES + PATH_LAG earlier: those on
    the shortest path, and then those of the other nodes as runners-up for the post-filter.
    """
    for row in range(len(magnitudes)):
        peaks = find_peaks(magnitudes[row], bin_hz, MIN_PEAK_RATIO, MAX_PEAKS)
        store_frame(history, (first + row) % SLOTS, peaks, limits)
        layer = first + row - CONTEXT_FRAMES
        add_layer(history, layer, summed_saliences(history, layer))
        slot = (layer - PATH_LAG) % SLOTS
        clear_candidates(out[row])
        _offer_members(history, slot, trace_back(history, layer), True, out[row])
        for node in range(NODES):
            _offer_members(history, slot, node, False, out[row])
