"""The live displays of `listen` and `tune` in a terminal."""

from collections.abc import Callable, Iterable, Iterator

from rich.console import Console, ConsoleDimensions, Group
from rich.live import Live
from rich.text import Text

from ..live.updates import MAIN, Mailbox, Update
from ..monitor.run import MonitoredRun
from ..music.chords import name_in_chord
from ..music.tuning import Tuning
from ..outputs import palette
from ..readouts.chord import ChordReadout
from ..readouts.level import describe_lost_audio, input_meter, summarize_warnings
from ..readouts.needle import (
    FLAT,
    IN_TUNE,
    SIDE_COLOURS,
    STAGE_IN_TUNE_CENTS,
    Deviation,
    side_of,
    stage_needle,
)
from ..readouts.notes import NotesReadout
from ..readouts.stage_display import (
    POWER_CHORD,
    POWER_CHORD_REMARK,
    describe_a4,
    describe_song_key,
    note_name,
)
from ..readouts.tuner import StringReading, TunerReadout
from ..readouts.verdict import ZONE_COLOURS

MAX_SCALE_COLUMNS = 20  # the characters on each side of the centre of a needle's scale
NAME_COLUMNS, STRING_COLUMNS = 6, 13  # the widths of a note's name, and of a string without a scale
METER_COLUMNS, METER_RANGE_DB = 40, 70
MIN_SHOWN_DB = -120
MAX_METERS, NOTE_ROWS = 8, 8
SHORT_ROWS = 20  # a shorter terminal gets one meter, brief warnings and no empty lines
HIGH_LOAD = 0.8  # the analysis's share of real time from which the load is reported

# Returns the lines of a display at a stream time in seconds, for the room that they may take.
Draw = Callable[[float, ConsoleDimensions], list[Text]]


