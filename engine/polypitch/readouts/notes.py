"""Smooths the list of sounding notes, so that it changes slowly enough to be read."""

import math

from ..music.tuning import Tuning
from ..pipeline import Result
from .steady_pitch import SteadyPitch

GAP_S = 0.12  # a note counts as ended after a gap this long
SETTLE_S = 0.06  # a new set of notes is shown once it has stayed the same this long
# The notes of a chord end at different times, so the remaining ones must last this long to be shown
# without the others.
REMAINDER_SETTLE_S = 0.3
HOLD_S = 1.0  # how long the last notes stay after the sound


class NotesReadout:
    """Holds every sounding note, with its distance from the nearest key."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self._shown: dict[int, int] = {}  # cents by key, the lowest key first
        self._pitches: dict[int, SteadyPitch] = {}  # by the id of each sounding note
        self._recent: dict[int, tuple[float, int]] = {}  # by key, its latest time and cents
        self._candidate_keys: list[int] = []
        self._candidate_since_s = self._sounded_s = -math.inf

    def cents_by_key(self, now_s: float) -> dict[int, int]:
        """Return the notes to show, the lowest first."""
        return self._shown if now_s - self._sounded_s < HOLD_S else {}

    def feed(self, result: Result, now_s: float) -> None:
        self._shown = self.cents_by_key(now_s)
        self._track_keys(result, now_s)
        keys = sorted(self._recent)
        if keys != self._candidate_keys:
            self._candidate_keys, self._candidate_since_s = keys, now_s
        if not keys:
            return
        self._sounded_s = now_s
        wait_s = REMAINDER_SETTLE_S if set(keys) < self._shown.keys() else SETTLE_S
        if now_s - self._candidate_since_s >= wait_s:
            self._shown = dict.fromkeys(keys, 0)
        for key in self._shown.keys() & self._recent.keys():
            self._shown[key] = self._recent[key][1]

    def _track_keys(self, result: Result, now_s: float) -> None:
        """Update the times and cents of the keys that sound, and forget those that have ended."""
        before, self._pitches = self._pitches, {}
        for note in result.sounding:
            pitch = self._pitches[note.id] = before.get(note.id) or SteadyPitch(self._tuning)
            pitch.feed(now_s, note.latest.hz)
            if pitch.note:
                self._recent[pitch.note.key] = now_s, pitch.cents
        self._recent = {key: v for key, v in self._recent.items() if now_s - v[0] < GAP_S}
