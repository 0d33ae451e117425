"""Turns the tuner's frames into a reading of one note, and a reading of each open string."""

import math
import statistics
from collections import defaultdict, deque
from typing import Any, NamedTuple

from ..config.preferences import Preferences
from ..frame import BeatingPitch, Frame
from ..live.updates import Update
from ..methods.settings import SHARED_SETTINGS
from ..music.names import cents_between
from ..music.tuning import Reading, Tuning
from . import opacity
from .needle import IN_TUNE, Deviation
from .strings import StrumDetector, intended_string, is_upper_partial

TUNER, STRUM = "tuner", "strum"  # the names of the pipelines for one note and for all strings
HOLD_S, STRING_HOLD_S = 0.6, 4.0  # a string's reading stays while the hand moves to the peg
FRESH_S, STRUMMING_S = 0.1, 0.2  # how long a note, and a strum, count as still sounding
STRUM_HOP_MS, STRUM_MEDIAN_S = 46, 1.0
STRUM_LINGER_S = 0.5  # a note does not replace a strum's results until this long after the strum
DAMPING_S = 0.2  # damping bends the pitch, so a result ignores this much of a note's end
# After it has been held, a string's result is dimmed to this opacity, and kept for this long.
KEPT_OPACITY, KEEP_S = 0.65, 600.0
# A pitch further than this from its string may be a fretted note or another string, so it is shown
# but not kept. A locked string is certain at any distance.
MAX_KEPT_CENTS = 95
TONE_TAIL_S = 1.0  # how long the reference tone may still be read after it was stopped


class StringReading(NamedTuple):
    """What is shown for one open string. Without a result, `opacity` is 0."""

    key: int
    cents: float = 0.0
    opacity: float = 0.0


