"""Follows the harmony of a song as it is played: the styles `song` and `simple`."""

import math

from polypitch_native.chords import LAG_STEPS, STEP_S, Evidence, Network

from ..chords import Shape
from .choices import (
    DETAILS,
    MIN_STRENGTH,
    NO_ROOT,
    ROOT,
    TRIAD,
    Choice,
    Switch,
    make_shape,
    may_begin,
    root_outputs,
    simplify,
)
from .held import HeldChord
from .strokes import Strokes

# A refinement of the name, such as Am to Am7, whose evidence began this soon after the chord did
# applies to the whole chord.
SAME_START_S = 0.6
MAX_SNAP_S = 0.25  # a chord whose start lies this close to a stroke began with that stroke
# Songs repeat their chords. So each root keeps the mean scores of its details over about this many
# of its steps, which settle a doubtful case when the root returns.
REMEMBERED_STEPS = 40
RECENT_S = 1.5  # the notes of a first chord, such as an arpeggio's, must sound within this time


class NetworkFollower:
    """Turns the chord network's outputs into a steady name.

    `shape` is the current chord or None, and `since_s` is when the network says that it began.
    """

    def __init__(self, is_simple: bool, time_s: float) -> None:
        self.shape: Shape | None = None
        self.since_s, self._is_simple = time_s, is_simple
        self._network, self._root = Network(), Switch(ROOT, NO_ROOT)
        self._details: list[Switch] = []  # the choices for the current root
        self._mean_scores: dict[tuple[int, int], list[float]] = {}  # by root and detail
        self._sounded_s = [-math.inf] * 12  # when each pitch class last sounded with no chord

    def add_step(self, evidence: Evidence, time_s: float) -> None:
        """Add the step that ends at `time_s`."""
        outputs = self._network.step(evidence.features)
        if self._is_simple:
            simplify(outputs)
        root_scores = ROOT.scores(root_outputs(outputs, self._root.option))
        if self.shape is None:
            for pitch_class, strength in enumerate(evidence.chroma.tolist()):
                if strength > MIN_STRENGTH:
                    self._sounded_s[pitch_class] = time_s
            recent = {n for n, at_s in enumerate(self._sounded_s) if time_s - at_s < RECENT_S}
            for root in (root for root in range(12) if not may_begin(root, recent)):
                root_scores[root] = min(root_scores[root], root_scores[NO_ROOT])
        changed = [self._root] if self._root.update(root_scores) else []
        if (root := self._root.option) == NO_ROOT:
            self._details = []
        else:
            row = outputs[root].tolist()
            if changed:
                choices = DETAILS[:1] if self._is_simple else DETAILS
                self._details = [self._first_option(n, c, row) for n, c in enumerate(choices)]
            changed += [s for n, s in enumerate(self._details) if self._update_detail(n, s, row)]
        if changed:
            options = [switch.option for switch in self._details]
            self.shape = make_shape(root, *options) if options else None
            self.since_s = time_s - STEP_S * (changed[0].age_steps + LAG_STEPS - 1)

    def _first_option(self, number: int, choice: Choice, row: list[float]) -> Switch:
        """Start the choice of the detail `number` for a new root, from its `row` of the outputs."""
        scores = choice.scores(row)
        if remembered := self._mean_scores.get((self._root.option, number)):
            pairs = zip(scores, remembered, strict=True)
            scores = [now + before for now, before in pairs]
        elif choice is not TRIAD and scores[0] > -choice.max_lead:
            # On its first use, a chord starts with a seventh or an inversion only if it is clear.
            return Switch(choice, 0)
        return Switch(choice, scores.index(max(scores)))

    def _update_detail(self, number: int, switch: Switch, row: list[float]) -> bool:
        """Add a step to the choice of the detail `number`, and return whether it has changed."""
        scores, key = switch.choice.scores(row), (self._root.option, number)
        pairs = zip(self._mean_scores.get(key) or [0.0] * len(scores), scores, strict=True)
        self._mean_scores[key] = [mean + (now - mean) / REMEMBERED_STEPS for mean, now in pairs]
        return switch.update(scores)


class SongFollower:
    """Gives the network's chord, or in the style `song` the exact name of a chord that is held alone.

    `shape` is the current chord or None, `since_s` is when it began, and `keys` are its notes that
    sound or last sounded. `sounded_s` is when any key last sounded.
    """

    def __init__(self, is_simple: bool, time_s: float) -> None:
        self.shape: Shape | None = None
        self.since_s, self.sounded_s, self.keys = time_s, time_s, tuple[int, ...]()
        self.held, self._strokes, self._is_simple = HeldChord(), Strokes(), is_simple
        self._network = NetworkFollower(is_simple, time_s)
        self._sound_began_s = math.inf  # when pitches last began after silence; infinite in silence
        self._full_s = time_s  # when three pitch classes last sounded together

    def add_frame(self, evidence: Evidence, time_s: float, seconds: float) -> None:
        """Do nothing, because this follower works in whole steps."""

    def add_step(self, evidence: Evidence, time_s: float) -> None:
        """Add the step that ends at `time_s`."""
        self._network.add_step(evidence, time_s)
        self._strokes.update(evidence, time_s)
        is_silent = not (self._strokes.keys or evidence.features.any())
        self._sound_began_s = math.inf if is_silent else min(self._sound_began_s, time_s - STEP_S)
        keys, was_held = self._strokes.keys, self.held.shape is not None
        if not self._is_simple:
            self.held.update(evidence, self._strokes, self._network.shape, time_s)
        if (shape := self.held.shape or self._network.shape) != self.shape:
            began_s = self._start_of(shape) if shape else self._end_of_chord(was_held)
            self.shape, self.since_s = shape, max(self.since_s, began_s)
        if shape:
            classes = shape.classes
            own_keys = tuple(key for key in keys if key % 12 in classes)
            self.keys = own_keys or tuple(key for key in self.keys if key % 12 in classes)
        if keys:
            self.sounded_s = time_s - STEP_S  # keys turn off about one step late
        if len({key % 12 for key in keys}) > 2:
            self._full_s = time_s

    def _start_of(self, shape: Shape) -> float:
        """Return the time at which `shape`, which replaces the current chord, began."""
        is_held, stroke_s = self.held.shape is not None, self._strokes.start_s
        began_s = self._network.since_s
        if self.shape is None and self._sound_began_s < math.inf:
            began_s = max(began_s, self._sound_began_s)
        # The latest stroke is the better estimate for a held chord, for a chord that began near that
        # stroke, and for the network's chord when it shows again after a held chord's exact name.
        if (
            is_held
            or abs(stroke_s - began_s) < MAX_SNAP_S
            or began_s < self.held.start_s < stroke_s
        ):
            began_s = stroke_s
        is_refinement = self.shape is not None and (is_held or shape.root == self.shape.root)
        return self.since_s if is_refinement and began_s < self.since_s + SAME_START_S else began_s

    def _end_of_chord(self, was_held: bool) -> float:
        """Return the time at which the current chord ended. It has been shown a while longer."""
        is_power_chord = self.shape is not None and self.shape.quality == "5"
        if self._strokes.keys and self._full_s < self.since_s and not is_power_chord:
            return self.since_s  # it was only two notes of what has turned out to be a duet
        return self.sounded_s if was_held else min(self._network.since_s, self.sounded_s)
