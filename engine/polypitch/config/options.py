"""What users can ask for, in groups that the commands and the window share. None is "not given"."""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..devices.source import BACKENDS
from ..errors import PolypitchError, SettingError
from ..files.safe_write import same_file
from ..methods.table import DEFAULT_METHOD, METHODS, NEEDLES
from ..music.instruments import STRINGS
from ..music.names import STYLES, in_letters, parse_hz, parse_key, parse_style
from ..music.temperaments import TEMPERAMENTS
from ..music.tracker import NoteTracker
from ..music.tuning import A4_RANGE_HZ, MAP_SETS_PITCH, Tuning
from ..parsing import quantities
from ..parsing.flags import number, one_of, option, whole
from ..parsing.quantities import unless_none
from ..pipeline import AnalysisConfig

if TYPE_CHECKING:
    from ..live.outputs import Outputs
    from ..outputs.formats import Format
    from .preferences import Preferences

LOW_LATENCY_FRAME_MS, LOW_LATENCY_HOP_MS = 46, 5.8
LOCKABLE_KEYS = range(21, 113)
Text = str | None
Number = float | None
Whole = int | None
Channel = Annotated[
    Whole, whole("--channel", "N", quantities.COUNT, "Hear only this channel, from 1.")
]


def _given(group: object, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(group, name)) is not None}


@dataclass(frozen=True)
class SourceOptions:
    """What is listened to, and for how long."""

    device: Annotated[Text, option("--device", "NAME|N", "An input from `polypitch devices`.")] = (
        None
    )
    rate: Annotated[
        Whole, whole("--rate", "HZ", quantities.RATE_HZ, "Ask the device for this sample rate.")
    ] = None
    backend: Annotated[Text, one_of("--backend", BACKENDS)] = None
    demo: Annotated[bool, Option("--demo", help="Listen to a synthesized piece.")] = False
    seconds: Annotated[
        Number, number("--seconds", "S", quantities.SECONDS, "Stop after this long.")
    ] = None

    def __post_init__(self) -> None:
        if self.seconds is not None and not self.seconds > 0:
            raise SettingError(f"--seconds must be more than 0, not {self.seconds:g}.")

    @property
    def limit_s(self) -> float:
        return self.seconds or math.inf

    def check_beside(self, file: Path | None) -> None:
        if file and self.demo:
            raise SettingError("A file and --demo cannot both play. Give one of them.")


@dataclass(frozen=True)
class InputOptions:
    """The settings that every method takes."""

    channel: Channel = None
    gate_db: Annotated[
        Number,
        number("--gate", "DB", quantities.DB, "Drop pitches quieter than this, such as -50."),
    ] = None
    hop_ms: Annotated[
        Number, number("--hop", "MS", quantities.MS, "Time from one frame to the next.")
    ] = None
    fmin: Annotated[Text, option("--fmin", "HZ|NOTE", "Lowest pitch.")] = None
    fmax: Annotated[Text, option("--fmax", "HZ|NOTE", "Highest pitch.")] = None
    keep_hum: Annotated[
        bool,
        Option("--no-hum-filter", help="Keep steady tones at 50 or 60 Hz and their harmonics."),
    ] = False

    def settings(self, style: str | None = None) -> dict[str, Any]:
        """`Engine`'s arguments. Notes are read in this style of names."""
        ends = _given(self, "fmin", "fmax")
        settings = _given(self, "hop_ms", "gate_db") | (
            {"hum_filter": False} if self.keep_hum else {}
        )
        return settings | {name: parse_hz(text, style or "letter") for name, text in ends.items()}


@dataclass(frozen=True)
class AnalysisOptions(InputOptions):
    """How pitches and notes are found."""

    method: Annotated[Text, one_of("--method", METHODS)] = None
    sensitivity: Annotated[
        Number,
        number("--sensitivity", "0..1", quantities.SHARE, "Higher gives more notes; 0.5 is usual."),
    ] = None
    min_note_ms: Annotated[
        Number, number("--min-note", "MS", quantities.MS, "Drop notes shorter than this.")
    ] = None
    polyphony: Annotated[
        Whole, whole("--polyphony", "N", quantities.COUNT, "Pitches in each frame, if known.")
    ] = None
    frame_ms: Annotated[
        Number, number("--frame", "MS", quantities.MS, "Length of the analysis window.")
    ] = None
    low_latency: Annotated[
        bool, Option("--low-latency", help="A 46 ms frame and a 5.8 ms hop.")
    ] = False
    paper: Annotated[
        bool, Option("--paper", help="The method as published, with no learned post-filter.")
    ] = False
    ranges: Annotated[
        tuple[str, str] | None,
        option("--ranges", "LOW HIGH", "duet: each an instrument, a voice type, C2-A4 or 65-440."),
    ] = None
    panning: Annotated[Text, option("--panning", "DEG[:MS],...", "stereo: the pans, if known.")] = (
        None
    )
    codebook: Annotated[Path | None, option("--codebook", "FILE", "stereo: your own codebook.")] = (
        None
    )

    def __post_init__(self) -> None:
        NoteTracker(self.min_note_ms or 0)  # refuses a wrong one before anything starts

    def settings(self, style: str | None = None) -> dict[str, Any]:
        settings = super().settings(style) | {"method": self.method or DEFAULT_METHOD}
        settings |= _given(self, "polyphony", "frame_ms", "sensitivity", "codebook")
        if self.paper:
            settings["paper"] = True
        if self.ranges:
            settings["ranges"] = tuple(in_letters(text, style or "letter") for text in self.ranges)
        if self.panning:
            settings["panning"] = _panning(self.panning)
        return with_low_latency(settings) if self.low_latency else settings

    def config(self, style: str | None = None) -> AnalysisConfig:
        """Return the configuration of the main pipeline."""
        min_note_ms = self.min_note_ms or 0
        return AnalysisConfig(self.settings(style), self.channel, min_note_ms, track_chords=True)