class Screen:
    """A display that is redrawn in place: the input's status, a body, and warnings.

    `feed` receives each update that arrives in `mailbox`, and `draw` returns the body.
    """

    def __init__(self, feed: Callable[[Update], None], draw: Draw) -> None:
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
                    *_health_warnings(run),
                )
                live.update(Group(*self._lines(run, warnings, live.console)), refresh=True)

    def _lines(self, run: MonitoredRun, warnings: tuple[str, ...], console: Console) -> list[Text]:
        """Return lines that fit the terminal. The body gets the rows that the others leave."""
        width, height = console.size
        is_short = height < SHORT_ROWS
        if is_short and warnings:
            warnings = summarize_warnings(warnings)[:1]
        texts = (Text(f"! {text}", palette.WARNING) for text in warnings)
        footer = [line for text in texts for line in text.wrap(console, width)][: height // 3]
        header = list(_header(run, width, is_short))
        if not is_short:
            header, footer = [*header, Text()], [Text(), *footer]
        rows = max(height - len(header) - len(footer), 1)
        body = self._draw(run.session.time_s, ConsoleDimensions(width, rows))[:rows]
        lines = [*header, *body, *footer]
        for line in lines:
            line.truncate(width, overflow="ellipsis")
        return lines


def _health_warnings(run: MonitoredRun) -> Iterator[str]:
    stats = run.session.stats
    if lost := describe_lost_audio(run.session):
        yield f"{lost}."
    if stats.load > HIGH_LOAD:
        yield f"The analysis takes {stats.load:.0%} of the time. Close other programs."


def _header(run: MonitoredRun, width: int, is_short: bool) -> Iterator[Text]:
    """Yield the input's name, and a level meter for each channel or only for the loudest."""
    yield Text.assemble((run.session.source.name, "bold"), (" · Ctrl-C ends", "dim"))
    meters = [(str(n), meter) for n, meter in enumerate(run.monitor.report.meters[:MAX_METERS], 1)]
    if is_short and len(meters) > 1:
        meters = [(" ", input_meter(run.monitor))]
    columns = min(METER_COLUMNS, width - len("1  -120 dB CLIP"))
    for label, meter in meters:
        filled = round(columns * min(max(1 + meter.peak_db / METER_RANGE_DB, 0), 1))
        bar = ("█" * filled, ZONE_COLOURS[meter.zone]), ("·" * (columns - filled), "dim")
        level = f" {max(meter.peak_db, MIN_SHOWN_DB):4.0f} dB "
        clip = "CLIP" if meter.clipped else "", f"bold reverse {palette.CLIP}"
        yield Text.assemble(f"{label} ", *bar, level, clip)


def _needle(name: str, position: float, mark: str, figure: str, colour: str, width: int) -> Text:
    """Draw a name, a scale with `mark` at a position from -1 to 1, and a figure, within `width`."""
    half = min(max((width - NAME_COLUMNS - len(figure) - len("♭ ┼ ♯ ")) // 2, 1), MAX_SCALE_COLUMNS)
    column, scale = half + round(half * position), "─" * half + "┼" + "─" * half
    return Text.assemble(
        (name.ljust(NAME_COLUMNS), "bold"),
        (f"♭ {scale[:column]}", "dim"),
        (mark, colour),
        (f"{scale[column + 1 :]} ♯ ", "dim"),
        (figure, colour),
    )


def _note_needle(name: str, cents: float, width: int) -> Text:
    colour = SIDE_COLOURS[side_of(cents, STAGE_IN_TUNE_CENTS)]
    return _needle(name, stage_needle(cents), "█", f"{cents:+z4.0f} cents", colour, width)


def _tuner_needle(name: str, deviation: Deviation, width: int) -> Text:
    mark = ("◀" if deviation.side == FLAT else "▶") if deviation.is_off_scale else "█"
    figure, colour = f"{deviation.figure:>5} cents", SIDE_COLOURS[deviation.side]
    return _needle(name, deviation.needle, mark, figure, colour, width)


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

    def draw(now_s: float, room: ConsoleDimensions) -> list[Text]:
        chord, song_key, title, rows = chords.current(now_s), chords.song_key, Text(), []
        for key, cents in reversed(notes.cents_by_key(now_s).items()):
            name = name_in_chord(chord, key, tuning) if chord else note_name(key, song_key, tuning)
            needle = _note_needle(name, cents, room.width - len("Note  "))
            rows.append(Text.assemble(("Note  ", "dim"), needle))
        if chord:
            remark = f" {POWER_CHORD_REMARK}" if chord.quality == POWER_CHORD else ""
            title = Text.assemble(("Chord ", "dim"), (f" {chord.name} ", "bold reverse"), remark)
        elif not rows:
            title = Text("Play or sing something.", "dim")
        a4 = Text(describe_a4(chords.offered_a4_hz), palette.WARNING)
        if a4:
            a4.append("." if has_keymap else f". To tune to it, use --a4 {chords.offered_a4_hz}.")
        padded = _padded(rows, min(NOTE_ROWS, room.height - 3))
        return [Text(describe_song_key(song_key, tuning)), title, *padded, a4]

    return Screen(feed, draw)


def tuner_screen(readout: TunerReadout) -> Screen:
    """Return the display of `tune`: a needle for a single note, and one for each string."""

    def draw(now_s: float, room: ConsoleDimensions) -> list[Text]:
        # The reading comes first, because a very short terminal cuts off the last lines.
        lines = [*_reading_lines(readout, now_s, room.width), Text(str(readout.tuning), "dim")]
        strings = readout.string_readings(now_s)
        if len(lines) + len(strings) <= room.height:
            return lines + [_string_line(readout, each, room.width) for each in reversed(strings)]
        cells = [_string_cell(readout, each) for each in strings]
        per_row = max(room.width // STRING_COLUMNS, 1)
        return lines + [Text().join(cells[n : n + per_row]) for n in range(0, len(cells), per_row)]

    return Screen(readout.feed, draw)


def _reading_lines(readout: TunerReadout, now_s: float, width: int) -> list[Text]:
    """Return two lines: the note's needle, and then which way to tune and its frequency."""
    if not ((reading := readout.reading) and readout.opacity(now_s)):
        is_strum = readout.shows_strum(now_s) and not readout.is_done(now_s)
        return [Text("Strum" if is_strum else readout.hint(now_s), "dim"), Text()]
    deviation = readout.deviation(reading.cents, readout.has_target)
    advice = f"{deviation.advice:9}", f"bold {SIDE_COLOURS[deviation.side]}"
    beats = f"  beats {readout.beat_hz:.1f} Hz" if readout.beat_hz else ""
    detail = Text.assemble(advice, f" {readout.hz:8.3f} Hz{beats}")
    return [_tuner_needle(reading.name, deviation, width), detail]


def _string_line(readout: TunerReadout, string: StringReading, width: int) -> Text:
    name = readout.tuning.name(string.key)
    if not string.opacity:
        return Text(name, "dim")
    deviation = readout.deviation(string.cents)
    line = _tuner_needle(name, deviation, width - len(" ✓"))
    line.append(" ✓" if deviation.side == IN_TUNE else "", palette.NOTE)
    line.stylize("dim" if string.opacity < 1 else "")
    return line


def _string_cell(readout: TunerReadout, string: StringReading) -> Text:
    """Return a string's name and cents without a scale, for a terminal with too few rows."""
    cell = Text(f"{readout.tuning.name(string.key):4} ", "" if string.opacity == 1 else "dim")
    if string.opacity:
        deviation = readout.deviation(string.cents)
        tick = " ✓" if deviation.side == IN_TUNE else ""
        cell.append(f"{deviation.figure:>5}{tick}", SIDE_COLOURS[deviation.side])
    cell.align("left", STRING_COLUMNS)
    return cell
