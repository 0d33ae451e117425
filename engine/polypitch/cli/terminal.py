"""The live views for a terminal."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from ..live.session import Session
from ..live.updates import MAIN, Update
from ..monitor import Report
from ..music.tuning import Tuning
from ..outputs import palette
from ..readouts.chord import ChordReadout
from ..readouts.needle import STAGE_IN_TUNE_CENTS, stage_needle, tuner_needle
from ..readouts.tuner import TunerReadout

SCALE_CELLS, METER_CELLS = 20, 40  # the first on each side of the centre
MAX_METERS, NOTE_ROWS = 8, 8


class Screen(NamedTuple):
    feed: Callable[[Update], None]
    draw: Callable[[float], RenderableType]  # at a time


def live() -> Live:
    return Live(auto_refresh=False, transient=True)


def page(session: Session, report: Report, body: RenderableType, warnings: list[str]) -> Group:
    latency_ms = 1000 * session.latency_s.get(next(iter(session.configs)), 0)
    health = (
        f"latency {latency_ms:.0f} ms · load {session.stats.load:.0%} · "
        f"lost {session.stats.lost_samples} samples · Ctrl-C ends"
    )
    lines: list[RenderableType] = [Text(session.source.name, "bold"), Text(health, "dim")]
    for number, meter in enumerate(report.meters[:MAX_METERS], 1):
        filled = round(METER_CELLS * min(max(1 + meter.peak_db / 70, 0), 1))
        line = Text.assemble(
            f"{number} ", ("█" * filled, palette.NOTE), ("·" * (METER_CELLS - filled), "dim")
        )
        line.append(f" {max(meter.peak_db, -120):4.0f} dB ")
        lines.append(line.append("CLIP" * meter.clipped, f"bold reverse {palette.CLIP}"))
    return Group(*lines, "", body, "", *(Text(f"! {text}", palette.WARNING) for text in warnings))


def _needle(name: str, cents: float, tuner: TunerReadout | None = None) -> Text:
    """Draw a note and its needle: on the tuner's fine scale, or without one on the stage's."""
    in_tune_cents = tuner.in_tune_cents if tuner else STAGE_IN_TUNE_CENTS
    colour = palette.NOTE if abs(cents) <= in_tune_cents else palette.VOICES[cents > 0]
    cell = SCALE_CELLS + round(SCALE_CELLS * (tuner_needle if tuner else stage_needle)(cents))
    scale = "─" * SCALE_CELLS + "┼" + "─" * SCALE_CELLS
    return Text.assemble(
        (f"{name:6}", "bold"),
        (f"♭ {scale[:cell]}", "dim"),
        ("█", colour),
        (f"{scale[cell + 1 :]} ♯", "dim"),
        (f" {cents:+z6.{1 if tuner else 0}f} cents", colour),
    )


def _padded(lines: Iterable[Text], rows: int) -> list[Text]:
    """So that what is below does not jump."""
    listed = list(lines)
    return listed + [Text()] * (rows - len(listed))


def notes_screen(tuning: Tuning) -> Screen:
    readout = ChordReadout(tuning)

    def feed(update: Update) -> None:
        if MAIN in update.results:
            readout.feed(update.results[MAIN], update.time_s)

    def draw(now_s: float) -> RenderableType:
        if not (readout.notes or readout.chord) or not readout.opacity(now_s):
            return Group(*_padded([Text("Play or sing something.", "dim")], 1 + NOTE_ROWS))
        notes = reversed(readout.notes.items())
        needles = (_needle(readout.name(key), cents) for key, cents in notes)
        title = readout.chord.name if readout.chord else ""
        return Group(Text(title, "bold"), *_padded(needles, NOTE_ROWS))

    return Screen(feed, draw)


def tuner_screen(readout: TunerReadout) -> Screen:
    def draw(now_s: float) -> RenderableType:
        note = Text(readout.hint, "dim")
        if readout.reading and readout.opacity(now_s) and not readout.strumming(now_s):
            note = _needle(readout.reading.name, readout.reading.cents, readout)
            note.append(f" {readout.hz:9.3f} Hz")
            note.append(f"  beats {readout.beat_hz:.1f} Hz" * bool(readout.beat_hz))
        strings = [
            _needle(readout.tuning.name(key), cents, readout)
            if opacity
            else Text(readout.tuning.name(key), "dim")
            for key, (cents, opacity) in zip(
                readout.strings, readout.string_readings(now_s), strict=True
            )
        ]
        return Group(Text(str(readout.tuning), "dim"), note, "", *reversed(strings))

    return Screen(readout.feed, draw)
