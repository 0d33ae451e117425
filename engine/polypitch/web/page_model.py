"""Decides what the web page shows, and writes it as a JSON message for each viewer."""

import functools
import json
import math
import re
import time
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl

from ..config.preferences import CHORDS, VOICE, Preferences
from ..live.updates import MAIN, Update
from ..monitor import Monitor
from ..music.names import STYLES
from ..music.tuning import Tuning
from ..readouts import DIGITS_REFRESH_S
from ..readouts.level import fraction_of_scale, input_meter, summarize_warnings
from ..readouts.needle import STAGE_IN_TUNE_CENTS, Deviation, format_signed, side_of
from ..readouts.stage import StageReadout, StageSnapshot
from ..readouts.stage_display import stage_display
from ..readouts.tuner import TUNER as TUNER_PIPELINE
from ..readouts.tuner import StringReading, TunerReadout
from ..readouts.verdict import ZONE_COLOURS

TUNER = "tuner"  # the page's views are this and the stage's two layouts
PIPELINES = {CHORDS: MAIN, VOICE: MAIN, TUNER: TUNER_PIPELINE}  # the pipeline that each view needs
# The shortest time between two snapshots of a view. A change of chord, or of the tuner's note,
# never waits.
REFRESH_S = {CHORDS: DIGITS_REFRESH_S / 2, VOICE: 0.05, TUNER: 0.04}
TRACE_STEPS = 2000  # the trace's coordinates are sent as whole numbers up to this, which is shorter
INPUT_TIMEOUT_S = 0.5  # after this long without a sample, the page says that there is no input
RESULT_TIMEOUT_S = 0.3  # after this long without a result, a view's pipeline counts as not ready

_cached_tuning = functools.lru_cache(maxsize=64)(Tuning)


class ViewerOptions:
    """A viewer's choices, parsed from the query of its URL. Invalid ones are ignored."""

    def __init__(self, query: str) -> None:
        given = dict(parse_qsl(query))
        self.view = given["view"] if given.get("view") in PIPELINES else CHORDS
        # Arguments of `Tuning` that replace the computer's way of naming notes.
        self.naming: dict[str, Any] = {}
        if re.fullmatch(r"-?([12]?\d|3[0-6])", given.get("transpose", ""), re.ASCII):  # -36 to 36
            self.naming["transpose"] = int(given["transpose"])
        if given.get("names") in STYLES:
            self.naming["names"] = given["names"]
        if given.get("spelling") in ("flats", "sharps"):
            self.naming["flats"] = given["spelling"] == "flats"


@dataclass(frozen=True)
class TunerSnapshot:
    """What the tuner shows at one moment. Notes are MIDI keys at concert pitch, not yet named."""

    strings: tuple[StringReading, ...]
    is_strum: bool  # whether the strings fill the page
    time_s: float = field(compare=False)  # the stream time
    opacity: float = 0.0
    key: int | None = None
    degree: str = ""  # a suffix such as ":5", in a scale that is not one of the twelve keys
    deviation: Deviation | None = None
    cents: float | None = None
    hz: float = 0.0
    beat_hz: float = 0.0


Snapshot = StageSnapshot | TunerSnapshot | None  # None until the view's pipeline gives results


def _urgent_part(snapshot: Snapshot) -> object:
    """Return the values whose change must be shown at once."""
    if snapshot is None:
        return None
    reading = snapshot.key if isinstance(snapshot, TunerSnapshot) else snapshot.chord
    return snapshot.opacity in (0, 1), reading


