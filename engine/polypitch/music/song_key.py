"""The key of a song, such as E♭ major: how it is estimated from chords, and how it spells notes.

A "song key" is a tonality. Elsewhere in the project, a plain "key" is a MIDI note number.
Spelling uses the line of fifths, on which F is -1, C is 0, G is 1 and F♯ is 6.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .tuning import Tuning

MEMORY_S = 25.0  # the time constant with which a chord's evidence fades
MAX_EVIDENCE_S = 3.0  # one chord counts for no longer than this, however long it is held
# A key is named once it leads every other by the first margin, and replaced once another leads it
# by the second. The unit is the seconds of a chord times the logarithm of a likelihood ratio.
NAMING_MARGIN, CHANGE_MARGIN = 1.5, 4.0
# The third of a chord. A suspended or power chord has none.
MAJOR, MINOR, DIMINISHED, NO_THIRD = range(4)
# For major and then minor keys: how common each chord is, by (semitones above the tonic, third).
# These follow common practice in pop and folk music. Any other chord has RARE_WEIGHT.
CHORD_WEIGHTS = (
    {
        (0, MAJOR): 30, (5, MAJOR): 19, (7, MAJOR): 17, (9, MINOR): 11, (2, MINOR): 7,
        (4, MINOR): 4.5, (10, MAJOR): 2.5, (2, MAJOR): 1.5, (4, MAJOR): 1, (9, MAJOR): 0.8,
        (5, MINOR): 0.8, (8, MAJOR): 0.6, (3, MAJOR): 0.6, (11, DIMINISHED): 0.5,
    },
    {
        (0, MINOR): 32, (8, MAJOR): 13, (10, MAJOR): 12, (5, MINOR): 12, (3, MAJOR): 9,
        (7, MAJOR): 7, (7, MINOR): 5, (5, MAJOR): 2.5, (2, DIMINISHED): 2, (1, MAJOR): 0.6,
    },
)  # fmt: skip
RARE_WEIGHT = 0.25


class SongKey(NamedTuple):
    """A major or minor key. `tonic` is a pitch class at concert pitch, from 0 for C."""

    tonic: int
    is_minor: bool

    def transposed(self, semitones: int) -> "SongKey":
        return SongKey((self.tonic + semitones) % 12, self.is_minor)

    def signature(self, tuning: Tuning) -> int:
        """Return the written key signature: its number of sharps, or minus its number of flats."""
        flattest = -6 if self.is_minor else -5  # E♭ minor and D♭ major
        relative_major = tuning.written(self.tonic) + 3 * self.is_minor
        return flattest + (7 * relative_major - flattest) % 12

    def name(self, tuning: Tuning) -> str:
        """Return the name as written for the player, such as "E♭" or "F♯m"."""
        return self.note_name(self.tonic, tuning, octave=False) + "m" * self.is_minor

    def note_name(self, key: int, tuning: Tuning, octave: bool = True) -> str:
        """Return a MIDI key's name in this key, unless the tuning forces sharps or flats."""
        if tuning.flats is not None:
            return tuning.name(key, octave)
        # C major is spelt from E♭ to G♯, and A minor from B♭ to D♯.
        flattest = self.signature(tuning) - (2 if self.is_minor else 3)
        return tuning.spell(key, plain_spelling(tuning.written(key), flattest), octave)


def plain_spelling(key: int, flattest: int) -> int:
    """Return a MIDI key's place among the twelve fifths from `flattest` on.

    The result lies from G♭ to A♯, so a white key keeps its own letter.
    """
    fifths = flattest + (7 * key - flattest) % 12
    return fifths + 12 if fifths < -6 else fifths - 12 if fifths > 10 else fifths


def _log_likelihoods() -> NDArray[np.float64]:
    """Return log P(chord | key) as (third, root, key). Keys 0 to 11 are major, and the rest minor."""
    table = np.full((4, 12, 24), RARE_WEIGHT)
    for mode, weights in enumerate(CHORD_WEIGHTS):
        for (degree, third), weight in weights.items():
            for tonic in range(12):
                table[third, (tonic + degree) % 12, 12 * mode + tonic] = weight
    table[NO_THIRD] = table[MAJOR] + table[MINOR]
    return np.log(table)


_LOG_LIKELIHOODS = _log_likelihoods()


class KeyEstimator:
    """Estimates the key from the recent chords. `key` is None until one is clearly the likeliest."""

    def __init__(self, memory_s: float = MEMORY_S) -> None:
        self.key: SongKey | None = None
        self._memory_s = memory_s
        self._scores = np.zeros(24)
        self._chords: set[tuple[int, int]] = set()
        self._chord, self._held_s = (-1, -1), 0.0

    def add(self, root: int, third: int, seconds: float) -> None:
        """Count a chord that has sounded for a further `seconds`."""
        if (root, third) != self._chord:
            self._chord, self._held_s = (root, third), 0.0
            self._chords.add(self._chord)
        counted_s = min(seconds, MAX_EVIDENCE_S - self._held_s)
        if counted_s <= 0:
            return
        self._held_s += counted_s
        self._scores *= math.exp(-counted_s / self._memory_s)
        self._scores += counted_s * _LOG_LIKELIHOODS[third, root]
        second, best = np.argsort(self._scores)[-2:].tolist()
        if self.key:
            rival, margin = self.key.tonic + 12 * self.key.is_minor, CHANGE_MARGIN
        else:
            rival, margin = second, NAMING_MARGIN
        # One or two chords fit too many keys.
        if len(self._chords) > 2 and self._scores[best] - self._scores[rival] > margin:
            self.key = SongKey(best % 12, best >= 12)
