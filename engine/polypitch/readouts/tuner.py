"""Turns the tuner's frames into a reading of one note, and a reading of each open string."""

import math
import statistics
from collections import defaultdict, deque
from typing import Any

from ..config.preferences import Preferences
from ..frame import BeatingPitch, Frame
from ..live.updates import Update
from ..methods.settings import SHARED_SETTINGS
from ..music.names import cents_between
from ..music.tuning import Reading, Tuning
from . import opacity

TUNER, STRUM = "tuner", "strum"  # the names of the pipelines for one note and for all strings
HOLD_S, STRING_HOLD_S = 0.6, 4.0  # a string's reading stays while the hand moves to the peg
FRESH_S, STRUMMING_S = 0.1, 0.2  # how long a note, and a strum, count as still sounding
STRUM_HOP_MS, STRUM_MEDIAN_S = 46, 1.0
SYMPATHY_DB = 15  # a string this far below the loudest is only ringing in sympathy
MAX_STRING_CENTS = 95  # a pitch further than this from every string belongs to none
DAMPING_S = 0.2  # damping bends the pitch, so `last_cents` ignores this much of a note's end

Readings = list[tuple[float, float]]


class TunerReadout:
    """Holds what a tuner shows. If `locked` is a MIDI key, only that key is read."""

    def __init__(self, preferences: Preferences, tuning: Tuning, locked: int | None = None) -> None:
        self.tuning, self.strings, self.locked = tuning, preferences.strings(), locked
        self.in_tune_cents, self._needle = preferences.in_tune_cents, preferences.needle
        self.reading: Reading | None = None
        self.hz = self.beat_hz = 0.0  # the note's frequency, and the beat of two reeds or strings
        self.last_cents: dict[int, float] = {}  # by key, its last reading before it was damped
        self._recent_cents: deque[tuple[float, float]] = deque()  # the note's times and cents
        self._targets_hz = [tuning.hz(key) for key in self.strings]
        self._read_s = self._strummed_s = -math.inf
        self._string_cents = [(0.0, -math.inf)] * len(self.strings)  # the cents and their time
        # By voice, the times and frequencies of a strum. Any voice is accepted, because just after
        # a change of instrument the pipeline may still be that of the old strings.
        self._strum_hz: defaultdict[int, deque[tuple[float, float]]] = defaultdict(deque)

    def pipelines(self, **settings: Any) -> dict[str, dict[str, Any]]:
        """Return, by name, the `Engine` settings of the pipelines that this readout needs."""
        pipelines = {TUNER: {**settings, "method": "tuner", "needle": self._needle}}
        if self.locked is not None:
            pipelines[TUNER]["note"] = self.tuning.hz(self.locked)
        elif self.strings:
            shared = {name: settings[name] for name in SHARED_SETTINGS if name in settings}
            strum = {"method": "tuner", "targets": self._targets_hz, "hop_ms": STRUM_HOP_MS}
            pipelines[STRUM] = strum | shared
        return pipelines

    @property
    def hint(self) -> str:
        """The instruction to show while there is no reading."""
        if self.locked is not None:
            return f"Play {self.tuning.name(self.locked)}. No other note is heard."
        return "Play one note, or strum." if self.strings else "Play one note."

    def is_strumming(self, now_s: float) -> bool:
        """Return whether several strings sound, so that one note's reading would mean nothing."""
        return now_s - self._strummed_s < STRUMMING_S

    def is_fresh(self, now_s: float) -> bool:
        """Return whether `reading` comes from a note that still sounds."""
        return now_s - self._read_s < FRESH_S

    def opacity(self, now_s: float) -> float:
        return opacity(now_s - self._read_s, HOLD_S)

    def string_readings(self, now_s: float, hold_s: float = STRING_HOLD_S) -> Readings:
        """Return each string's cents, and the opacity with which to show them."""
        return [(cents, opacity(now_s - when_s, hold_s)) for cents, when_s in self._string_cents]

    def feed(self, update: Update) -> None:
        # The strum comes first, because it suppresses the reading of one note.
        for name, feed_frame in ((STRUM, self._feed_strum), (TUNER, self._feed_note)):
            if name in update.results:
                for frame in update.results[name].frames:
                    feed_frame(frame, update.time_s)

    def _feed_strum(self, frame: Frame, now_s: float) -> None:
        pitches = frame.pitches  # the loudest comes first
        if sum(pitch.level_db > pitches[0].level_db - SYMPATHY_DB for pitch in pitches) >= 2:
            self._strummed_s = now_s
            for pitch in pitches:
                recent = self._strum_hz[pitch.voice or 0]
                while recent and now_s - recent[0][0] > STRUM_MEDIAN_S:
                    recent.popleft()
                recent.append((now_s, pitch.hz))
                # The median ignores the strum's attack and its damping.
                self._update_strings(statistics.median(hz for _, hz in recent), now_s)

    def _feed_note(self, frame: Frame, now_s: float) -> None:
        if frame.pitches and not self.is_strumming(now_s):
            pitch = frame.pitches[0]
            reading = self._read(pitch.hz)
            if not (self.is_fresh(now_s) and self.reading and self.reading.key == reading.key):
                self._recent_cents.clear()  # a new note has begun
            self.reading, self.hz, self._read_s = reading, pitch.hz, now_s
            self.beat_hz = pitch.beat_hz if isinstance(pitch, BeatingPitch) else 0.0
            self._recent_cents.append((now_s, reading.cents))
            while now_s - self._recent_cents[0][0] > DAMPING_S:
                self.last_cents[reading.key] = self._recent_cents.popleft()[1]
            self._update_strings(pitch.hz, now_s)

    def _read(self, hz: float) -> Reading:
        """Return the distance from the locked key, or else from the nearest note."""
        if self.locked is None:
            return self.tuning.read(hz)
        name, target_hz = self.tuning.name(self.locked), self.tuning.hz(self.locked)
        return Reading(self.locked, name, cents_between(hz, target_hz), target_hz)

    def _update_strings(self, hz: float, now_s: float) -> None:
        """Give the reading to the strings of the locked key, or else to the nearest strings."""
        offsets_cents = [cents_between(hz, target_hz) for target_hz in self._targets_hz]
        for string, cents in enumerate(offsets_cents):
            is_nearest = abs(cents) <= min(MAX_STRING_CENTS, *map(abs, offsets_cents))
            if self.strings[string] == self.locked or (self.locked is None and is_nearest):
                self._string_cents[string] = cents, now_s