def with_low_latency(settings: dict[str, Any]) -> dict[str, Any]:
    """As far as their method allows, and unless they give a frame or a hop themselves."""
    info, quick = METHODS[settings["method"]], dict[str, Any]()
    if LOW_LATENCY_FRAME_MS in info.frames_ms:
        quick["frame_ms"] = LOW_LATENCY_FRAME_MS
    if not info.fixed_hop:
        quick["hop_ms"] = LOW_LATENCY_HOP_MS
    return quick | settings


def _panning(text: str) -> list[tuple[float, float]]:
    """Commas part the pans, unless semicolons do and so leave the commas to the decimals."""
    pans = [pan.partition(":") for pan in text.strip("; ").split(";" if ";" in text else ",")]
    try:
        return [
            (
                quantities.quantity(angle, quantities.DEGREES),
                quantities.quantity(delay if colon else "0", quantities.MS),
            )
            for angle, colon, delay in pans
        ]
    except SettingError:
        raise SettingError(
            f'"{text}" is not a panning. Write it like 30,60 or 30:0.1,60 or "22,5;60".'
        ) from None


@dataclass(frozen=True)
class TuningOptions:
    """The reference, the temperament and the names."""

    a4_hz: Annotated[
        Number,
        number("--a4", "HZ", quantities.HZ, "The reference pitch, {} to {}.".format(*A4_RANGE_HZ)),
    ] = None
    temperament: Annotated[
        Text, option("--temperament", "NAME|FILE.scl", f"{', '.join(TEMPERAMENTS)}.")
    ] = None
    keymap: Annotated[
        Text, option("--keymap", "FILE.kbm", "A Scala keyboard map for the temperament, or none.")
    ] = None
    stretch: Annotated[
        Text, option("--stretch", "FILE.json", "A piano's tuning from `polypitch piano`, or none.")
    ] = None
    root: Annotated[
        Text, option("--root", "NOTE", "The temperament's first note, such as C or Eb.")
    ] = None
    transpose: Annotated[
        Text, option("--transpose", "N|KEY", "Name notes as written: semitones up, or Bb, Eb or F.")
    ] = None
    names: Annotated[
        Text, option("--names", "STYLE", f"Note names: {', '.join(STYLES)}.", parse=parse_style)
    ] = None
    flats: Annotated[
        bool | None, Option("--flats/--sharps", help="Spell every black key so, in chords too.")
    ] = None

    def tuning(self) -> Tuning:
        """From these alone, so that a script's result depends on nothing remembered."""
        return Tuning(**self._choices(), keymap=self._keymap(None), stretch=self._stretch(None))

    def over(self, remembered: "Preferences") -> "Preferences":
        chosen = remembered.changed(**self._choices())
        for name, text in _given(self, "root", "transpose").items():
            chosen = chosen.changed(**{name: in_letters(text, chosen.names)})
        if self.flats is not None:
            chosen = chosen.changed(sharps=not self.flats)
        keymap, stretch = self._keymap(remembered.keymap), self._stretch(remembered.stretch)
        return dataclasses.replace(chosen, keymap=keymap, stretch=stretch)

    def _stretch(self, remembered: str | None) -> str | None:
        return remembered if self.stretch is None else unless_none(self.stretch)

    def _choices(self) -> dict[str, Any]:
        return _given(self, "a4_hz", "temperament", "root", "transpose", "names", "flats")

    def _keymap(self, remembered: str | None) -> str | None:
        keymap = remembered if self.keymap is None else unless_none(self.keymap)
        if keymap and (self.a4_hz, self.root) != (None, None):
            raise SettingError(
                f"{MAP_SETS_PITCH} Leave out --a4 and --root, or give --keymap none."
            )
        return keymap


