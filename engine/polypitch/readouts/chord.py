"""Smooths the sounding notes and their chord, so that they change slowly enough to be read."""

import math

from ..music.chords import Chord, name_in_chord
from ..music.tuning import Tuning
from ..pipeline import Result
from . import opacity

# A note appears once it has sounded this long, and counts as ended after a gap this long.
SETTLE_S = 0.12
# The notes of a chord end at different times, so the remaining ones must last this long to be shown
# as a new chord.
REMAINDER_SETTLE_S = 2.5 * SETTLE_S
HOLD_S = 0.5
MAX_NOTES = 8  # the most that a display shows
CENTS_SMOOTHING_S = 0.25  # longer than a cycle of vibrato


class ChordReadout:
    """Holds the notes and the chord to show. They stay briefly after the sound, and then fade."""

    def __init__(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self.notes: dict[int, float] = {}  # cents by key, the lowest key first
        self.chord: Chord | None = None
        # For each recent key: when it first sounded, when it last sounded, and its smoothed cents.
        self._recent: dict[int, tuple[float, float, float]] = {}
        self._candidate_keys: list[int] = []  # shown once they have stayed the same long enough
        self._candidate_since_s = self._sounded_s = -math.inf

    def opacity(self, now_s: float) -> float:
        return opacity(now_s - self._sounded_s, HOLD_S)

    def name(self, key: int) -> str:
        """Return a key's name, spelt to agree with the chord."""
        return name_in_chord(self.chord, key, self.tuning)

    def feed(self, result: Result, now_s: float) -> None:
        self._track_keys(result, now_s)
        # Half of SETTLE_S is spent on each key here, and half on the set of keys.
        keys = [key for key, (start, end, _) in self._recent.items() if end - start > SETTLE_S / 2]
        self._update_notes(sorted(keys), now_s)
        has_pitches = any(frame.pitches for frame in result.frames)
        # In silence the last chord is kept, so that it fades with its notes.
        if result.chord or (keys and has_pitches):
            self.chord = result.chord
        if keys or (result.chord and has_pitches):
            self._sounded_s = now_s

    def _track_keys(self, result: Result, now_s: float) -> None:
        """Update the times and cents of the keys that sound, and forget those that have ended."""
        for note in result.sounding:
            reading = self.tuning.read(note.hz)
            cents = 1200 * math.log2(note.latest.hz / reading.target_hz)
            first_s, last_s, mean = self._recent.get(reading.key, (now_s, now_s, cents))
            # The time constant of the moving average grows with the note's age.
            smoothing_s = min(CENTS_SMOOTHING_S, max(now_s - first_s, 1e-3) / 2)
            mean += min(1.0, (now_s - last_s) / smoothing_s) * (cents - mean)
            self._recent[reading.key] = first_s, now_s, mean
        self._recent = {key: v for key, v in self._recent.items() if now_s - v[1] < SETTLE_S}

    def _update_notes(self, keys: list[int], now_s: float) -> None:
        """Show these keys if they have stayed the same long enough, and refresh the cents."""
        if keys != self._candidate_keys:
            self._candidate_keys, self._candidate_since_s = keys, now_s
        wait_s = REMAINDER_SETTLE_S if set(keys) < self.notes.keys() else SETTLE_S / 2
        if not self.opacity(now_s):  # the last reading has faded out
            self.notes, self.chord = {}, None
        if keys and keys != list(self.notes) and now_s - self._candidate_since_s >= wait_s:
            self.notes = dict.fromkeys(keys, 0.0)
        for key in self.notes.keys() & self._recent.keys():
            self.notes[key] = self._recent[key][2]
