"""Assigns each of a duet's pitches to a voice: 0 for the lower part, and 1 for the upper."""

import math

from ...frame import Pitch
from ...music.names import hz_to_key
from ..base import Pitches

Ranges = tuple[tuple[float, float], tuple[float, float]]  # each voice's lowest and highest Hz

LOWER, UPPER = 0, 1
MIDDLE_C = 60
# A single pitch goes to the voice with the lower cost, which is its leap in semitones. A silent
# voice costs more, up to RESTING_COST after REST_S, because the other is more likely to continue.
RESTING_COST, REST_S = 3.0, 0.25
# The cost of a voice that has not yet sounded. A soloist can leap an octave and remain one voice.
NEW_VOICE_COST = 13.0
OCTAVE_HOLD_S = 0.02  # An octave leap must last this long. Until then, the old pitch is reported.
OCTAVE_TOLERANCE = 0.03  # relative error in frequency
MIN_SEPARATION = 0.04  # relative distance in frequency between a held pitch and the other voice


class VoiceTracker:
    """Tracks the two voices from frame to frame, within their ranges if those are given."""

    def __init__(self, ranges: Ranges | None, hop_s: float) -> None:
        self._ranges, self._hop_s = ranges, hop_s
        self.reset()

    def reset(self) -> None:
        self._last: list[Pitch | None] = [None, None]
        self._silent_s = [REST_S, REST_S]
        self._held_s = [0.0, 0.0]

    def assign(self, pitches: Pitches, keep_all: bool = False) -> Pitches:
        """Return a frame's pitches, at most two, with their voices set and the loudest first.

        If a pair does not fit the ranges, only its more confident pitch is kept, unless `keep_all`.
        """
        if len(pitches) == 2:
            low, high = sorted(pitches, key=lambda pitch: pitch.hz)
            if keep_all or (self._in_range(low, LOWER) and self._in_range(high, UPPER)):
                return self._update({LOWER: low, UPPER: high})
            pitches = (max(pitches, key=lambda pitch: pitch.confidence),)
        return self._update({self._voice_of_single_pitch(pitch): pitch for pitch in pitches})

    def _in_range(self, pitch: Pitch, voice: int) -> bool:
        return not self._ranges or self._ranges[voice][0] <= pitch.hz <= self._ranges[voice][1]

    def _voice_of_single_pitch(self, pitch: Pitch) -> int:
        if self._in_range(pitch, LOWER) != self._in_range(pitch, UPPER):
            return UPPER if self._in_range(pitch, UPPER) else LOWER
        if any(self._last):
            return min(LOWER, UPPER, key=lambda voice: self._cost(pitch, voice))
        # Neither voice has sounded yet, so divide them at the middle of their ranges.
        ends = [hz_to_key(hz) for limits in self._ranges or () for hz in limits] or [MIDDLE_C]
        return UPPER if hz_to_key(pitch.hz) >= sum(ends) / len(ends) else LOWER

    def _cost(self, pitch: Pitch, voice: int) -> float:
        """Return the cost, in semitones, of giving a single pitch to this voice."""
        last, other = self._last[voice], self._last[1 - voice]
        if last:
            leap = abs(hz_to_key(pitch.hz) - hz_to_key(last.hz))
            return leap + RESTING_COST * min(1, self._silent_s[voice] / REST_S)
        side = UPPER if other and pitch.hz > other.hz else LOWER
        return NEW_VOICE_COST if side == voice else math.inf

    def _hold_octave(self, hz: float, voice: int, other: Pitch | None) -> float:
        """Return the voice's previous frequency if `hz` has just leapt an octave, or else `hz`."""
        last = self._last[voice]
        if last and not self._silent_s[voice] and self._held_s[voice] < OCTAVE_HOLD_S:
            side = 1 if voice == UPPER else -1
            for octave_hz in (2 * hz, hz / 2):
                in_order = not other or side * (octave_hz / other.hz - 1) > MIN_SEPARATION
                if abs(octave_hz / last.hz - 1) < OCTAVE_TOLERANCE and in_order:
                    return last.hz
        return hz

    def _update(self, by_voice: dict[int, Pitch]) -> Pitches:
        """Record this frame's pitch or silence for each voice, and return the labelled pitches."""
        voiced = []
        for voice in (LOWER, UPPER):
            if (pitch := by_voice.get(voice)) is None:
                self._silent_s[voice] += self._hop_s
                continue
            hz = self._hold_octave(pitch.hz, voice, by_voice.get(1 - voice))
            self._held_s[voice] = self._held_s[voice] + self._hop_s if hz != pitch.hz else 0
            pitch = Pitch(hz, pitch.confidence, pitch.level_db, voice, attack=pitch.attack)
            self._last[voice], self._silent_s[voice] = pitch, 0
            voiced.append(pitch)
        return tuple(sorted(voiced, key=lambda pitch: -pitch.level_db))
