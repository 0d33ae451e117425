"""Names for chords, and for the interval between two voices."""

from collections.abc import Iterable
from dataclasses import dataclass

from .names import cents_between
from .temperaments import ratio_cents
from .tuning import Tuning

# suffix: semitones above the root. Of two names for one chord, the earlier wins.
CHORDS = {
    "": (0, 4, 7), "m": (0, 3, 7), "7": (0, 4, 7, 10), "m7": (0, 3, 7, 10), "maj7": (0, 4, 7, 11),
    "dim": (0, 3, 6), "aug": (0, 4, 8), "sus4": (0, 5, 7), "sus2": (0, 2, 7), "5": (0, 7),
    "m7♭5": (0, 3, 6, 10), "dim7": (0, 3, 6, 9), "6": (0, 4, 7, 9), "m6": (0, 3, 7, 9),
    "7sus4": (0, 5, 7, 10), "m(maj7)": (0, 3, 7, 11), "add9": (0, 2, 4, 7), "m(add9)": (0, 2, 3, 7),
    "9": (0, 2, 4, 7, 10), "m9": (0, 2, 3, 7, 10), "maj9": (0, 2, 4, 7, 11), "6/9": (0, 2, 4, 7, 9),
    "7♭9": (0, 1, 4, 7, 10), "7♯9": (0, 3, 4, 7, 10), "7♯5": (0, 4, 8, 10),
}  # fmt: skip
# Players leave the fifth out of these.
_WITHOUT_FIFTH = ("7", "m7", "maj7", "9", "m9", "maj9", "7♯9")
_SHAPES = [(suffix, set(steps)) for suffix, steps in CHORDS.items()]
_SHAPES += [(suffix, set(CHORDS[suffix]) - {7}) for suffix in _WITHOUT_FIFTH]

INTERVALS = (
    ("unison", 1, 1), ("minor second", 16, 15), ("major second", 9, 8), ("minor third", 6, 5),
    ("major third", 5, 4), ("fourth", 4, 3), ("tritone", 7, 5), ("fifth", 3, 2),
    ("minor sixth", 8, 5), ("major sixth", 5, 3), ("minor seventh", 9, 5), ("major seventh", 15, 8),
)  # fmt: skip


def chord_name(keys: Iterable[int], tuning: Tuning) -> str | None:
    """Such as "C", "Am7" or "G/B". None if the keys make no common chord."""
    if not (rising := sorted(keys)):
        return None
    bass, classes = rising[0] % 12, {key % 12 for key in rising}
    # A chord on its root, then an inversion, then a triad over a foreign bass.
    for notes, roots, shapes in (
        (classes, {bass}, _SHAPES),
        (classes, classes, _SHAPES),
        (classes - {bass}, classes - {bass}, _SHAPES[:2]),
    ):
        for suffix, steps in shapes:
            for root in sorted(roots):
                if {(note - root) % 12 for note in notes} == steps:
                    over = "" if root == bass else f"/{tuning.name(bass, octave=False)}"
                    return tuning.name(root, octave=False) + suffix + over
    return None


@dataclass(frozen=True)
class Interval:
    name: str
    ratio: str  # of the pure interval, within the octave
    cents: float  # positive is wider than pure


def interval(lower_hz: float, upper_hz: float) -> Interval:
    cents = abs(cents_between(upper_hz, lower_hz))
    octaves, semitones = divmod(round(cents / 100), 12)
    name, over, under = INTERVALS[semitones]
    off = cents - 1200 * octaves - ratio_cents(over / under)
    span = f"{octaves} octaves" if octaves > 1 else "octave"
    if octaves and not semitones:
        return Interval(span, f"{2**octaves}:1", off)
    return Interval(f"{name} + {span}" if octaves else name, f"{over}:{under}", off)
