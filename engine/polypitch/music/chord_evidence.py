"""Smooths detected pitches over time into the evidence from which a chord is named.

The evidence is a strength from 0 to 1 for each key and each pitch class, and the overall level.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from ..frame import Pitch

SMOOTHING_S = 0.07  # the time constant of the exponential averages
# A key turns on when its strength rises above KEY_ON, and off when it falls to KEY_OFF.
KEY_ON, KEY_OFF = 0.65, 0.25
# A pitch has no strength at or below this fraction of the frame's highest confidence.
CONFIDENCE_FLOOR = 0.3
# A pitch's strength fades from full to zero between these distances below the loudest pitch.
FADE_DB = (14.0, 30.0)
PARTIAL_FADE_DB = (7.0, 22.0)  # the same, below a pitch of which it may be a partial
# The semitones up to partials 3, 5, 6 and 7. Octaves are left out, as they add no pitch class.
PARTIAL_SEMITONES = (19, 28, 31, 34)
MAX_BROKEN_CHORD_GAP_S = 0.6  # how far apart the notes of a broken chord may lie
SILENT_DB = -200.0
# An onset is a rise in level that exceeds the fastest crescendo by ONSET_DB.
ONSET_DB, MAX_CRESCENDO_DB_PER_S = 4.0, 20.0


def _fade(below_db: float, limits_db: tuple[float, float]) -> float:
    """Return a gain that falls linearly from 1 to 0 as `below_db` goes between the limits."""
    full_db, zero_db = limits_db
    return min(max((zero_db - below_db) / (zero_db - full_db), 0.0), 1.0)


def _strengths(pitches: list[tuple[int, Pitch]]) -> dict[int, float]:
    """Return each key's strength in one frame.

    Confidence and level count relative to the frame's highest, so the result depends neither on
    the gain nor on how high a method's confidences run.
    """
    max_confidence = max((pitch.confidence for _, pitch in pitches), default=1)
    loudest_db = max((pitch.level_db for _, pitch in pitches), default=0)
    strengths: dict[int, float] = {}
    for key, pitch in pitches:
        gain = _fade(loudest_db - pitch.level_db, FADE_DB)
        for lower_key, lower in pitches:
            if key - lower_key in PARTIAL_SEMITONES:
                gain = min(gain, _fade(lower.level_db - pitch.level_db, PARTIAL_FADE_DB))
        certainty = (pitch.confidence / max_confidence - CONFIDENCE_FLOOR) / (1 - CONFIDENCE_FLOOR)
        strengths[key] = max(strengths.get(key, 0), certainty * gain)
    return strengths


class Evidence:
    """The recent strengths of the keys and pitch classes, updated with each frame."""

    def __init__(self) -> None:
        self.keys: list[int] = []  # the keys that are on, the lowest first
        self.chroma: NDArray[np.float64] = np.zeros(12)  # the strength of each pitch class
        self.has_onset = False  # whether the level jumped in the latest frame
        self.level_db = self._floor_db = SILENT_DB
        self._key_strengths: dict[int, float] = {}
        # For each recent key, the seconds since it turned on and since it turned off.
        self._ages_s: dict[int, tuple[float, float]] = {}
        self._mean_class_count = self._power = 0.0

    def add(self, pitches: list[tuple[int, Pitch]], step_s: float) -> None:
        """Add a frame's (key, pitch) pairs. `step_s` is the time since the previous frame."""
        alpha = -math.expm1(-step_s / SMOOTHING_S)  # this frame's weight in the averages
        strengths = _strengths(pitches)
        chroma = np.zeros(12)
        for key, strength in strengths.items():
            chroma[key % 12] = max(chroma[key % 12], strength)
        self.chroma += alpha * (chroma - self.chroma)
        self._mean_class_count += alpha * (np.count_nonzero(chroma) - self._mean_class_count)
        self._update_keys(strengths, alpha)
        self._update_ages(step_s)
        self._update_level(sum(10 ** (p.level_db / 10) for _, p in pitches), alpha, step_s)

    @property
    def may_be_a_chord(self) -> bool:
        """Whether notes sound together, not in turn, and are more than a cluster of seconds."""
        steps = [upper - lower for lower, upper in itertools.pairwise(self.keys)]
        is_cluster = len(steps) > 1 and max(steps) <= 2
        return bool(self.keys) and self._mean_class_count > 1.5 and not is_cluster

    @property
    def overlapping_keys(self) -> list[int]:
        """The keys that are on, and those that ended recently and overlapped one still on."""
        oldest_s = max(self._ages_s[key][0] for key in self.keys)
        return sorted(key for key, (_, ended_s) in self._ages_s.items() if ended_s <= oldest_s)

    def _update_keys(self, strengths: dict[int, float], alpha: float) -> None:
        before = dict.fromkeys(strengths, 0.0) | self._key_strengths
        after = {key: old + alpha * (strengths.get(key, 0) - old) for key, old in before.items()}
        # Forget the keys that have faded away.
        self._key_strengths = {k: new for k, new in after.items() if new > 0.01 or k in strengths}
        self.keys = sorted(k for k in after if after[k] > (KEY_OFF if k in self.keys else KEY_ON))

    def _update_ages(self, step_s: float) -> None:
        ages_s = {
            key: (began_s + step_s, ended_s + step_s)
            for key, (began_s, ended_s) in self._ages_s.items()
            if ended_s + step_s < MAX_BROKEN_CHORD_GAP_S or key in self.keys
        }
        self._ages_s = ages_s | {key: (ages_s.get(key, (0.0,))[0], 0.0) for key in self.keys}

    def _update_level(self, power: float, alpha: float, step_s: float) -> None:
        self._power += alpha * (power - self._power)
        self.level_db = max(10 * math.log10(self._power + 1e-30), SILENT_DB)
        self._floor_db = min(self.level_db, self._floor_db + MAX_CRESCENDO_DB_PER_S * step_s)
        self.has_onset = self.level_db > self._floor_db + ONSET_DB
        if self.has_onset:
            self._floor_db = self.level_db
