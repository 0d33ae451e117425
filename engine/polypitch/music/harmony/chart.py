"""Writes the chord chart of a whole song, using what comes after each chord as well as before.

The chord network runs through the song forward and backward. The best path through the mean of its
two outputs gives the chords, and each change is then moved to the nearest onset.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from polypitch_native import chords
from polypitch_native.binding import Floats
from polypitch_native.chords import LAG_STEPS, STEP_S, Network

from ..chords import QUALITIES, Chord, Shape, make_chord
from ..song_key import KEY_CHANGE_COST, MIN_CHORDS, SongKey, key_scores
from ..tuning import Tuning
from .choices import (
    DETAILS,
    MIN_STRENGTH,
    NO_ROOT,
    ROOT,
    Choice,
    best_path,
    make_shape,
    may_begin,
    root_outputs,
    simplify,
)
from .song import SongFollower
from .tracker import ChordTracker

SNAP_STEPS = 3  # how far a change of chord may move to reach an onset
# A change moves only to a step in which the loudness of the new chord's notes rises by this much
# more than in the original step.
MIN_ONSET_RISE = 0.1
MAX_REST_S = 2.0  # a chord lasts through a rest of up to this length
MAX_REST_AFTER_HELD_S = 0.35  # the same for a chord that was held alone
# A step is silent if the fraction of it that has a pitch, times the confidence, is below this.
MIN_SOUNDING = 0.3

Value = TypeVar("Value")
Shapes = list[Shape | None]  # one for each step


class ChartTracker(ChordTracker):
    """A tracker in the style `song` or `simple` that keeps its evidence, for `chart` to use."""

    def __init__(self, tuning: Tuning, style: str) -> None:
        super().__init__(tuning, style)
        # For each step: its start, the network's features, and the players' offset in semitones.
        self._starts_s: list[float] = []
        self._features: list[bytes] = []
        self._offsets: list[float] = []
        # For each chord that was held alone, by its start and name: the steps in which it had that name.
        self._held: dict[tuple[float, Shape], range] = {}

    def _add_step(self, time_s: float) -> None:
        super()._add_step(time_s)
        step, follower = len(self._starts_s), self._follower
        self._starts_s.append(time_s - STEP_S)
        self._features.append(self._evidence.features.astype(np.float16).tobytes())
        self._offsets.append(self._evidence.state.offset)
        if isinstance(follower, SongFollower) and follower.held.shape:
            name = follower.held.start_s, follower.held.shape
            self._held[name] = range(self._held.get(name, [step])[0], step + 1)

    def chart(self) -> list[tuple[float, Chord | None]]:
        """Return each chord of the frames so far, or None for no chord, with its starting time."""
        if not self._starts_s:
            return []
        features = np.frombuffer(bytearray().join(self._features), np.float16)
        features = features.reshape(len(self._starts_s), 12, chords.FEATURES)
        shifts = self._shifts_to_one_grid(features)
        for step in np.flatnonzero(shifts):
            features[step] = np.roll(features[step], shifts[step], axis=0)
        shapes = _decode(_run_both_ways(features), self._style == "simple")
        loudness = features[..., chords.LOUDNESS].astype(np.float32)
        is_silent = features[..., chords.LOWEST].sum(axis=1) < MIN_SOUNDING
        _snap_to_onsets(shapes, loudness, is_silent)
        is_held = self._name_held_chords(shapes, shifts)
        _settle_rests(shapes, is_silent, is_held)
        _correct_first_chords(shapes, loudness)
        spans = list(_runs(shapes))
        return [
            (self._starts_s[steps.start], shape and make_chord(shape, (), self.tuning, song_key))
            for (steps, shape), song_key in zip(spans, _song_keys(spans), strict=True)
        ]

    def _shifts_to_one_grid(self, features: NDArray[np.float16]) -> list[int]:
        """Return the semitones by which to move each step's keys, so that all use one offset.

        If the players are about a quarter tone sharp, some steps will have measured them as a
        quarter tone flat, and so have all their keys a semitone too high.
        """
        offsets, weights = np.array(self._offsets), features[..., chords.LOUDNESS].sum(axis=1)
        mean_offset = np.angle(np.sum(weights * np.exp(2j * np.pi * offsets))) / (2 * np.pi)
        shifts: list[int] = np.round(offsets - mean_offset).astype(int).tolist()
        return shifts

    def _name_held_chords(self, shapes: Shapes, shifts: list[int]) -> NDArray[np.bool_]:
        """Give the chords that were held alone their exact names, and return their steps."""
        is_held, spans = np.zeros(len(shapes), bool), list(_runs(shapes))
        changes = np.array([steps.start for steps, _ in spans])
        for (start_s, (root, quality, bass)), named in self._held.items():
            first = int(np.searchsorted(self._starts_s, start_s - STEP_S / 2))
            nearest = changes[np.abs(changes - first).argmin()]
            first = nearest if abs(nearest - first) <= 2 * SNAP_STEPS else first
            # The live follower drops an exact name late, so end it at a nearby change of chord.
            ending = changes[(changes > named.start) & (changes > named.stop - 3 * SNAP_STEPS)]
            stop = ending[0] if len(ending) and ending[0] < named.stop + SNAP_STEPS else named.stop
            shift = shifts[named.start]
            shape = Shape((root + shift) % 12, quality, (bass + shift) % 12)
            shapes[first:stop] = [shape] * (stop - first)
            is_held[first:stop] = True
        return is_held


def _runs(values: Sequence[Value]) -> Iterator[tuple[range, Value]]:
    """Yield the indices and the value of each run of equal values."""
    first = 0
    for value, run in itertools.groupby(values):
        indices = range(first, first + len(list(run)))
        yield indices, value
        first = indices.stop


def _run_both_ways(features: NDArray[np.float16]) -> Floats:
    """Return the mean of the network's forward and backward outputs, aligned with the steps."""
    outputs = np.zeros((len(features), 12, chords.OUTPUTS), np.float32)
    silence = np.zeros((LAG_STEPS, *features.shape[1:]), features.dtype)
    for order in (1, -1):
        network, in_order = Network(is_backward=order < 0), outputs[::order]
        for step, row in enumerate(itertools.chain(features[::order], silence), -LAG_STEPS):
            step_outputs = network.step(row.astype(np.float32))
            if step >= 0:
                in_order[step] += step_outputs / 2
    return outputs


