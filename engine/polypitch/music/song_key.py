"""The key of a song, such as E♭ major: how it is estimated from chords, and how it spells notes.

A "song key" is a tonality. Elsewhere in the project, a plain "key" is a MIDI note number.
Spelling uses the line of fifths, on which F is -1, C is 0, G is 1 and F♯ is 6.
"""

import math
from collections.abc import Container
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .names import fifths_from
from .tuning import Tuning

MEMORY_S = 40.0  # the time constant with which a chord's evidence fades
MAX_EVIDENCE_S = 3.0  # one chord counts for no longer than this, however long it is held
# A key is named once it leads every other by this margin, and replaced once another leads it by as
# much. The unit is the seconds of a chord times the logarithm of a likelihood ratio.
KEY_MARGIN = 2.5
# No key's score falls further than this behind the best, so that a modulation is followed.
KEY_CHANGE_COST = 12.0
MIN_CHORDS = 3  # fewer different chords fit too many keys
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

    @classmethod
    def from_index(cls, index: int) -> "SongKey":
        """Return one of the 24 keys: the major ones from C, and then the minor ones."""
        return cls(index % 12, index >= 12)

    @property
    def major_tonic(self) -> int:
        """The tonic of the major key that has the same notes as this key."""
        return (self.tonic + 3 * self.is_minor) % 12

    def transposed(self, semitones: int) -> "SongKey":
        return SongKey((self.tonic + semitones) % 12, self.is_minor)

    def signature(self, tuning: Tuning) -> int:
        """Return the written key signature: its number of sharps, or minus its number of flats."""
        flattest = -6 if self.is_minor else -5  # E♭ minor and D♭ major
        return fifths_from(flattest, tuning.written(self.major_tonic))

    def scale(self, tuning: Tuning) -> list[int]:
        """Return the written notes of the key on the line of fifths, with a minor key's leading note."""
        signature = self.signature(tuning)
        notes = [*range(signature - 1, signature + 6), *[signature + 8] * self.is_minor]
        return [fifths for fifths in notes if fifths <= 12]  # beyond B♯ lie the double sharps

    def name(self, tuning: Tuning) -> str:
        """Return the name as written for the player, such as "E♭" or "F♯m"."""
        return self.note_name(self.tonic, tuning, octave=False) + "m" * self.is_minor

    def note_name(self, key: int, tuning: Tuning, octave: bool = True) -> str:
        """Return a MIDI key's name in this key, unless the tuning forces sharps or flats."""
        if tuning.flats is not None:
            return tuning.name(key, octave)
        # C major is spelt from E♭ to G♯, and A minor from B♭ to D♯.
        flattest = self.signature(tuning) - (2 if self.is_minor else 3)
        return tuning.spell(
            key, plain_spelling(tuning.written(key), flattest, self.scale(tuning)), octave
        )


def plain_spelling(key: int, flattest: int, scale: Container[int] = ()) -> int:
    """Return a MIDI key's place among the twelve fifths from `flattest` on.

    A white key keeps its own letter, unless it is in `scale` as C♭, E♯ or the like.
    """
    fifths = fifths_from(flattest, key)
    if fifths in scale:
        return fifths
    return fifths + 12 if fifths < -6 else fifths - 12 if fifths > 10 else fifths


def _log_likelihoods() -> NDArray[np.float64]:
    """Return log P(chord | key) as (third, root, key). See `SongKey.from_index`."""
    table = np.full((4, 12, 24), RARE_WEIGHT)
    for mode, weights in enumerate(CHORD_WEIGHTS):
        for (degree, third), weight in weights.items():
            for tonic in range(12):
                table[third, (tonic + degree) % 12, 12 * mode + tonic] = weight
    table[NO_THIRD] = table[MAJOR] + table[MINOR]
    np.log(table, out=table)
    return table


_LOG_LIKELIHOODS = _log_likelihoods()


def key_scores(root: int, third: int, seconds: float) -> NDArray[np.float64]:
    """Return a chord's log-likelihood in each of the 24 keys, weighted by its duration."""
    scores: NDArray[np.float64] = min(seconds, MAX_EVIDENCE_S) * _LOG_LIKELIHOODS[third, root]
    return scores


class KeyEstimator:
    """Estimates the key from the recent chords.

    `key` is None until one is clearly the likeliest. Until then, `likeliest` is good enough to
    spell chords by, as the closest rivals have nearly the same signature.
    """

    def __init__(self) -> None:
        self.key: SongKey | None = None
        self.likeliest: SongKey | None = None
        self._scores = np.zeros(24)
        self._chords: set[tuple[int, int]] = set()
        self._chord, self._held_s = (-1, -1), 0.0

    @property
    def has_chords(self) -> bool:
        return bool(self._chords)

    def add(self, root: int, third: int, seconds: float) -> None:
        """Count a chord that has sounded for a further `seconds`."""
        if (root, third) != self._chord:
            self._chord, self._held_s = (root, third), 0.0
            self._chords.add(self._chord)
        counted_s = min(seconds, MAX_EVIDENCE_S - self._held_s)
        if counted_s <= 0:
            return
        self._held_s += counted_s
        self._scores *= math.exp(-counted_s / MEMORY_S)
        self._scores += key_scores(root, third, counted_s)
        np.maximum(self._scores, self._scores.max() - KEY_CHANGE_COST, out=self._scores)
        if len(self._chords) >= MIN_CHORDS:
            second, best = np.argsort(self._scores)[-2:].tolist()
            rival = self.key.tonic + 12 * self.key.is_minor if self.key else second
            if self._scores[best] - self._scores[rival] > KEY_MARGIN:
                self.key = SongKey.from_index(best)
            self.likeliest = self.key or SongKey.from_index(best)
