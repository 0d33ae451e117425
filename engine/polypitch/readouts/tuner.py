"""The tuner's reading of one note, and of each open string."""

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

TUNER, STRUM = "tuner", "strum"  # their lanes
HOLD_S, STRING_HOLD_S = 0.6, 4.0  # a strum stays up while the hand moves to the peg
STRUM_HOP_MS, STRUM_MEMORY_S = 46, 1.0
STRING_REACH_CENTS = 95
LASTING_S = 0.2


class TunerReadout:
    def __init__(self, preferences: Preferences, tuning: Tuning, locked: int | None = None) -> None:
        """`locked` is the only key to read, if there is one."""
        self.tuning, self.strings, self.locked = tuning, (strings := preferences.strings()), locked
        self.in_tune_cents, self._needle = preferences.in_tune_cents, preferences.needle
        self.beat_hz = 0.0  # of two reeds or strings on the note
        self.last_cents: dict[int, float] = {}  # by key: its last reading that lasted
        self._latest: deque[tuple[float, float]] = deque()  # when, and cents
        self.hz = 0.0
        self.reading: Reading | None = None
        self._targets_hz = [tuning.hz(key) for key in strings]
        self._read_s = self._strummed_s = -math.inf
        self._strings = [(0.0, -math.inf)] * len(strings)  # cents, and when
        # By voice: when, and Hz. For a moment, the lane may be that of other strings.
        self._strummed: defaultdict[int, deque[tuple[float, float]]] = defaultdict(deque)

    def pipelines(self, **settings: Any) -> dict[str, dict[str, Any]]:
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
        if self.locked is not None:
            return f"Play {self.tuning.name(self.locked)}. No other note is heard."
        return "Play one note" + ", or strum" * bool(self.strings) + "."

    def strumming(self, now_s: float) -> bool:
        """Several strings sound, so one note's reading would mean nothing."""
        return now_s - self._strummed_s < 0.2

    def is_fresh(self, now_s: float) -> bool:
        return now_s - self._read_s < 0.1

    def opacity(self, now_s: float) -> float:
        return opacity(now_s - self._read_s, HOLD_S)

    def string_readings(
        self, now_s: float, hold_s: float = STRING_HOLD_S
    ) -> list[tuple[float, float]]:
        """For each string, its cents and their opacity."""
        return [(cents, opacity(now_s - when_s, hold_s)) for cents, when_s in self._strings]

    def feed(self, update: Update) -> None:
        for pipeline_name, take in (
            (STRUM, self._take_strum),
            (TUNER, self._take_note),
        ):
            for frame in (
                update.results[pipeline_name].frames if pipeline_name in update.results else ()
            ):
                take(frame, update.time_s)

    def _take_strum(self, frame: Frame, now_s: float) -> None:
        # One string's neighbours ring in sympathy, far more quietly.
        played = [p for p in frame.pitches if p.level_db > frame.pitches[0].level_db - 15]
        if len(played) >= 2:
            self._strummed_s = now_s
            for pitch in frame.pitches:
                # The median, so that a strum's attack and its damping do not count.
                recent = self._strummed[pitch.voice or 0]
                while recent and now_s - recent[0][0] > STRUM_MEMORY_S:
                    recent.popleft()
                recent.append((now_s, pitch.hz))
                self._read_strings(statistics.median(hz for _, hz in recent), now_s)

    def _take_note(self, frame: Frame, now_s: float) -> None:
        if frame.pitches and not self.strumming(now_s):
            pitch, before, was_fresh = frame.pitches[0], self.reading, self.is_fresh(now_s)
            self.hz, self._read_s, self.reading = pitch.hz, now_s, self._read(pitch.hz)
            self.beat_hz = pitch.beat_hz if isinstance(pitch, BeatingPitch) else 0.0
            if not (was_fresh and before and before.key == self.reading.key):
                self._latest.clear()
            self._latest.append((now_s, self.reading.cents))
            while now_s - self._latest[0][0] > LASTING_S:  # the damper bends the very last ones
                self.last_cents[self.reading.key] = self._latest.popleft()[1]
            self._read_strings(self.hz, now_s)

    def _read(self, hz: float) -> Reading:
        if self.locked is None:
            return self.tuning.read(hz)
        target_hz = self.tuning.hz(self.locked)
        name = self.tuning.name(self.locked)
        return Reading(self.locked, name, cents_between(hz, target_hz), target_hz)

    def _read_strings(self, hz: float, now_s: float) -> None:
        offs = [cents_between(hz, target_hz) for target_hz in self._targets_hz]
        for string, cents in enumerate(offs):
            is_nearest = abs(cents) <= min(STRING_REACH_CENTS, *map(abs, offs))
            if is_nearest if self.locked is None else self.strings[string] == self.locked:
                self._strings[string] = cents, now_s
