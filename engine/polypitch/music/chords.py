"""The chord qualities that have names, and how chords and their notes are spelt.

Spelling uses the line of fifths, on which F is -1, C is 0, G is 1 and F♯ is 6.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from .names import ascii_name
from .song_key import DIMINISHED, MAJOR, MINOR, NO_THIRD, SongKey, plain_spelling
from .tuning import Tuning

CHORD_STYLES = ("song", "simple", "exact")  # see ChordTracker; the front ends default to the first

# Each degree's distance from the root on the line of fifths. Seven times that distance, modulo 12,
# is its distance in semitones.
FIFTHS = {
    "bb7": -9, "b5": -6, "b9": -5, "b6": -4, "b3": -3, "b7": -2, "4": -1, "11": -1, "1": 0, "5": 1,
    "2": 2, "9": 2, "6": 3, "13": 3, "3": 4, "7": 5, "#4": 6, "#5": 8, "#9": 9,
}  # fmt: skip
# The degree of a note outside the chord, indexed by its semitones above the root.
_NON_CHORD_DEGREES = ("1", "b9", "2", "b3", "3", "4", "#4", "5", "b6", "6", "b7", "7")
# Roots are spelt from twelve consecutive places on the line of fifths. By the chord's third, they
# start this far from the key signature. In C major that gives D♭ but C♯m, and E♭m but D♯dim.
_FLATTEST_ROOT = {MAJOR: -5, NO_THIRD: -5, MINOR: -3, DIMINISHED: -1}


class Quality:
    """A kind of chord, such as the minor seventh.

    `harte` is its label in the syntax of Harte (2005). `rarity` is the evidence that it needs
    beyond a triad's, in notes at full strength. `required` and `optional` list its degrees.
    The attribute `degrees` maps semitones above the root to the names of the degrees.
    """

    def __init__(self, harte: str, rarity: float, required: str, optional: str = "") -> None:
        self.harte, self.rarity = harte, rarity
        self.degrees = {7 * FIFTHS[name] % 12: name for name in f"1 {required} {optional}".split()}
        self.required = {7 * FIFTHS[name] % 12 for name in f"1 {required}".split()}
        self.third = MAJOR if 4 in self.degrees else NO_THIRD
        if self.degrees.get(3) == "b3":
            self.third = DIMINISHED if 6 in self.degrees else MINOR


# The qualities, by the suffix of the chord's name. Where two names fit the same notes, the one
# whose root is in the bass is chosen, and after that the less rare one.
QUALITIES = {
    "": Quality("maj", 0.0, "3 5"),
    "m": Quality("min", 0.0, "b3 5"),
    "5": Quality("5", 0.55, "5"),
    "dim": Quality("dim", 0.15, "b3 b5"),
    "aug": Quality("aug", 0.2, "3 #5"),
    "sus4": Quality("sus4", 0.15, "4 5"),
    "sus2": Quality("sus2", 0.2, "2 5"),
    "7": Quality("7", 0.25, "3 b7", "5"),
    "m7": Quality("min7", 0.25, "b3 b7", "5"),
    "maj7": Quality("maj7", 0.35, "3 7", "5"),
    "m7♭5": Quality("hdim7", 0.3, "b3 b5 b7"),
    "dim7": Quality("dim7", 0.35, "b3 b5 bb7"),
    "6": Quality("maj6", 0.35, "3 5 6"),
    "m6": Quality("min6", 0.4, "b3 5 6"),
    "7sus4": Quality("sus4(b7)", 0.35, "4 5 b7"),
    "m(maj7)": Quality("minmaj7", 0.5, "b3 5 7"),
    "add9": Quality("maj(9)", 0.35, "3 5 9"),
    "m(add9)": Quality("min(9)", 0.4, "b3 5 9"),
    "7♯5": Quality("aug(b7)", 0.45, "3 #5 b7"),
    "7♭5": Quality("(1,3,b5,b7)", 0.45, "3 b5 b7"),
    "9": Quality("9", 0.5, "3 b7 9", "5"),
    "m9": Quality("min9", 0.5, "b3 b7 9", "5"),
    "maj9": Quality("maj9", 0.55, "3 7 9", "5"),
    "6/9": Quality("maj6(9)", 0.55, "3 5 6 9"),
    "7♭9": Quality("7(b9)", 0.55, "3 b7 b9", "5"),
    "7♯9": Quality("7(#9)", 0.55, "3 b7 #9", "5"),
    "9sus4": Quality("sus4(b7,9)", 0.5, "4 b7 9", "5"),
    "11": Quality("11", 0.65, "3 b7 11", "5 9"),
    "m11": Quality("min11", 0.6, "b3 b7 11", "5 9"),
    "13": Quality("13", 0.6, "3 b7 13", "5 9 11"),
}


class Shape(NamedTuple):
    """A chord without its octaves. `root` and `bass` are pitch classes."""

    root: int
    quality: str  # a key of QUALITIES
    bass: int

    @property
    def classes(self) -> set[int]:
        return {self.bass, *((self.root + step) % 12 for step in QUALITIES[self.quality].degrees)}

    @property
    def required_classes(self) -> list[int]:
        """The pitch classes without which the chord would not have this quality."""
        return [(self.root + step) % 12 for step in QUALITIES[self.quality].required]


@dataclass(frozen=True, slots=True)
class Chord:
    """A named chord, as returned by `ChordTracker.process`.

    The name follows the tuning's note names and transposition. The numbers are at concert pitch.

    Attributes:
        name: The name as written for the player, such as "Am7" or "G/B".
        root: The pitch class of the root, from 0 for C to 11 for B.
        bass: The pitch class of the bass note in the name. In the style `exact`, that is always
            the lowest note.
        keys: The MIDI numbers of the chord's notes that sound or last sounded, the lowest first.
        quality: The suffix that follows the root in the name, such as "m7". It is "" for major.

    Example:
        >>> from polypitch import Chord
        >>> chord = Chord(name="G/B", root=7, bass=11, keys=(47, 55, 62), quality="")
        >>> chord.bass != chord.root  # an inversion
        True
    """

    name: str
    root: int
    bass: int
    keys: tuple[int, ...]
    quality: str
    # The key of the song, which the chord and its notes are spelt to suit. It is not public.
    song_key: SongKey | None = field(default=None, repr=False, compare=False, kw_only=True)


def shape_of(chord: Chord) -> Shape:
    return Shape(chord.root, chord.quality, chord.bass)


def make_chord(
    shape: Shape, keys: tuple[int, ...], tuning: Tuning, song_key: SongKey | None = None
) -> Chord:
    name = _spell(shape.root, shape, song_key, tuning, octave=False) + shape.quality
    if shape.bass != shape.root:
        name += "/" + _spell(shape.bass, shape, song_key, tuning, octave=False)
    return Chord(name, shape.root, shape.bass, keys, shape.quality, song_key=song_key)


def respell(chord: Chord, tuning: Tuning) -> Chord:
    """Return the same chord, named with another tuning's note names and transposition."""
    return make_chord(shape_of(chord), chord.keys, tuning, chord.song_key)


