"""The live displays of `listen` and `tune` in a terminal."""

from collections.abc import Callable, Iterable, Iterator

from rich.console import Group
from rich.live import Live
from rich.text import Text

from ..live.updates import MAIN, Mailbox, Update
from ..monitor.run import MonitoredRun
from ..music.chords import name_in_chord
from ..music.tuning import Tuning
from ..outputs import palette
from ..readouts.chord import ChordReadout
from ..readouts.needle import STAGE_IN_TUNE_CENTS, stage_needle, tuner_needle
from ..readouts.notes import NotesReadout
from ..readouts.stage_display import (
    POWER_CHORD,
    POWER_CHORD_REMARK,
    describe_a4,
    describe_song_key,
    note_name,
)
from ..readouts.tuner import TunerReadout

SCALE_COLUMNS = 20  # the characters on each side of the centre of a needle's scale
METER_COLUMNS, METER_RANGE_DB = 40, 70
MIN_SHOWN_DB = -120
MAX_METERS, NOTE_ROWS = 8, 8


class Screen:
    """A display that is redrawn in place: the input's status, a body, and warnings.

    `feed` receives each update that arrives in `mailbox`. `draw` returns the body at a stream time
    in seconds.
    """

    def __init__(self, feed: Callable[[Update], None], draw: Callable[[float], Group]) -> None:
        self.mailbox, self._feed, self._draw = Mailbox(), feed, draw

    def show(self, run: MonitoredRun, polls: Iterable[list[str]]) -> None:
        """Redraw once for each item of `polls`, which lists the input's current warnings."""
        with Live(auto_refresh=False, transient=True) as live:
            for input_warnings in polls:
                for update in self.mailbox.drain():
                    self._feed(update)
                warnings = (
                    *input_warnings,
                    *run.outputs.disconnection_messages.values(),
                    *run.outputs.problems,
                )
                footer = [Text(f"! {text}", palette.WARNING) for text in warnings]
                body = self._draw(run.session.time_s)
                live.update(Group(*_header(run), "", body, "", *footer), refresh=True)


def _header(run: MonitoredRun) -> Iterator[Text]:
    """Yield the input's name, the stream's health, and a level meter for each channel."""
    session, stats = run.session, run.session.stats
    latency_ms = 1000 * session.latency_s.get(next(iter(session.configs)), 0)
    health = f"latency {latency_ms:.0f} ms · load {stats.load:.0%} · lost {stats.lost_samples}"
    yield Text(session.source.name, "bold")
    yield Text(f"{health} samples · Ctrl-C ends", "dim")
    for number, meter in enumerate(run.monitor.report.meters[:MAX_METERS], 1):
        filled = round(METER_COLUMNS * min(max(1 + meter.peak_db / METER_RANGE_DB, 0), 1))
        bar = ("█" * filled, palette.NOTE), ("·" * (METER_COLUMNS - filled), "dim")
        level = f" {max(meter.peak_db, MIN_SHOWN_DB):4.0f} dB "
        clip = "CLIP" if meter.clipped else "", f"bold reverse {palette.CLIP}"
        yield Text.assemble(f"{number} ", *bar, level, clip)


def _needle(name: str, cents: float, tuner: TunerReadout | None = None) -> Text:
    """Draw a note's needle on a scale that is finer near 0 with a `tuner`, or else linear."""
    in_tune_cents = tuner.in_tune_cents if tuner else STAGE_IN_TUNE_CENTS
    # The two voice colours also stand for flat (index 0) and sharp (index 1).
    colour = palette.NOTE if abs(cents) <= in_tune_cents else palette.VOICES[cents > 0]
    column = SCALE_COLUMNS + round(SCALE_COLUMNS * (tuner_needle if tuner else stage_needle)(cents))
    scale = "─" * SCALE_COLUMNS + "┼" + "─" * SCALE_COLUMNS
    return Text.assemble(
        (f"{name:6}", "bold"),
        (f"♭ {scale[:column]}", "dim"),
        ("█", colour),
        (f"{scale[column + 1 :]} ♯", "dim"),
        (f" {cents:+z6.{1 if tuner else 0}f} cents", colour),
    )


def _padded(lines: Iterable[Text], rows: int) -> list[Text]:
    """Pad the lines with empty ones up to `rows`, so that the text below them does not move."""
    listed = list(lines)
    return listed + [Text()] * (rows - len(listed))


def notes_screen(tuning: Tuning, has_keymap: bool = False) -> Screen:
    """Return the display of `listen`: the chord and the key, and a needle for each note.

    `has_keymap` says that a keyboard map sets the reference pitch, so that `--a4` is not offered.
    """
    chords, notes = ChordReadout(tuning), NotesReadout(tuning)

    def feed(update: Update) -> None:
        if MAIN in update.results:
            chords.feed(update.results[MAIN], update.time_s)
            notes.feed(update.results[MAIN], update.time_s)

    def draw(now_s: float) -> Group:
        chord, song_key, title, rows = chords.current(now_s), chords.song_key, Text(), []
        for key, cents in reversed(notes.cents_by_key(now_s).items()):
            name = name_in_chord(chord, key, tuning) if chord else note_name(key, song_key, tuning)
            rows.append(Text.assemble(("Note  ", "dim"), _needle(name, cents)))
        if chord:
            remark = f" {POWER_CHORD_REMARK}" if chord.quality == POWER_CHORD else ""
            title = Text.assemble(("Chord ", "dim"), (f" {chord.name} ", "bold reverse"), remark)
        elif not rows:
            title = Text("Play or sing something.", "dim")
        a4 = Text(describe_a4(chords.offered_a4_hz), palette.WARNING)
        if a4:
            a4.append("." if has_keymap else f". To tune to it, use --a4 {chords.offered_a4_hz}.")
        return Group(
            Text(describe_song_key(song_key, tuning)), title, *_padded(rows, NOTE_ROWS), a4
        )

    return Screen(feed, draw)


def tuner_screen(readout: TunerReadout) -> Screen:
    """Return the display of `tune`: a needle for a single note, and one for each string."""

    def draw(now_s: float) -> Group:
        note = Text(readout.hint, "dim")
        if readout.reading and readout.opacity(now_s) and not readout.is_strumming(now_s):
            note = _needle(readout.reading.name, readout.reading.cents, readout)
            note.append(f" {readout.hz:9.3f} Hz")
            note.append(f"  beats {readout.beat_hz:.1f} Hz" if readout.beat_hz else "")
        names = map(readout.tuning.name, readout.strings)
        strings = [
            _needle(name, cents, readout) if opacity else Text(name, "dim")
            for name, (cents, opacity) in zip(names, readout.string_readings(now_s), strict=True)
        ]
        return Group(Text(str(readout.tuning), "dim"), note, "", *reversed(strings))

    return Screen(readout.feed, draw)