class TunerReadout:
    """Holds what a tuner shows.

    The reading's target is the MIDI key `locked`, or else the string that the pitch is meant to be,
    or else the nearest note. The results of a `previous` readout are kept if they still apply.
    """

    def __init__(
        self,
        preferences: Preferences,
        tuning: Tuning,
        locked: int | None = None,
        previous: "TunerReadout | None" = None,
    ) -> None:
        self.tuning, self.strings, self.locked = tuning, preferences.strings(), locked
        self.in_tune_cents, self._needle = preferences.in_tune_cents, preferences.needle
        self.reading: Reading | None = None
        self.hz = self.beat_hz = 0.0  # the note's frequency, and the beat of two reeds or strings
        self.has_target = False  # whether `reading` is of a string or of the locked note
        self._keep_from_s = -math.inf  # no result is kept before this time
        # By key, the cents of its last reading before it was damped, and the time of that reading.
        self._results: dict[int, tuple[float, float]] = {}
        if previous and (str(previous.tuning), previous.strings) == (str(tuning), self.strings):
            self._results = dict(previous._results)
        self._recent_cents: deque[tuple[float, float]] = deque()  # the note's times and cents
        self._targets_hz = {key: tuning.hz(key) for key in self.strings}
        self._read_s = self._strummed_s = -math.inf
        self._strum_detector = StrumDetector()
        self._far_note = 0.0, -math.inf  # the Hz and the time of the last note far from its string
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
            targets_hz = [self._targets_hz[key] for key in self.strings]
            strum = {"method": "tuner", "targets": targets_hz, "hop_ms": STRUM_HOP_MS}
            pipelines[STRUM] = strum | shared
        return pipelines

    @property
    def last_cents(self) -> dict[int, float]:
        """The last result of each key that has one."""
        return {key: cents for key, (cents, _) in self._results.items()}

    def clear_results(self) -> None:
        self._results = {}

    def suspend_results(self, now_s: float) -> None:
        """Keep no result for a moment, because the microphone may pick up the reference tone."""
        self._keep_from_s = now_s + TONE_TAIL_S

    def hint(self, now_s: float, naming: Tuning | None = None) -> str:
        """Return the text to show while there is no reading, with the note names of `naming`."""
        if self.locked is not None:
            return f"Play {(naming or self.tuning).name(self.locked)}."
        if self.is_done(now_s):
            return "Every string is in tune."
        return "Play one string, or strum." if self.strings else "Play one note."

    def deviation(self, cents: float, has_target: bool = True) -> Deviation:
        return Deviation.of(cents, self.in_tune_cents, has_target)

    def is_done(self, now_s: float) -> bool:
        """Return whether there are strings, and the last result of each is in tune."""
        strings = self.string_readings(now_s)
        return bool(strings) and all(
            each.opacity and self.deviation(each.cents).side == IN_TUNE for each in strings
        )

    def shows_strum(self, now_s: float) -> bool:
        """Return whether the strings' results take the place of the reading of one note."""
        is_held = now_s - self._strummed_s < STRING_HOLD_S
        return is_held and self._read_s < self._strummed_s + STRUM_LINGER_S

    def is_strumming(self, now_s: float) -> bool:
        """Return whether several strings sound, so that one note's reading would mean nothing."""
        return now_s - self._strummed_s < STRUMMING_S

    def is_fresh(self, now_s: float) -> bool:
        """Return whether `reading` comes from a note that still sounds."""
        return now_s - self._read_s < FRESH_S

    def opacity(self, now_s: float) -> float:
        """Return the opacity of `reading`."""
        return 0.0 if self.shows_strum(now_s) else opacity(now_s - self._read_s, HOLD_S)

    def string_readings(self, now_s: float, hold_s: float = STRING_HOLD_S) -> list[StringReading]:
        """Return the reading of each string. One that is older than `hold_s` is dimmed."""
        return [self._string_reading(key, now_s, hold_s) for key in self.strings]

    def _string_reading(self, key: int, now_s: float, hold_s: float) -> StringReading:
        is_read = self.reading and self.reading.key == key and self._read_s >= self._keep_from_s
        reading = self.reading if is_read else None
        cents, when_s = self._results.get(key, (0.0, -math.inf))
        has_result = now_s - when_s < KEEP_S
        if reading and (shown := self.opacity(now_s)) and (self.is_fresh(now_s) or not has_result):
            return StringReading(key, reading.cents, shown)
        if has_result:
            return StringReading(key, cents, max(opacity(now_s - when_s, hold_s), KEPT_OPACITY))
        return StringReading(key)

    def feed(self, update: Update) -> None:
        # The strum comes first, because it suppresses the reading of one note.
        for name, feed_frame in ((STRUM, self._feed_strum), (TUNER, self._feed_note)):
            if name in update.results:
                for frame in update.results[name].frames:
                    feed_frame(frame, update.time_s)

    def _feed_strum(self, frame: Frame, now_s: float) -> None:
        pitches, (far_hz, far_s) = frame.pitches, self._far_note
        # The strum's pipeline looks only near the strings, so it takes a slack string's partials
        # for strings of their own.
        if now_s - far_s < HOLD_S:
            pitches = tuple(each for each in pitches if not is_upper_partial(each.hz, far_hz))
        if not self._strum_detector.is_strum(pitches, now_s):
            return
        self._strummed_s = now_s
        for pitch in pitches:
            recent = self._strum_hz[pitch.voice or 0]
            while recent and now_s - recent[0][0] > STRUM_MEDIAN_S:
                recent.popleft()
            recent.append((now_s, pitch.hz))
            # The median ignores the strum's attack and its damping.
            hz = statistics.median(hz for _, hz in recent)
            if (key := intended_string(hz, self._targets_hz, current=None)) is not None:
                cents = cents_between(hz, self._targets_hz[key])
                if abs(cents) <= MAX_KEPT_CENTS:
                    self._results[key] = cents, now_s

    def _feed_note(self, frame: Frame, now_s: float) -> None:
        if not frame.pitches:
            return
        pitch = frame.pitches[0]
        target = self._target_key(pitch.hz, now_s)
        reading = self._read(pitch.hz, target)
        if target is not None and abs(reading.cents) > MAX_KEPT_CENTS:
            self._far_note = pitch.hz, now_s
        if self.is_strumming(now_s):
            return
        if not (self.is_fresh(now_s) and self.reading and self.reading.key == reading.key):
            self._recent_cents.clear()  # a new note has begun
        self.reading, self.hz, self._read_s = reading, pitch.hz, now_s
        self.has_target = target is not None
        self.beat_hz = pitch.beat_hz if isinstance(pitch, BeatingPitch) else 0.0
        if now_s >= self._keep_from_s:
            self._keep_result(reading, now_s)

    def _target_key(self, hz: float, now_s: float) -> int | None:
        """Return the locked key or the string that `hz` is meant to be, or None for any note."""
        # A stretch is a piano's, so an instrument that is still chosen does not apply.
        if self.locked is not None or self.tuning.stretch:
            return self.locked
        current = self.reading.key if self.reading and self.opacity(now_s) else None
        return intended_string(hz, self._targets_hz, current)

    def _read(self, hz: float, key: int | None) -> Reading:
        """Return the distance from `key`, or with None from the nearest note."""
        nearest = self.tuning.read(hz)
        if key is None:
            return nearest
        target_hz = self.tuning.hz(key)
        # An unlocked note keeps the name of its degree, in a scale that has those.
        is_nearest = self.locked is None and math.isclose(nearest.target_hz, target_hz)
        name = nearest.name if is_nearest else self.tuning.name(key)
        return Reading(key, name, cents_between(hz, target_hz), target_hz)

    def _keep_result(self, reading: Reading, now_s: float) -> None:
        self._recent_cents.append((now_s, reading.cents))
        while now_s - self._recent_cents[0][0] > DAMPING_S:
            _, cents = self._recent_cents.popleft()
            if self.locked is not None or abs(cents) <= MAX_KEPT_CENTS:
                self._results[reading.key] = cents, now_s
            else:
                self._results.pop(reading.key, None)