class PageModel:
    """Keeps a snapshot of each view. The output thread feeds it, and the server thread reads it."""

    def __init__(
        self,
        preferences: Preferences,
        tuning: Tuning,
        locked: int | None,
        monitor: Monitor,
        previous: "PageModel | None" = None,
    ) -> None:
        self.tuner: TunerReadout = TunerReadout(
            preferences, tuning, locked, previous.tuner if previous else None
        )
        self._stage, self._monitor = StageReadout(tuning), monitor
        transpose, names = tuning.written(0), preferences.names
        self._naming = {"transpose": transpose, "names": names, "flats": tuning.flats}
        # The summary leaves out the transposition, because each viewer has its own.
        self._tuning_summary = re.sub(r" · written [-+]\d+$", "", str(tuning))
        self._input_s = -math.inf  # the monotonic clock's time when samples last arrived
        # By view: its snapshot, and the stream times of that snapshot and of its latest result.
        self._snapshots: dict[str, Snapshot] = dict.fromkeys(PIPELINES)
        self._snapshot_s = dict.fromkeys(PIPELINES, 0.0)
        self._result_s = dict.fromkeys(PIPELINES, -RESULT_TIMEOUT_S)
        # Without the previous state, viewers would be told that there is no input until the next update.
        if previous:
            self._input_s = previous._input_s
            self._snapshots, self._result_s = dict(previous._snapshots), dict(previous._result_s)

    def feed(self, update: Update) -> list[str]:
        """Apply an update, and return the views whose snapshots have changed."""
        if len(update.samples):
            self._input_s = time.monotonic()
        if MAIN in update.results:
            self._stage.feed(update.results[MAIN], update.time_s)
        self.tuner.feed(update)
        now_s, changed = update.time_s, []
        for view, pipeline in PIPELINES.items():
            if pipeline in update.results:
                self._result_s[view] = now_s
            is_due = now_s - self._snapshot_s[view] >= REFRESH_S[view]
            if view == VOICE and not is_due:  # its trace is costly, and it is soon due anyway
                continue
            old, new = self._snapshots[view], self._take_snapshot(view, now_s)
            if is_due or _urgent_part(new) != _urgent_part(old):
                self._snapshots[view], self._snapshot_s[view] = new, now_s
                if new != old:
                    changed.append(view)
        return changed

    def message(self, viewer: ViewerOptions) -> str:
        """Return the JSON message that page.js draws for this viewer."""
        snapshot, is_tuner = self._snapshots[viewer.view], viewer.view == TUNER
        naming = _cached_tuning(**self._naming | viewer.naming)
        fields: dict[str, Any] = {
            "at_ms": round(1000 * time.monotonic()),  # lets the page measure the message's delay
            "tuning": self._describe_tuning(naming, is_tuner),
        }
        if time.monotonic() - self._input_s >= INPUT_TIMEOUT_S:
            return json.dumps(fields | {"state": "no input"})
        meter = input_meter(self._monitor)
        fields |= {
            "level": round(fraction_of_scale(meter.rms_db), 2),
            "level_colour": ZONE_COLOURS[meter.zone],
            "warning": summarize_warnings(self._monitor.report.warnings)[0],
        }
        if snapshot is None:
            return json.dumps(fields | {"state": "getting ready"})
        if isinstance(snapshot, TunerSnapshot):
            fields |= _tuner_fields(snapshot, self.tuner, naming)
        else:
            fields |= _stage_fields(snapshot, naming)
        return json.dumps(fields | {"state": "live"}, separators=(",", ":"))

    def _describe_tuning(self, naming: Tuning, is_tuner: bool) -> str:
        """Return the footer's text, which lists whatever differs from the default tuning."""
        remarks = [] if self._tuning_summary == str(Tuning()) else [self._tuning_summary]
        if semitones := naming.written(0):
            remarks.append(f"written {semitones:+d}")
        if is_tuner and self.tuner.locked is not None:
            remarks.append(f"only {naming.name(self.tuner.locked)}")
        return " · ".join(remarks)

    def _take_snapshot(self, view: str, now_s: float) -> Snapshot:
        if now_s - self._result_s[view] >= RESULT_TIMEOUT_S:
            return None
        return self._tuner_snapshot(now_s) if view == TUNER else self._stage.snapshot(view, now_s)

    def _tuner_snapshot(self, now_s: float) -> TunerSnapshot:
        tuner = self.tuner
        strings = tuple(
            StringReading(key, round(cents, 1), round(opacity, 1))
            for key, cents, opacity in tuner.string_readings(now_s)
        )
        opacity, reading = round(tuner.opacity(now_s), 1), tuner.reading
        if not (reading and opacity):
            return TunerSnapshot(strings, tuner.shows_strum(now_s), now_s)
        _, colon, degree = reading.name.partition(":")
        return TunerSnapshot(
            strings,
            is_strum=False,
            time_s=now_s,
            opacity=opacity,
            key=reading.key,
            degree=colon + degree,
            deviation=tuner.deviation(reading.cents, tuner.has_target),
            cents=round(reading.cents, 1),
            hz=round(tuner.hz, 2),
            beat_hz=round(tuner.beat_hz, 1),
        )


@functools.lru_cache(maxsize=16)  # viewers who name notes alike share the work
def _stage_fields(snapshot: StageSnapshot, naming: Tuning) -> dict[str, Any]:
    """Return the message's fields for a layout of the stage, which are those of `StageDisplay`."""
    display = stage_display(snapshot, naming)
    strokes = [
        [(round(TRACE_STEPS * x), round(TRACE_STEPS * y)) for x, y in stroke]
        for stroke in display.strokes
    ]
    fields = vars(display) | {"strokes": strokes, "trace_steps": TRACE_STEPS}
    if (cents := display.cents) is not None:
        side = side_of(cents, STAGE_IN_TUNE_CENTS)
        fields["deviation"] = vars(Deviation(side, format_signed(cents), "", display.needle, False))
    return fields


def _tuner_fields(snapshot: TunerSnapshot, tuner: TunerReadout, naming: Tuning) -> dict[str, Any]:
    """Return the message's fields for the tuner, with the notes named as `naming` names them."""
    key = snapshot.key
    is_empty = key is None and not snapshot.is_strum
    return {
        "symbol": [] if key is None else [(naming.name(key) + snapshot.degree, "letter")],
        "opacity": snapshot.opacity,
        "cents": snapshot.cents,
        "deviation": vars(snapshot.deviation) if snapshot.deviation else None,
        "hint": tuner.hint(snapshot.time_s, naming) if is_empty else "",
        "is_strum": snapshot.is_strum,
        "hz": snapshot.hz,
        "beat_hz": snapshot.beat_hz,
        "strings": [
            (naming.name(string), vars(tuner.deviation(cents)) if opacity else None, opacity)
            for string, cents, opacity in snapshot.strings
        ],
    }
