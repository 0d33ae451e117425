"""Names and arranges a snapshot of the stage for one viewer. The front ends only draw the result."""

import math
import re
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ..music.chords import Chord, name_in_chord, respell, shape_of
from ..music.names import is_black
from ..music.song_key import SongKey
from ..music.tuning import Tuning
from .chord import PAST_CHORDS
from .needle import stage_needle
from .stage import NoteSnapshot, StageSnapshot
from .trace import Stroke, Trace

POWER_CHORD, POWER_CHORD_REMARK = "5", "power chord"
CHORDS_HINT, VOICE_HINT = "Play a chord.", "Sing or play a note."


class Span(NamedTuple):
    """A part of a name, and how it is set."""

    text: str
    style: Literal["letter", "accidental", "small", "raised", "octave", "remark"]


Symbol = tuple[Span, ...]  # the name of a chord or a note


class PianoKey(NamedTuple):
    """One key of the keyboard, which runs from the written C to B."""

    is_black: bool
    label: str  # empty unless the key belongs to the chord
    is_sounding: bool


class GridLine(NamedTuple):
    """The line of one note behind the trace."""

    y: float  # as a fraction of the trace's height, from its top
    label: str  # empty for a note outside the key, unless it is the current note
    is_current: bool


@dataclass(frozen=True)
class StageDisplay:
    """Everything that the stage shows, but for the input's level and warnings."""

    chord: str = ""  # the current chord's name as plain text
    symbol: Symbol = ()  # the current chord or note
    opacity: float = 0.0  # of the symbol, the needle and the lit keys
    cents: int | None = None  # None unless the symbol is a note
    needle: float = 0.0  # from -1 to 1
    past: tuple[Symbol, ...] = ()  # one for each place, the newest last; unused places are empty
    song_key: str = ""
    keyboard: tuple[PianoKey, ...] = ()  # empty while a melody is shown
    grid: tuple[GridLine, ...] = ()  # empty in the Chords layout
    strokes: tuple[Stroke, ...] = ()
    hint: str = ""  # what to do, while there is nothing to show
    a4_message: str = ""


def stage_display(snapshot: StageSnapshot, naming: Tuning) -> StageDisplay:
    """Return the display of a snapshot, with the note names and the transposition of `naming`."""
    song_key, note, trace = snapshot.song_key, snapshot.note, snapshot.trace
    chord = respell(snapshot.chord, naming) if snapshot.chord else None
    # Earlier chords are spelt in the present key, so that one chord never has two names.
    past = [replace(each, song_key=song_key or each.song_key) for each in snapshot.past]
    symbol: Symbol = ()
    if note:
        symbol = _note_symbol(note, song_key, naming)
    elif chord:
        symbol = _chord_symbol(chord, naming)
        if chord.quality == POWER_CHORD:
            symbol += (Span(POWER_CHORD_REMARK, "remark"),)
    if trace:
        hint = "" if trace.strokes else VOICE_HINT
    else:
        hint = "" if chord or past or snapshot.is_melody else CHORDS_HINT
    return StageDisplay(
        chord=chord.name if chord else "",
        symbol=symbol,
        opacity=snapshot.opacity,
        cents=note.cents if note else None,
        needle=stage_needle(note.cents) if note else 0.0,
        past=((),) * (PAST_CHORDS - len(past)) + tuple(_chord_symbol(c, naming) for c in past),
        song_key=describe_song_key(song_key, naming),
        keyboard=() if snapshot.is_melody else _keyboard(chord, snapshot.sounding, naming),
        grid=_grid(trace, note, song_key, naming) if trace else (),
        strokes=trace.strokes if trace else (),
        hint=hint,
        a4_message=describe_a4(snapshot.offered_a4_hz),
    )


def describe_song_key(song_key: SongKey | None, naming: Tuning) -> str:
    return f"Key of {song_key.name(naming)}" if song_key else ""


def describe_a4(offered_a4_hz: int | None) -> str:
    return f"The band plays at A4 = {offered_a4_hz} Hz" if offered_a4_hz else ""


def note_name(key: int, song_key: SongKey | None, naming: Tuning, octave: bool = True) -> str:
    """Return a MIDI key's name, spelt to suit the song's key if that is known."""
    return song_key.note_name(key, naming, octave) if song_key else naming.name(key, octave)


def _letter_spans(name: str) -> list[Span]:
    letter = name.rstrip("♯♭")
    return [Span(letter, "letter"), Span(name.removeprefix(letter), "accidental")]


def _chord_symbol(chord: Chord, naming: Tuning) -> Symbol:
    """Set a name as on a chart: "m" and the bass on the line, and the rest of the quality raised."""
    root, bass = (name_in_chord(chord, c, naming, octave=False) for c in (chord.root, chord.bass))
    minor = "m" if re.match("m(?!aj)", chord.quality) else ""
    spans = [
        *_letter_spans(root),
        Span(minor, "small"),
        Span(chord.quality.removeprefix(minor), "raised"),
        Span("" if chord.bass == chord.root else f"/{bass}", "small"),
    ]
    return tuple(span for span in spans if span.text)


def _note_symbol(note: NoteSnapshot, song_key: SongKey | None, naming: Tuning) -> Symbol:
    name = note_name(note.key, song_key, naming, octave=False)
    octave = note_name(note.key, song_key, naming).removeprefix(name)
    spans = [*_letter_spans(name), Span(octave + note.degree, "octave")]
    return tuple(span for span in spans if span.text)


def _keyboard(
    chord: Chord | None, sounding: frozenset[int], naming: Tuning
) -> tuple[PianoKey, ...]:
    classes = shape_of(chord).classes if chord else set()
    keys = []
    for written in range(12):
        concert = (written - naming.written(0)) % 12
        label = name_in_chord(chord, concert, naming, octave=False) if concert in classes else ""
        keys.append(PianoKey(is_black(written), label, concert in sounding))
    return tuple(keys)


def _grid(
    trace: Trace, note: NoteSnapshot | None, song_key: SongKey | None, naming: Tuning
) -> tuple[GridLine, ...]:
    """Return a line for each key in the trace's range. Those of the song's scale have labels."""
    # Any major or natural minor scale is the white keys, moved to the tonic of its major key.
    major_tonic = song_key.major_tonic if song_key else -naming.written(0)
    lines = []
    for key in range(math.ceil(trace.low), math.floor(trace.high) + 1):
        name = note_name(key, song_key, naming)
        if note and note.key == key:
            lines.append(GridLine(trace.y(note.height), name + note.degree, True))
        else:
            lines.append(GridLine(trace.y(key), "" if is_black(key - major_tonic) else name, False))
    return tuple(lines)
