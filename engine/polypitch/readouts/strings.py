"""Decides which open string a pitch is meant to be, and whether several strings are a strum."""

import math
from collections.abc import Mapping
from itertools import pairwise

from ..frame import Pitch
from ..music.names import cents_between

# How far a pitch may be from a string and still be taken for it. A new string starts far flat,
# whereas a string would break before it was far sharp.
MAX_FLAT_CENTS, MAX_SHARP_CENTS = 750, 350
# A flat pitch counts as nearer by this factor. Between strings a fourth apart, the boundary is then
# 225 cents above the lower: a new string that is 250 cents flat reads "tune up", and a string that
# is to be lowered by a tone for an open tuning reads "tune down".
FLAT_WEIGHT = 225 / 275
HYSTERESIS_CENTS = 30  # the string being tuned counts as this much nearer
PARTIAL_TOLERANCE_CENTS = 20
SYMPATHY_DB = 15  # a string this far below the loudest is only ringing in sympathy
STRUM_SPREAD_S = 0.6  # two strings that begin within this time were played together
MAX_DROPOUT_S = 0.5  # a string that has been missing for longer begins again


def intended_string(hz: float, targets_hz: Mapping[int, float], current: int | None) -> int | None:
    """Return the key of the string that `hz` is meant to be, or None if no string is in reach.

    `targets_hz` holds each string's frequency by its key. `current` is the string being tuned.
    """
    distances = {}
    for key, target_hz in targets_hz.items():
        cents = cents_between(hz, target_hz)
        if -MAX_FLAT_CENTS <= cents <= MAX_SHARP_CENTS:
            distance = cents if cents > 0 else -FLAT_WEIGHT * cents
            distances[key] = distance - (HYSTERESIS_CENTS if key == current else 0)
    return min(distances, key=distances.__getitem__, default=None)


def is_upper_partial(hz: float, fundamental_hz: float) -> bool:
    number = round(hz / fundamental_hz)
    return number > 1 and abs(cents_between(hz, number * fundamental_hz)) < PARTIAL_TOLERANCE_CENTS


class StrumDetector:
    """Tells a strum from a string that is plucked while the one before it still rings."""

    def __init__(self) -> None:
        # By voice, when the string began to sound and when it last sounded.
        self._spans_s: dict[int | None, tuple[float, float]] = {}

    def is_strum(self, pitches: tuple[Pitch, ...], now_s: float) -> bool:
        """Take the strings of the next frame, loudest first. Return whether two began together."""
        starts_s = []
        for pitch in pitches:
            if pitch.level_db > pitches[0].level_db - SYMPATHY_DB:
                start_s, latest_s = self._spans_s.get(pitch.voice, (now_s, -math.inf))
                starts_s.append(now_s if now_s - latest_s > MAX_DROPOUT_S else start_s)
                self._spans_s[pitch.voice] = starts_s[-1], now_s
        return any(b - a <= STRUM_SPREAD_S for a, b in pairwise(sorted(starts_s)))
