"""The four choices that make up a chord in a song: its root, triad, seventh and bass.

The chord network gives the log-probability of each option at each step. An option replaces the
current one when its lead, summed over the steps, exceeds the cost of a change. That keeps a passing
note out of the name. `Switch` applies this rule to a live stream, and `best_path` to a whole song.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polypitch_native import chords
from polypitch_native.binding import Floats

from ..chords import QUALITIES, Shape

NO_ROOT = 12  # the option of the root that stands for no chord
TRIADS = ("", "m", "dim", "sus4", "sus2", "5")  # keys of QUALITIES, in the network's order
# The quality of a triad with a minor (1) or a major (2) seventh. Others keep the triad's name.
SEVENTH_CHORDS = {("", 1): "7", ("", 2): "maj7", ("m", 1): "m7"}


@dataclass(frozen=True)
class Choice:
    """One part of a chord's name, and how readily it changes. The unit is a natural logarithm."""

    columns: slice  # of the network's outputs
    penalties: tuple[float, ...]  # taken off each option at every step, to favour plain names
    # The most that an option can gain in one step, so that even a certain change takes some time.
    max_lead: float
    live_cost: float  # the summed lead that a change needs in a live stream
    chart_cost: float  # the same in a whole song

    def scores(self, outputs: Sequence[float]) -> list[float]:
        """Return each option's score for one step, from 0 for the best down to -`max_lead`."""
        scores = [p - cost for p, cost in zip(outputs[self.columns], self.penalties, strict=True)]
        best, lowest = max(scores), -self.max_lead
        return [score - best if score - best > lowest else lowest for score in scores]


ROOT = Choice(slice(0, NO_ROOT + 1), (0,) * 13, max_lead=8, live_cost=6, chart_cost=10)
TRIAD = Choice(chords.TRIADS, (0, 0, 0.4, 1.5, 2, 1), max_lead=2, live_cost=2, chart_cost=8)
# Live, a seventh or a bass takes at least 32 steps, which are two seconds.
SEVENTH = Choice(chords.SEVENTHS, (0, 0.3, 0.3), max_lead=1, live_cost=31, chart_cost=16)
BASS = Choice(chords.BASSES, (0, 0.7, 1.5, 0.7), max_lead=1, live_cost=31, chart_cost=16)
DETAILS = (TRIAD, SEVENTH, BASS)  # the choices that are made for a given root
MIN_STRENGTH = 0.15  # a stronger pitch class counts as played, for `may_begin`
NO_CHORD_PENALTY = 1.5  # see `root_outputs`


def root_outputs(outputs: Floats, current: int | None = None) -> list[float]:
    """Map one step's outputs (root, column) to the log-probabilities of the options of ROOT.

    In a song, thin passages are chords more often than the network expects. So "no chord" is
    penalized: always in a whole song, and live while the `current` root is the likeliest one.
    """
    roots: list[float] = outputs[:, chords.ROOT].tolist()
    penalizes_no_chord = current is None or current == roots.index(max(roots))
    return [*roots, float(outputs[0, chords.NO_CHORD]) - NO_CHORD_PENALTY * penalizes_no_chord]


def may_begin(root: int, classes: set[int]) -> bool:
    """Return whether these pitch classes are enough for a chord on `root` after no chord.

    Within a song the network fills in missing notes, but two notes alone would fit several chords.
    """
    return len(classes) > 2 or classes == {root, (root + 7) % 12}


def simplify(outputs: Floats) -> None:
    """Rule out every triad but major and minor in the network's outputs, in place."""
    triads = outputs[..., chords.TRIADS]
    triads[..., 1] = np.logaddexp(triads[..., 1], triads[..., 2])  # diminished counts as minor
    triads[..., 2:] = -np.inf


def make_shape(root: int, triad: int, seventh: int = 0, bass: int = 0) -> Shape:
    """Return the chord that these options of the four choices name."""
    quality = SEVENTH_CHORDS.get((TRIADS[triad], seventh), TRIADS[triad])
    steps = sorted(QUALITIES[quality].degrees)
    # Only major and minor chords are inverted, and only onto a note that is in their name.
    is_inverted = TRIADS[triad] in ("", "m") and bass < len(steps)
    return Shape(root, quality, (root + steps[bass]) % 12 if is_inverted else root)


class Switch:
    """Makes one choice step by step, with the cumulative sum test of Page (1954).

    `age_steps` is how many steps before the latest change its new option began to lead.
    """

    def __init__(self, choice: Choice, option: int) -> None:
        self.choice, self.option, self.age_steps = choice, option, 0
        # For each option that leads the current one: its summed lead, and for how many steps.
        self._leads: dict[int, tuple[float, int]] = {}

    def update(self, scores: list[float]) -> bool:
        """Add one step's `Choice.scores`, and return whether the option has changed."""
        current, before = scores[self.option], self._leads
        if current == 0 and not before:
            return False
        self._leads = {}
        for option, score in enumerate(scores):
            lead, steps = before.get(option, (0.0, 0))
            if lead + score > current:
                self._leads[option] = lead + score - current, steps + 1
        if not self._leads or max(self._leads.values())[0] <= self.choice.live_cost:
            return False
        self.option = max(self._leads, key=self._leads.__getitem__)
        self.age_steps, self._leads = self._leads[self.option][1], {}
        return True


def best_path(scores: NDArray[np.floating], change_cost: float) -> list[int]:
    """Return the options whose summed scores, less the cost of their changes, are highest.

    `scores` is (step, option). This is the Viterbi algorithm, with one cost for every change.
    """
    totals = np.zeros(scores.shape[1])
    leaders, stays = np.zeros(len(scores), np.intp), np.zeros(scores.shape, bool)
    for step, row in enumerate(scores):
        leaders[step] = leader = totals.argmax()
        after_change = totals[leader] - change_cost
        stays[step] = totals >= after_change
        totals = np.maximum(totals, after_change) + row
    path, option = [], int(totals.argmax())
    for step in reversed(range(len(scores))):
        path.append(option)
        option = option if stays[step, option] else int(leaders[step])
    return path[::-1]