def name_in_chord(chord: Chord | None, key: int, tuning: Tuning, octave: bool = True) -> str:
    """Return a key's name, spelt to agree with the chord: E♭4 in Cm, and D♯4 in B."""
    if chord is None:
        return tuning.name(key, octave)
    return _spell(key, shape_of(chord), chord.song_key, tuning, octave)


def harte_label(chord: Chord | None, tuning: Tuning) -> str:
    """Return a label such as "Bb:min7/b3", or "N" for no chord (Harte 2005).

    The label always uses letter names at concert pitch.
    """
    if chord is None:
        return "N"
    root = name_in_chord(chord, chord.root, Tuning(flats=tuning.flats), octave=False)
    label = f"{ascii_name(root)}:{QUALITIES[chord.quality].harte}"
    bass_degree = _degree(chord.bass - chord.root, chord.quality)
    return label if chord.bass == chord.root else f"{label}/{bass_degree}"


def _degree(semitones: int, quality: str) -> str:
    return QUALITIES[quality].degrees.get(semitones % 12, _NON_CHORD_DEGREES[semitones % 12])


def _spell(key: int, shape: Shape, song_key: SongKey | None, tuning: Tuning, octave: bool) -> str:
    """Return a key's name as a degree of the chord, unless the tuning forces sharps or flats."""
    if tuning.flats is not None:
        return tuning.name(key, octave)
    root, quality, _ = shape
    degrees = QUALITIES[quality].degrees
    third = QUALITIES[quality].third
    flattest = _FLATTEST_ROOT[third] + (song_key.signature(tuning) if song_key else 0)
    if song_key and third in (MAJOR, NO_THIRD):  # in C major, G♭ is more common than F♯
        flattest -= 1
    scale = song_key.scale(tuning) if song_key else ()
    fifths = (
        plain_spelling(tuning.written(root), flattest, scale) + FIFTHS[_degree(key - root, quality)]
    )
    # Respell double accidentals, and also E♯, B♯, C♭ and F♭ if they are not notes of the chord.
    low, high = (-8, 12) if (key - root) % 12 in degrees or fifths in scale else (-6, 10)
    if not low <= fifths <= high:
        fifths += 12 if fifths < low else -12
    return tuning.spell(key, fifths, octave)
