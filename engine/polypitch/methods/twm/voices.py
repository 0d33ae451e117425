"""Gives each of a duet's pitches its voice: 0 for the lower part, 1 for the upper."""

from ...frame import Pitch
from ...music.names import hz_to_key
from ..base import Pitches

Ranges = tuple[tuple[float, float], tuple[float, float]]

MIDDLE_C = 60
RESTING_COST = 3.0  # semitones: a lone pitch more likely continues the voice that has just sounded
UNHEARD_COST = 13.0  # so a soloist may leap an octave and stay one voice
REST_S = 0.25
OCTAVE_HOLD_S = 0.02


class Voices:
    def __init__(self, ranges: Ranges | None, hop_s: float) -> None:
        self._ranges, self._hop_s = ranges, hop_s
        self.reset()

    def reset(self) -> None:
        self._last: list[Pitch | None] = [None, None]
        self._silent_s = [REST_S, REST_S]
        self._held_s = [0.0, 0.0]

    def assign(self, pitches: Pitches, keep_all: bool = False) -> Pitches:
        """Take one frame's pitches, at most two."""
        if len(pitches) == 2:
            low, high = sorted(pitches, key=lambda pitch: pitch.hz)
            if keep_all or (self._fits(low, 0) and self._fits(high, 1)):
                return self._settle({0: low, 1: high})
            pitches = (max(pitches, key=lambda pitch: pitch.confidence),)
        return self._settle({self._lone_voice(pitch): pitch for pitch in pitches})

    def _fits(self, pitch: Pitch, voice: int) -> bool:
        return not self._ranges or self._ranges[voice][0] <= pitch.hz <= self._ranges[voice][1]

    def _lone_voice(self, pitch: Pitch) -> int:
        if self._fits(pitch, 0) != self._fits(pitch, 1):
            return int(self._fits(pitch, 1))
        key = hz_to_key(pitch.hz)
        ends = [hz_to_key(hz) for limits in self._ranges or () for hz in limits] or [MIDDLE_C]
        if self._last == [None, None]:
            return int(key >= sum(ends) / len(ends))
        costs = []
        for voice, last in enumerate(self._last):
            other = self._last[1 - voice]
            if last:
                costs.append(
                    abs(key - hz_to_key(last.hz))
                    + RESTING_COST * min(1, self._silent_s[voice] / REST_S)
                )
            else:
                on_its_side = other is not None and (pitch.hz > other.hz) == voice
                costs.append(UNHEARD_COST if on_its_side else 1000)
        return int(costs[1] < costs[0])

    def _settle(self, heard: dict[int, Pitch]) -> Pitches:
        voiced = []
        for voice, last in enumerate(self._last):
            if (pitch := heard.get(voice)) is None:
                self._silent_s[voice] += self._hop_s
                continue
            hz = pitch.hz
            # An octave leap must last before it is believed; until then the old octave stands.
            if last and not self._silent_s[voice] and self._held_s[voice] < OCTAVE_HOLD_S:
                other = heard.get(1 - voice)
                for octave_hz in (2 * pitch.hz, pitch.hz / 2):
                    in_order = (
                        not other
                        or (octave_hz / other.hz > 1.04, octave_hz / other.hz < 0.96)[1 - voice]
                    )
                    if abs(octave_hz / last.hz - 1) < 0.03 and in_order:
                        hz = last.hz
            self._held_s[voice] = self._held_s[voice] + self._hop_s if hz != pitch.hz else 0
            self._last[voice] = pitch = Pitch(
                hz, pitch.confidence, pitch.level_db, voice, None, pitch.attack
            )
            self._silent_s[voice] = 0
            voiced.append(pitch)
        return tuple(sorted(voiced, key=lambda pitch: -pitch.level_db))
