"""Finds the chord template that best explains a chroma: twelve pitch-class strengths, 0 to 1.

A chord's cost is the sum of the strengths that it leaves unexplained, the strengths that its own
notes lack, and a prior for its rarity. The unit of cost is one note at full strength.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from ..chords import QUALITIES, Shape

# This is above 1, so that a note enters the chord's name only if it is detected most of the time.
MISSING_NOTE_COST = 1.15
INVERSION_COST, NON_CHORD_BASS_COST = 0.3, 0.9
HYSTERESIS = 0.1  # taken off the previous result's cost, so that a near tie does not flicker
MIN_REQUIRED_STRENGTH = 0.25  # of each note that the chord requires
MIN_POWER_CHORD_STRENGTH = 0.7  # higher, because a single note's third partial is a fifth too
MAX_OUTSIDE_STRENGTH = 0.75  # a stronger note outside the chord rules the chord out
# In inversion, these qualities would match almost any handful of notes.
ROOT_POSITION_ONLY = ("9sus4", "11", "m11", "13")


class _Templates:
    """Every chord over one bass. The matrices have a row per chord and a column per pitch class."""

    def __init__(self, bass: int) -> None:
        priors: dict[Shape, float] = {}
        for name, quality in QUALITIES.items():
            for step in range(12):
                shape = Shape((bass - step) % 12, name, bass)
                if step == 0 or (step in quality.degrees and name not in ROOT_POSITION_ONLY):
                    priors[shape] = quality.rarity + (INVERSION_COST if step else 0)
                elif name in ("", "m"):
                    priors[shape] = NON_CHORD_BASS_COST
        self.shapes, self.priors = list(priors), np.array(list(priors.values()))
        self.rows = {shape: row for row, shape in enumerate(priors)}
        self.min_strength, self.penalized = np.zeros((2, len(priors), 12))
        self.outside = np.ones((len(priors), 12))
        for row, shape in enumerate(priors):
            required = shape.required_classes
            minimum = MIN_POWER_CHORD_STRENGTH if shape.quality == "5" else MIN_REQUIRED_STRENGTH
            self.min_strength[row, required] = minimum
            self.outside[row, list(shape.classes)] = 0
            # `penalized` marks the notes whose absence has a cost. Optional notes are free only in
            # root position, or C6 with a faint third would be named Am7/C.
            self.penalized[row, required if shape.root == bass else list(shape.classes)] = 1
        self.max_strength = np.where(self.outside, MAX_OUTSIDE_STRENGTH, np.inf)


_templates = functools.cache(_Templates)


def best_shape(chroma: NDArray[np.floating], bass: int, previous: Shape | None) -> Shape | None:
    """Return the chord of lowest cost over the pitch class `bass`, or None if none fits."""
    table = _templates(bass)
    missing = MISSING_NOTE_COST * table.penalized @ (1 - chroma)
    costs = table.priors + table.outside @ chroma + missing
    costs[((chroma < table.min_strength) | (chroma > table.max_strength)).any(axis=1)] = np.inf
    if previous in table.rows:
        costs[table.rows[previous]] -= HYSTERESIS
    row = int(costs.argmin())
    return table.shapes[row] if costs[row] < np.inf else None


def exact_triad(keys: list[int]) -> Shape | None:
    """Return the major or minor triad that exactly these ascending keys form, or None."""
    classes = {key % 12 for key in keys}
    shapes = (Shape(root, quality, keys[0] % 12) for root in classes for quality in ("", "m"))
    return next((s for s in shapes if len(classes) == 3 and s.classes == classes), None)


def prior_cost(shape: Shape) -> float:
    """Return the part of a chord's cost that stands for the rarity of its quality and its bass."""
    table = _templates(shape.bass)
    return float(table.priors[table.rows[shape]])