def _choose(choice: Choice, outputs: Iterable[Sequence[float]]) -> list[int]:
    return best_path(np.array([choice.scores(row) for row in outputs]), choice.chart_cost)


def _decode(outputs: Floats, is_simple: bool) -> Shapes:
    """Choose the roots, and then the other parts of the name for as long as each root lasts."""
    if is_simple:
        simplify(outputs)
    roots = _choose(ROOT, (root_outputs(row) for row in outputs))
    shapes: Shapes = []
    for steps, root in _runs(roots):
        if root == NO_ROOT:
            shapes += [None] * len(steps)
            continue
        rows = outputs[steps.start : steps.stop, root].tolist()
        details = [_choose(choice, rows) for choice in (DETAILS[:1] if is_simple else DETAILS)]
        for run, options in _runs(list(zip(*details, strict=True))):
            shapes += [make_shape(root, *options)] * len(run)
    return shapes


def _snap_to_onsets(shapes: Shapes, loudness: Floats, is_silent: NDArray[np.bool_]) -> None:
    """Move the start of each chord to the nearby step in which its notes rise most.

    A start may also move forward over a rest, to the stroke that follows it.
    """
    rises = np.diff(loudness, axis=0, prepend=0).clip(0)
    for (before, old), (after, new) in itertools.pairwise(list(_runs(shapes))):
        if new:
            # Each chord keeps at least half of its steps on this side.
            first = after.start - min(SNAP_STEPS, (len(before) - 1) // 2)
            sounding = after.start + np.flatnonzero(~is_silent[after.start : after.stop])
            stop = 1 + max(
                sounding[: 1 + min(SNAP_STEPS, (len(sounding) - 1) // 2)], default=after.start
            )
            onsets = rises[first:stop, list(new.classes)].sum(axis=1)
            onsets[after.start - first] += MIN_ONSET_RISE
            start = first + int(onsets.argmax())
            shapes[first:stop] = [old] * (start - first) + [new] * (stop - start)


def _settle_rests(shapes: Shapes, is_silent: NDArray[np.bool_], is_held: NDArray[np.bool_]) -> None:
    """Let a short rest between two chords continue the first, and give other rests no chord."""
    for steps, is_rest in _runs(is_silent.tolist()):
        if is_rest:
            is_between_chords = steps.start > 0 and steps.stop < len(shapes) and shapes[steps.stop]
            limit_s = MAX_REST_AFTER_HELD_S if is_held[steps.start - 1] else MAX_REST_S
            is_short = is_between_chords and len(steps) * STEP_S < limit_s
            shape = shapes[steps.start - 1] if is_short else None
            shapes[steps.start : steps.stop] = [shape] * len(steps)


def _correct_first_chords(shapes: Shapes, loudness: Floats) -> None:
    """Correct each chord that follows a span with no chord.

    A very short one is left over from before the rest, and takes the next chord's name. One that
    stands alone and has too few notes for a chord is removed.
    """
    spans = [(range(0), None), *_runs(shapes), (range(0), None)]
    for (_, before), (steps, shape), (_, after) in zip(spans, spans[1:], spans[2:], strict=False):
        if shape and not before:
            played = loudness[steps.start : steps.stop].max(axis=0) > MIN_STRENGTH
            is_interval = not after and not may_begin(
                shape.root, set(np.flatnonzero(played).tolist())
            )
            if len(steps) <= SNAP_STEPS or is_interval:
                shapes[steps.start : steps.stop] = [after] * len(steps)


def _song_keys(spans: list[tuple[range, Shape | None]]) -> list[SongKey | None]:
    """Return the key at each chord."""
    named = [(n, steps, shape) for n, (steps, shape) in enumerate(spans) if shape]
    if len({(shape.root, QUALITIES[shape.quality].third) for *_, shape in named}) < MIN_CHORDS:
        return [None] * len(spans)
    scores = np.zeros((len(spans), 24))
    for n, steps, shape in named:
        scores[n] = key_scores(shape.root, QUALITIES[shape.quality].third, len(steps) * STEP_S)
    return [SongKey.from_index(index) for index in best_path(scores, KEY_CHANGE_COST)]