@dataclass(frozen=True)
class TunerOptions:
    """What the tuner aims at."""

    instrument: Annotated[
        Text, option("--instrument", "NAME", f'{", ".join(STRINGS)}, none, or notes: "D2 A2 D3".')
    ] = None
    note: Annotated[Text, option("--note", "NOTE", "Hear only this note, as on a drum: A2.")] = None
    capo: Annotated[
        Whole, whole("--capo", "FRET", quantities.COUNT, "Raise every string; 0 is none.")
    ] = None
    needle: Annotated[Text, one_of("--needle", NEEDLES)] = None
    in_tune_cents: Annotated[
        Number,
        number("--in-tune", "CENTS", quantities.CENTS, "How near is in tune; 1 if not given."),
    ] = None

    def over(self, remembered: "Preferences") -> "Preferences":
        from .preferences import checked

        chosen = remembered.changed(**checked(**_given(self, "capo", "needle", "in_tune_cents")))
        if self.instrument is None:
            return chosen
        instrument = unless_none(in_letters(self.instrument, remembered.names))
        return dataclasses.replace(chosen, instrument=instrument)

    def locked_key(self, preferences: "Preferences") -> int | None:
        """At concert pitch. The note is given as the tuner names it, so as written."""
        if self.note is None or not unless_none(self.note):
            return None
        key = parse_key(in_letters(self.note, preferences.names)) - preferences.tuning().written(0)
        if key not in LOCKABLE_KEYS:
            raise SettingError(f'The tuner hears A0 to E8, so it cannot lock to "{self.note}".')
        return key


@dataclass(frozen=True)
class MidiOptions:
    mpe: Annotated[bool, Option("--mpe", help="MIDI with a channel and a bend for each note.")] = (
        False
    )
    tempo_bpm: Annotated[
        Number, number("--tempo", "BPM", quantities.BPM, "A MIDI file's tempo; 120 if not given.")
    ] = None

    def format_of(self, path: Path | None, name: str | None = None) -> "Format":
        from ..outputs.formats import choose_format

        return choose_format(name, path).with_midi(self.mpe, self.tempo_bpm)


@dataclass(frozen=True)
class FileOptions:
    """Where a command's results go."""

    output: Annotated[Text, option("--output", "PATH", "Where to write.", "-o")] = None
    format_name: Annotated[
        Text,
        option(
            "--format",
            "NAME",
            "csv, jsonl, mirex, notes, chords, intonation, midi or png. Else as -o ends.",
        ),
    ] = None

    @property
    def path(self) -> Path | None:
        """None is stdout."""
        return None if self.output is None or self.output == "-" else Path(self.output)

    def format(self, style: MidiOptions, path: Path | None) -> "Format":
        form = style.format_of(path, self.format_name)
        if style.tempo_bpm is not None and form.name != "midi":
            raise SettingError(f"--tempo is for MIDI files, not {form.name}. Add -o FILE.mid.")
        return form


@dataclass(frozen=True)
class LiveOutputOptions:
    """The other outputs of a live run."""

    record: Annotated[Path | None, option("--record", "FILE.wav", "Keep the input audio too.")] = (
        None
    )
    midi: Annotated[
        Text, option("--midi", "[PORT]", "Send MIDI. Outside Windows, no name makes a port.")
    ] = None
    osc: Annotated[Text, option("--osc", "[HOST:]PORT", "Send OSC.")] = None
    stats: Annotated[bool, Option("--stats", help="End with one JSON line of stream health.")] = (
        False
    )

    def start(
        self, outputs: "Outputs", mpe: bool, file: Path | None = None, is_midi: bool = False
    ) -> None:
        """Start these outputs. `file` is the target of -o, and `is_midi` says that it is MIDI."""
        if self.record:
            if file and same_file(self.record, file):
                raise SettingError("--record and -o name one file. Give each its own.")
            outputs.start_recording(self.record)
        if self.osc is not None:
            outputs.start_osc(self.osc)
        if self.midi is not None or mpe:
            try:
                outputs.start_midi(self.midi or "", mpe)
            except PolypitchError:
                # With a MIDI file and no --midi, --mpe may be meant for the file alone.
                if self.midi is not None or not is_midi:
                    raise


@dataclass(frozen=True)
class WebOptions:
    """The page for phones and overlays."""

    web: Annotated[
        Text, option("--web", "[HOST:]PORT", "Serve the stage page. For phones: 0.0.0.0:8440.")
    ] = None
    new_token: Annotated[
        bool, Option("--new-token", help="Give the page a new address, and end the old one.")
    ] = False

    def __post_init__(self) -> None:
        if self.new_token and self.web is None:
            raise SettingError("--new-token renews the address of --web. Give --web PORT too.")
