"""The sounding notes and their chord, changing no faster than the eye can follow."""

import math

from ..music.chords import Chord, name_beside
from ..music.tuning import Tuning
from ..pipeline import Result
from . import opacity

SETTLE_S = (
    0.12  # a note shows once it has sounded this long, and goes once it has been gone so long
)
HOLD_S = 0.5
MAX_NOTES = 8
CENTS_MEMORY_S = 0.25  # longer than a cycle of vibrato


class ChordReadout:
    def __init__(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self.notes: dict[int, float] = {}  # key: cents, the lowest first
        self.chord: Chord | None = None
        self._heard: dict[int, tuple[float, float, float]] = {}  # key: since, until, cents
        self._wanted: list[int] = []
        self._wanted_since_s = self._sounded_s = -math.inf

    def opacity(self, now_s: float) -> float:
        return opacity(now_s - self._sounded_s, HOLD_S)

    def name(self, key: int) -> str:
        return name_beside(self.chord, key, self.tuning)

    def feed(self, result: Result, now_s: float) -> None:
        self._hear(result, now_s)
        keys = sorted(
            key
            for key, (since_s, until_s, _) in self._heard.items()
            if until_s - since_s > SETTLE_S / 2
        )
        if keys != self._wanted:
            self._wanted, self._wanted_since_s = keys, now_s
        # Notes end raggedly, so what remains of a chord must last longer to count as a new one.
        wait_s = 2.5 * SETTLE_S if set(keys) < self.notes.keys() else SETTLE_S / 2
        if not self.opacity(now_s):
            self.notes, self.chord = {}, None
        if keys and keys != list(self.notes) and now_s - self._wanted_since_s >= wait_s:
            self.notes = dict.fromkeys(keys, 0.0)
        for key in self.notes.keys() & self._heard.keys():
            self.notes[key] = self._heard[key][2]
        has_pitches = any(frame.pitches for frame in result.frames)
        if result.chord or (
            keys and has_pitches
        ):  # in silence, the last chord fades with its notes
            self.chord = result.chord
        if keys or (result.chord and has_pitches):
            self._sounded_s = now_s

    def _hear(self, result: Result, now_s: float) -> None:
        for note in result.sounding:
            reading = self.tuning.read(note.hz)
            cents = 1200 * math.log2(note.latest.hz / reading.target_hz)
            since_s, until_s, mean = self._heard.get(reading.key, (now_s, now_s, cents))
            memory_s = min(CENTS_MEMORY_S, max(now_s - since_s, 1e-3) / 2)
            mean += min(1.0, (now_s - until_s) / memory_s) * (cents - mean)
            self._heard[reading.key] = since_s, now_s, mean
        self._heard = {key: span for key, span in self._heard.items() if now_s - span[1] < SETTLE_S}
