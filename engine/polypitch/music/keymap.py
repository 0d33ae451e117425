"""Assigns the degrees of a scale to MIDI keys, as a Scala keyboard map (.kbm) specifies."""

import bisect
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import SettingError
from .names import PIANO_KEYS, cents_between, hz_to_key
from .temperaments import MAX_DETUNE_CENTS, Scale

AUDIBLE_HZ = (8, 25_000)
# A map's pattern is continued this many keys up and down, which is seven octaves of single cents.
MAX_KEY = 8192


@dataclass(frozen=True)
class Keymap:
    """The contents of a .kbm file: a pattern of scale degrees that repeats along the keyboard."""

    name: str
    keys: range  # the keys that the map tunes
    middle_key: int  # where the pattern begins
    reference_key: int
    reference_hz: float
    octave_degree: int  # the degrees from one repetition to the next; 0 means the scale's period
    # The pattern, with None for an unmapped key. If it is empty, each key has the next degree.
    degrees: tuple[int | None, ...]

    def position(self, key: int, scale: Scale) -> tuple[float, int] | None:
        """Return a key's cents above the scale's root and its degree, or None if it is unmapped."""
        if not self.degrees:
            return scale.cents(key - self.middle_key), (key - self.middle_key) % len(scale.degrees)
        repeats, index = divmod(key - self.middle_key, len(self.degrees))
        if (degree := self.degrees[index]) is None:
            return None
        octave = self.octave_degree or len(scale.degrees)
        cents = repeats * scale.cents(octave) + scale.cents(degree)
        return cents, (repeats * octave + degree) % len(scale.degrees)


class Target(NamedTuple):
    """An in-tune pitch, with its key and its scale degree."""

    hz: float
    key: int
    degree: int


class MappedScale:
    """The pitch of each key under a map. The pattern continues beyond the map's range of keys.

    `chromatic` says whether the keys are near their usual pitches, so that their names apply.
    """

    def __init__(self, scale: Scale, keymap: Keymap, a4_hz: float) -> None:
        # A position is (cents, degree). `read_keymap` has checked that the reference key has one.
        reference = keymap.position(keymap.reference_key, scale)
        assert reference
        lowest, highest = (cents_between(hz, keymap.reference_hz) for hz in AUDIBLE_HZ)
        targets = [
            Target(keymap.reference_hz * math.exp2(cents / 1200), key, position[1])
            for key in range(-MAX_KEY, MAX_KEY)
            if (position := keymap.position(key, scale))
            and lowest <= (cents := position[0] - reference[0]) <= highest
        ]
        if not (mapped_hz := [target.hz for target in targets if target.key in keymap.keys]):
            raise SettingError(f'The keyboard map "{keymap.name}" tunes no key. Check its range.')
        low_hz, high_hz = min(mapped_hz), max(mapped_hz)
        # The continued pattern must add no pitch among those of the map's own keys.
        targets = [t for t in targets if t.key in keymap.keys or not low_hz <= t.hz <= high_hz]

        def keys_away(target: Target) -> float:
            return abs(hz_to_key(target.hz, a4_hz) - target.key)

        self.hz_by_key = {target.key: target.hz for target in targets}
        # Where keys share a pitch, keep the one whose equal-tempered pitch is nearest to it.
        unisons = itertools.groupby(sorted(targets), lambda target: round(target.hz, 6))
        self._targets = [min(unison, key=keys_away) for _, unison in unisons]
        on_piano = [t for t in self._targets if round(hz_to_key(t.hz, a4_hz)) in PIANO_KEYS]
        self.chromatic = 100 * max(map(keys_away, on_piano or self._targets)) < MAX_DETUNE_CENTS

    def nearest(self, hz: float) -> Target:
        above = bisect.bisect(self._targets, hz, key=lambda target: target.hz)
        neighbours = self._targets[max(above - 1, 0) : above + 1]
        return min(neighbours, key=lambda target: abs(cents_between(hz, target.hz)))
