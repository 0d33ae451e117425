"""What the page shows: taken from the readouts, and worded for each viewer."""

import functools
import json
import re
import time
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl

from ..config.preferences import Preferences
from ..live.updates import MAIN, Update
from ..music.chords import Chord, make_chord, name_beside
from ..music.names import STYLES
from ..music.tuning import Tuning
from ..readouts import FIGURES_EVERY_S
from ..readouts.chord import MAX_NOTES, ChordReadout
from ..readouts.needle import STAGE_IN_TUNE_CENTS, stage_needle, tuner_needle
from ..readouts.tuner import TunerReadout

STAGE, TUNER = VIEWS = "stage", "tuner"
EVERY_S = {STAGE: FIGURES_EVERY_S, TUNER: 0.04}  # a change of note or chord never waits
QUIET_S = 0.5  # after this long with no sample, there is no input
RUNS_S = 0.3  # a lane has given a result within this


@dataclass(frozen=True)
class ViewerOptions:
    """A viewer's choices. None follows the computer."""

    view: str = STAGE
    transpose: int | None = None
    names: str | None = None
    flats: bool | None = None

    @classmethod
    def of(cls, query: str) -> "ViewerOptions":
        """What cannot be understood is left out."""
        given = dict(parse_qsl(query))
        semitones = re.fullmatch(r"-?([12]?\d|3[0-6])", given.get("transpose", ""), re.ASCII)
        return cls(
            TUNER if given.get("view") == TUNER else STAGE,
            int(semitones[0]) if semitones else None,
            given["names"] if given.get("names") in STYLES else None,
            {"flats": True, "sharps": False}.get(given.get("spelling", "")),
        )


@dataclass(frozen=True)
class Snapshot:
    """One view at one moment, in keys at concert pitch."""

    is_ready: bool = False
    opacity: float = 0.0
    chord: Chord | None = None
    notes: tuple[tuple[int, float], ...] = ()  # key and cents; the tuner has one at most
    hz: float = 0.0
    beat_hz: float = 0.0
    degree: str = ""  # in a scale that is not of the twelve keys
    strings: tuple[tuple[int, float | None], ...] = ()

    @property
    def gist(self) -> object:
        keys = [key for key, _ in self.notes]
        return self.is_ready, self.opacity in (0, 1), self.chord and self.chord.name, keys


@functools.lru_cache(maxsize=64)
def _speller(transpose: int, names: str, flats: bool | None) -> Tuning:
    return Tuning(transpose=transpose, names=names, flats=flats)


class PageModel:
    """One thread feeds it, and another reads it."""

    def __init__(self, preferences: Preferences, tuning: Tuning, tuner: TunerReadout) -> None:
        self.tuning, self.tuner, self._preferences = tuning, tuner, preferences
        self.snapshots = dict.fromkeys(VIEWS, Snapshot())
        self._chords = ChordReadout(tuning)
        self._fed_s = -QUIET_S  # by the wall clock
        self._shown_s = dict.fromkeys(VIEWS, 0.0)
        self._ran_s = dict.fromkeys(VIEWS, -RUNS_S)

    @property
    def has_input(self) -> bool:
        return time.monotonic() - self._fed_s < QUIET_S

    def feed(self, update: Update) -> list[str]:
        """Return the views that have changed."""
        now_s, changed = update.time_s, []
        if len(update.samples):
            self._fed_s = time.monotonic()
        if MAIN in update.results:
            self._chords.feed(update.results[MAIN], now_s)
        self.tuner.feed(update)
        for view, pipeline_name, see in (
            (STAGE, MAIN, self._stage),
            (TUNER, TUNER, self._tuner),
        ):
            self._ran_s[view] = now_s if pipeline_name in update.results else self._ran_s[view]
            snapshot = see(now_s) if now_s - self._ran_s[view] < RUNS_S else Snapshot()
            old, is_due = self.snapshots[view], now_s - self._shown_s[view] >= EVERY_S[view]
            if snapshot.gist != old.gist or (is_due and snapshot != old):
                self.snapshots[view], self._shown_s[view] = snapshot, now_s
                changed.append(view)
        return changed

    def message(self, viewer_options: ViewerOptions) -> str:
        """`at_ms` lets the page tell how long it was on its way."""
        snapshot, tuning, is_tuner = (
            self.snapshots[viewer_options.view],
            self.tuning,
            viewer_options.view == TUNER,
        )
        speller = _speller(
            tuning.written(0) if viewer_options.transpose is None else viewer_options.transpose,
            viewer_options.names or self._preferences.names,
            tuning.flats if viewer_options.flats is None else viewer_options.flats,
        )
        remarks = [re.sub(r" · written [-+]\d+$", "", str(tuning))]
        remarks = remarks * (remarks[0] != str(Tuning()))
        remarks += [f"written {speller.written(0):+d}"] * bool(speller.written(0))
        if is_tuner and self.tuner.locked is not None:
            remarks.append(f"only {speller.name(self.tuner.locked)}")
        state = (
            "no input" if not self.has_input else "live" if snapshot.is_ready else "getting ready"
        )
        said: dict[str, Any] = {
            "at_ms": round(1000 * time.monotonic()),
            "state": state,
            "tuning": " · ".join(remarks),
            "in_tune": self.tuner.in_tune_cents if is_tuner else STAGE_IN_TUNE_CENTS,
        }
        return json.dumps(said | (_worded(snapshot, speller, is_tuner) if state == "live" else {}))

    def _stage(self, now_s: float) -> Snapshot:
        chords = self._chords
        if not (opacity := round(chords.opacity(now_s), 1)):
            return Snapshot(True)
        notes = tuple((key, round(cents)) for key, cents in chords.notes.items())
        return Snapshot(True, opacity, chords.chord, notes[:MAX_NOTES])

    def _tuner(self, now_s: float) -> Snapshot:
        tuner = self.tuner
        strings = tuple(
            (key, round(cents, 1) if opacity else None)
            for key, (cents, opacity) in zip(
                tuner.strings, tuner.string_readings(now_s), strict=True
            )
        )
        opacity, reading = round(tuner.opacity(now_s), 1), tuner.reading
        if not (reading and opacity) or tuner.strumming(now_s):
            return Snapshot(True, strings=strings)
        note, degree = (
            (reading.key, round(reading.cents, 1)),
            "".join(reading.name.partition(":")[1:]),
        )
        hz, beat_hz = round(tuner.hz, 2), round(tuner.beat_hz, 1)
        return Snapshot(True, opacity, None, (note,), hz, beat_hz, degree, strings)


def _worded(snapshot: Snapshot, speller: Tuning, is_tuner: bool) -> dict[str, Any]:
    needle = tuner_needle if is_tuner else stage_needle
    chord = snapshot.chord and make_chord(
        snapshot.chord.root, snapshot.chord.quality, snapshot.chord.keys, speller
    )
    return {
        "opacity": snapshot.opacity,
        "chord": chord.name if chord else "",
        "notes": [
            (name_beside(chord, key, speller) + snapshot.degree, c) for key, c in snapshot.notes
        ],
        "needles": [needle(cents) for _, cents in snapshot.notes],
        "string_needles": [needle(cents or 0) for _, cents in snapshot.strings],
        "hz": snapshot.hz,
        "beat_hz": snapshot.beat_hz,
        "strings": [(speller.name(key), cents) for key, cents in snapshot.strings],
    }
