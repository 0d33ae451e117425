"""Decides what the web page shows, and writes it as a JSON message for each viewer."""

import functools
import json
import re
import time
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl

from ..config.preferences import Preferences
from ..live.updates import MAIN, Update
from ..music.chords import Chord, name_in_chord, respell
from ..music.names import STYLES
from ..music.tuning import Tuning
from ..readouts import DIGITS_REFRESH_S
from ..readouts.chord import MAX_NOTES, ChordReadout
from ..readouts.needle import STAGE_IN_TUNE_CENTS, stage_needle, tuner_needle
from ..readouts.tuner import TunerReadout

STAGE, TUNER = "stage", "tuner"  # the page's two views
PIPELINES = {STAGE: MAIN, TUNER: "tuner"}  # the name of the pipeline that each view needs
# The shortest time between two snapshots of a view. A change of note or chord never waits.
REFRESH_S = {STAGE: DIGITS_REFRESH_S, TUNER: 0.04}
INPUT_TIMEOUT_S = 0.5  # after this long without a sample, the page says that there is no input
RESULT_TIMEOUT_S = 0.3  # after this long without a result, a view's pipeline counts as not ready

_cached_tuning = functools.lru_cache(maxsize=64)(Tuning)


class ViewerOptions:
    """A viewer's choices, parsed from the query of its URL. Invalid ones are ignored."""

    def __init__(self, query: str) -> None:
        given = dict(parse_qsl(query))
        self.view = TUNER if given.get("view") == TUNER else STAGE
        # Arguments of `Tuning` that replace the computer's way of naming notes.
        self.naming: dict[str, Any] = {}
        if re.fullmatch(r"-?([12]?\d|3[0-6])", given.get("transpose", ""), re.ASCII):  # -36 to 36
            self.naming["transpose"] = int(given["transpose"])
        if given.get("names") in STYLES:
            self.naming["names"] = given["names"]
        if given.get("spelling") in ("flats", "sharps"):
            self.naming["flats"] = given["spelling"] == "flats"


@dataclass(frozen=True)
class Snapshot:
    """What one view shows at one moment. Notes are MIDI keys at concert pitch, not yet named."""

    is_ready: bool = False  # whether the view's pipeline is giving results
    opacity: float = 0.0
    chord: Chord | None = None
    notes: tuple[tuple[int, float], ...] = ()  # key and cents; the tuner has one note at most
    hz: float = 0.0
    beat_hz: float = 0.0
    degree: str = ""  # a suffix such as ":5", in a scale that is not one of the twelve keys
    strings: tuple[tuple[int, float | None], ...] = ()  # key, and cents if there is a reading

    @property
    def urgent_part(self) -> object:
        """The values whose change must be shown at once."""
        keys = [key for key, _ in self.notes]
        return self.is_ready, self.opacity in (0, 1), self.chord and self.chord.name, keys


class PageModel:
    """Keeps a snapshot of each view. The output thread feeds it, and the server thread reads it."""

    def __init__(self, preferences: Preferences, tuning: Tuning, locked: int | None) -> None:
        self.tuner, self._chords = TunerReadout(preferences, tuning, locked), ChordReadout(tuning)
        transpose, names = tuning.written(0), preferences.names
        self._naming = {"transpose": transpose, "names": names, "flats": tuning.flats}
        # The summary leaves out the transposition, because each viewer has its own.
        self._tuning_summary = re.sub(r" · written [-+]\d+$", "", str(tuning))
        self._input_s = -INPUT_TIMEOUT_S  # the monotonic clock's time when samples last arrived
        # By view: its snapshot, and the stream times of that snapshot and of its latest result.
        self._snapshots = dict.fromkeys(PIPELINES, Snapshot())
        self._snapshot_s = dict.fromkeys(PIPELINES, 0.0)
        self._result_s = dict.fromkeys(PIPELINES, -RESULT_TIMEOUT_S)

    def feed(self, update: Update) -> list[str]:
        """Apply an update, and return the views whose snapshots have changed."""
        if len(update.samples):
            self._input_s = time.monotonic()
        if MAIN in update.results:
            self._chords.feed(update.results[MAIN], update.time_s)
        self.tuner.feed(update)
        now_s, changed = update.time_s, []
        for view, take_snapshot in ((STAGE, self._stage_snapshot), (TUNER, self._tuner_snapshot)):
            if PIPELINES[view] in update.results:
                self._result_s[view] = now_s
            is_ready = now_s - self._result_s[view] < RESULT_TIMEOUT_S
            old, new = self._snapshots[view], take_snapshot(now_s) if is_ready else Snapshot()
            is_due = now_s - self._snapshot_s[view] >= REFRESH_S[view]
            if new.urgent_part != old.urgent_part or (is_due and new != old):
                self._snapshots[view], self._snapshot_s[view] = new, now_s
                changed.append(view)
        return changed

    def message(self, viewer: ViewerOptions) -> str:
        """Return the JSON message that page.js draws for this viewer."""
        snapshot, is_tuner = self._snapshots[viewer.view], viewer.view == TUNER
        naming = _cached_tuning(**self._naming | viewer.naming)
        fields = {
            "at_ms": round(1000 * time.monotonic()),  # lets the page measure the message's delay
            "tuning": self._describe_tuning(naming, is_tuner),
            "in_tune": self.tuner.in_tune_cents if is_tuner else STAGE_IN_TUNE_CENTS,
        }
        if time.monotonic() - self._input_s >= INPUT_TIMEOUT_S:
            return json.dumps(fields | {"state": "no input"})
        if not snapshot.is_ready:
            return json.dumps(fields | {"state": "getting ready"})
        return json.dumps(fields | {"state": "live"} | _readings(snapshot, naming, is_tuner))

    def _describe_tuning(self, naming: Tuning, is_tuner: bool) -> str:
        """Return the footer's text, which lists whatever differs from the default tuning."""
        remarks = [] if self._tuning_summary == str(Tuning()) else [self._tuning_summary]
        if semitones := naming.written(0):
            remarks.append(f"written {semitones:+d}")
        if is_tuner and self.tuner.locked is not None:
            remarks.append(f"only {naming.name(self.tuner.locked)}")
        return " · ".join(remarks)

    def _stage_snapshot(self, now_s: float) -> Snapshot:
        if not (opacity := round(self._chords.opacity(now_s), 1)):
            return Snapshot(is_ready=True)
        notes = tuple((key, round(cents)) for key, cents in self._chords.notes.items())
        return Snapshot(True, opacity, self._chords.chord, notes[:MAX_NOTES])

    def _tuner_snapshot(self, now_s: float) -> Snapshot:
        tuner = self.tuner
        by_key = zip(tuner.strings, tuner.string_readings(now_s), strict=True)
        strings = tuple((key, round(cents, 1) if shown else None) for key, (cents, shown) in by_key)
        opacity, reading = round(tuner.opacity(now_s), 1), tuner.reading
        if not (reading and opacity) or tuner.is_strumming(now_s):
            return Snapshot(is_ready=True, strings=strings)
        notes = ((reading.key, round(reading.cents, 1)),)
        _, colon, degree = reading.name.partition(":")
        hz, beat_hz = round(tuner.hz, 2), round(tuner.beat_hz, 1)
        return Snapshot(True, opacity, None, notes, hz, beat_hz, colon + degree, strings)


def _readings(snapshot: Snapshot, naming: Tuning, is_tuner: bool) -> dict[str, Any]:
    """Return a snapshot's fields for the message, with the notes named as `naming` names them."""
    needle = tuner_needle if is_tuner else stage_needle
    chord, notes = snapshot.chord, snapshot.notes
    chord = respell(chord, naming) if chord else None
    return {
        "opacity": snapshot.opacity,
        "chord": chord.name if chord else "",
        "notes": [(name_in_chord(chord, key, naming) + snapshot.degree, c) for key, c in notes],
        "needles": [needle(cents) for _, cents in notes],
        "string_needles": [needle(cents or 0) for _, cents in snapshot.strings],
        "hz": snapshot.hz,
        "beat_hz": snapshot.beat_hz,
        "strings": [(naming.name(key), cents) for key, cents in snapshot.strings],
    }
