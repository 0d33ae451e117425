"""The command-line options, in groups that the commands and the window share.

Each field of a group declares one option (see parsing/flags.py). Its value is None, or False for
most flags, if the user did not give the option.
"""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polypitch_native.midi import MAX_BEND_RANGE, MidiMode

from ..devices.source import BACKENDS
from ..errors import PolypitchError, SettingError
from ..files.safe_write import same_file
from ..methods.table import DEFAULT_METHOD, METHODS, NEEDLES
from ..music.chords import CHORD_STYLES
from ..music.instruments import STRINGS
from ..music.names import STYLES, parse_hz, parse_key, parse_style, to_letter_names
from ..music.temperaments import TEMPERAMENTS
from ..music.tracker import NoteTracker
from ..music.tuning import A4_RANGE_HZ, KEYMAP_CONFLICT_MESSAGE, Tuning
from ..outputs.formats import FORMATS, Format, choose_format
from ..parsing import quantities
from ..parsing.flags import choice_option, flag, integer_option, number_option, option, parsed
from ..parsing.numbers import check_integer
from ..parsing.quantities import BPM, CENTS, COUNT, DB, DEGREES, FRACTION, HZ, MS, RATE_HZ, SECONDS
from ..pipeline import AnalysisConfig

if TYPE_CHECKING:  # not imported at run time, as not every command needs them
    from ..live.outputs import Outputs
    from .preferences import Preferences

LOCKABLE_KEYS = range(21, 113)  # the MIDI keys that the tuner can lock to, A0 to E8
FORMAT_HELP = f"By default -o decides. One of: {', '.join(sorted(FORMATS))}."


def channel_option() -> Any:
    """Declare --channel, which some commands take without the rest of InputOptions."""
    return integer_option(
        "--channel", "N", COUNT, "Use only this audio channel. The first one is 1."
    )


def audio_track_option() -> Any:
    """Declare --audio-track, which every command that opens a file takes."""
    return integer_option(
        "--audio-track", "N", COUNT, "Read this audio track of a video. The first one is 1."
    )


def refuse_track_without_file(audio_track: int | None, has_file: bool) -> None:
    if audio_track is not None and not has_file:
        raise SettingError("--audio-track is for a file. Name one, or use --channel for an input.")


def _given(group: object, *names: str) -> dict[str, Any]:
    """Return the values of those named fields of `group` that the user gave."""
    return {name: value for name in names if (value := getattr(group, name)) is not None}


@dataclass(frozen=True)
class SourceOptions:
    """Where live audio comes from, and how long the run lasts."""

    device: str | None = option("--device", "NAME|N", "An input that `polypitch devices` lists.")
    rate: int | None = integer_option(
        "--rate", "HZ", RATE_HZ, "Ask the device for this sample rate."
    )
    backend: str | None = choice_option(
        "--backend", BACKENDS, "The library that captures the input. Change it if an input fails."
    )
    demo: bool = flag("--demo", "Use a built-in piece of music as the input.")
    seconds: float | None = number_option(
        "--seconds", "S", SECONDS, "Stop after this many seconds."
    )

    def __post_init__(self) -> None:
        if self.seconds is not None and not self.seconds > 0:
            raise SettingError(f"--seconds must be more than 0, not {self.seconds:g}.")

    @property
    def limit_s(self) -> float:
        return self.seconds or math.inf

    def refuse_demo_with(self, file: Path | None) -> None:
        if file and self.demo:
            raise SettingError("A file and --demo cannot both play. Give one of them.")


@dataclass(frozen=True)
class InputOptions:
    """The settings that every method takes."""

    channel: int | None = channel_option()
    gate_db: float | None = number_option(
        "--gate", "DB", DB, "Drop pitches below this level, like -50."
    )
    hop_ms: float | None = number_option(
        "--hop", "MS", MS, "The time from one reading to the next."
    )
    fmin: str | None = option("--fmin", "HZ|NOTE", "The lowest pitch to look for.")
    fmax: str | None = option("--fmax", "HZ|NOTE", "The highest pitch to look for.")
    keep_hum: bool = flag(
        "--no-hum-filter", "Keep steady tones that resemble mains hum: 50 or 60 Hz and multiples."
    )

    def settings(self, style: str | None = None) -> dict[str, Any]:
        """Return the keyword arguments of `Engine`. `style` is the naming style of typed notes."""
        settings = _given(self, "hop_ms", "gate_db")
        if self.keep_hum:
            settings["hum_filter"] = False
        limits = _given(self, "fmin", "fmax")
        return settings | {name: parse_hz(text, style or "letter") for name, text in limits.items()}


@dataclass(frozen=True)
class AnalysisOptions(InputOptions):
    """The choice of method, and the settings for detecting pitches and notes."""

    method: str | None = choice_option("--method", METHODS, "How pitches are detected.")
    sensitivity: float | None = number_option(
        "--sensitivity", "0..1", FRACTION, "Higher values find more notes. The default is 0.5."
    )
    min_note_ms: float | None = number_option(
        "--min-note", "MS", MS, "Drop notes shorter than this."
    )
    polyphony: int | None = integer_option(
        "--polyphony", "N", COUNT, "How many notes sound at once."
    )
    frame_ms: float | None = number_option(
        "--frame", "MS", MS, "How much audio each reading covers."
    )
    low_latency: bool = flag("--low-latency", "Report notes sooner, and less accurately.")
    paper: bool | None = flag(
        "--paper",
        "Run the method as it was published, with no filter for false notes or hum.",
        None,
    )
    ranges: tuple[str, str] | None = option(
        "--ranges", "LOW HIGH", "For duet, the two parts: an instrument, a voice, C2-A4 or 65-440."
    )
    panning: str | None = option("--panning", "DEG[:MS],...", "For stereo, each source's position.")
    codebook: Path | None = option("--codebook", "FILE", "For stereo, from `polypitch codebook`.")
    chord_style: str | None = choice_option(
        "--chords", CHORD_STYLES, "Name chords as a chart, as major or minor only, or by voicing."
    )

    def __post_init__(self) -> None:
        NoteTracker(self.min_note_ms or 0)  # validates the length before anything starts

    def settings(self, style: str | None = None) -> dict[str, Any]:
        settings = super().settings(style) | {"method": self.method or DEFAULT_METHOD}
        settings |= _given(self, "polyphony", "frame_ms", "sensitivity", "codebook", "paper")
        if self.ranges:
            settings["ranges"] = tuple(
                to_letter_names(text, style or "letter") for text in self.ranges
            )
        if self.panning:
            settings["panning"] = _parse_panning(self.panning)
        return settings | {"low_latency": True} if self.low_latency else settings

    def config(self, style: str | None = None) -> AnalysisConfig:
        """Return the configuration of the main pipeline."""
        config = AnalysisConfig(self.settings(style), self.channel, self.min_note_ms or 0)
        chord_style = self.chord_style or config.chord_style
        return dataclasses.replace(config, track_chords=True, chord_style=chord_style)


def _parse_panning(text: str) -> list[tuple[float, float]]:
    """Return each source's angle in degrees and delay in ms.

    Commas separate the sources. If the text has semicolons, those do, and commas mark decimals.
    """
    pans = [pan.partition(":") for pan in text.strip("; ").split(";" if ";" in text else ",")]
    try:
        return [
            (
                quantities.parse_quantity(angle, DEGREES),
                quantities.parse_quantity(delay if colon else "0", MS),
            )
            for angle, colon, delay in pans
        ]
    except SettingError:
        examples = '30,60 or 30:0.1,60 or "22,5;60"'
        raise SettingError(f'"{text}" is not a panning. Write it like {examples}.') from None


@dataclass(frozen=True)
class TuningOptions:
    """The reference pitch, the temperament, and how notes are named."""

    a4_hz: float | None = number_option(
        "--a4", "HZ", HZ, "Concert pitch, {} to {}.".format(*A4_RANGE_HZ)
    )
    temperament: str | None = option(
        "--temperament", "NAME|FILE.scl", f"A Scala file, or one of: {', '.join(TEMPERAMENTS)}."
    )
    keymap: str | None = option("--keymap", "FILE.kbm", 'A Scala keyboard map, or "none".')
    stretch: str | None = option("--stretch", "FILE.json", 'A `polypitch piano` tuning, or "none".')
    root: str | None = option("--root", "NOTE", "The temperament's first note, such as C or Eb.")
    transpose: str | None = option(
        "--transpose", "N|KEY", "Name notes for an instrument in Bb, Eb or F, or N semitones up."
    )
    names: str | None = parsed("--names", "STYLE", f"Note names: {', '.join(STYLES)}.", parse_style)
    flats: bool | None = flag("--flats/--sharps", "How to spell black keys, in chords too.", None)

    def tuning(self) -> Tuning:
        """Return the tuning from these options alone, so that saved settings affect no script."""
        return Tuning(**self._choices(), **self._files())

    def applied_to(self, saved: "Preferences") -> "Preferences":
        """Return the saved preferences, overridden by the options that were given."""
        chosen = saved.changed(**self._choices())
        for name, text in _given(self, "root", "transpose").items():
            chosen = chosen.changed(**{name: to_letter_names(text, chosen.names)})
        if self.flats is not None:
            chosen = chosen.changed(sharps=not self.flats)
        return dataclasses.replace(chosen, **self._files(saved.keymap))

    def _choices(self) -> dict[str, Any]:
        return _given(self, "a4_hz", "temperament", "root", "transpose", "names", "flats")

    def _files(self, saved_keymap: str | None = None) -> dict[str, Any]:
        """Return the files that were given, with None for "none", after checking for a conflict."""
        given = _given(self, "keymap", "stretch")
        files = {name: quantities.parse_optional(text) for name, text in given.items()}
        if files.get("keymap", saved_keymap) and _given(self, "a4_hz", "root"):
            remedy = "Leave out --a4 and --root, or give --keymap none."
            raise SettingError(f"{KEYMAP_CONFLICT_MESSAGE} {remedy}")
        return files


@dataclass(frozen=True)
class TunerOptions:
    """The tuner's target notes, and how it shows a reading."""

    instrument: str | None = option(
        "--instrument", "NAME", f'{", ".join(STRINGS)}, "none", or open strings like "D2 A2 D3".'
    )
    note: str | None = option("--note", "NOTE", "Tune only to this note, such as A2 for a drum.")
    capo: int | None = integer_option(
        "--capo", "FRET", COUNT, "The fret of the capo, or 0 for no capo."
    )
    needle: str | None = choice_option("--needle", NEEDLES, "How the needle responds.")
    in_tune_cents: float | None = number_option(
        "--in-tune", "CENTS", CENTS, "How far off a note may be and show as in tune. Initially 1."
    )

    def applied_to(self, saved: "Preferences") -> "Preferences":
        """Return the saved preferences, overridden by the options that were given."""
        chosen = saved.changed_if_valid(**_given(self, "capo", "needle", "in_tune_cents"))
        if self.instrument is None:
            return chosen
        instrument = quantities.parse_optional(to_letter_names(self.instrument, saved.names))
        return dataclasses.replace(chosen, instrument=instrument)

    def locked_key(self, preferences: "Preferences") -> int | None:
        """Return the MIDI key of --note at concert pitch. The user gives it at written pitch."""
        if self.note is None or not quantities.parse_optional(self.note):
            return None
        written_key = parse_key(to_letter_names(self.note, preferences.names))
        key = written_key - preferences.tuning().written(0)  # less the transposition in semitones
        if key not in LOCKABLE_KEYS:
            raise SettingError(f'The tuner reads A0 to E8, so it cannot lock to "{self.note}".')
        return key


@dataclass(frozen=True)
class MidiOptions:
    """How notes are written as MIDI."""

    mpe: bool = flag("--mpe", "Give each MIDI note its own channel and pitch bend.")
    bend_range: int | None = integer_option(
        "--bend-range",
        "N",
        COUNT,
        "Semitones; 48 with --mpe. Without --mpe, a note that sounds alone is bent.",
    )
    tempo_bpm: float | None = number_option(
        "--tempo", "BPM", BPM, "A MIDI file's tempo; 120 by default."
    )

    def __post_init__(self) -> None:
        if self.bend_range is not None:
            check_integer("The bend range", self.bend_range, 1, MAX_BEND_RANGE, " semitones")

    @property
    def mode(self) -> MidiMode:
        return MidiMode(self.mpe, self.bend_range or 0)

    def format_of(self, path: Path | None, name: str | None = None) -> Format:
        """Return the format called `name`, or else that of `path`, with these options applied."""
        return choose_format(name, path).with_midi(self.mode, self.tempo_bpm)


@dataclass(frozen=True)
class FileOptions:
    """Where a command writes its results, and in which format."""

    output: str | None = option("--output", "PATH", "Where to write the results.", "-o")
    format_name: str | None = option("--format", "NAME", FORMAT_HELP)

    @property
    def path(self) -> Path | None:
        """The output's path, or None for stdout."""
        return None if self.output is None or self.output == "-" else Path(self.output)

    def format(self, midi_options: MidiOptions, path: Path | None) -> Format:
        """Return the format that --format names, or else the one that `path` implies."""
        form = midi_options.format_of(path, self.format_name)
        if midi_options.tempo_bpm is not None and form.name != "midi":
            raise SettingError(f"--tempo is for MIDI files, not {form.name}. Add -o FILE.mid.")
        return form


@dataclass(frozen=True)
class LiveOutputOptions:
    """The outputs that only a live run has."""

    record: Path | None = option("--record", "FILE.wav", "Also record the input to this file.")
    midi: str | None = option(
        "--midi", "[PORT]", "Send MIDI to this port, or to a new virtual one (not on Windows)."
    )
    osc: str | None = option("--osc", "[HOST:]PORT", "Send OSC messages to this address.")
    stats: bool = flag("--stats", "At the end, print timing and dropout figures as JSON.")

    def start(
        self, outputs: "Outputs", mode: MidiMode, file: Path | None = None, is_midi: bool = False
    ) -> None:
        """Start these outputs. `file` is the target of -o, and `is_midi` says that it is MIDI."""
        if self.record:
            if file and same_file(self.record, file):
                raise SettingError("--record and -o name one file. Give each its own.")
            outputs.start_recording(self.record)
        if self.osc is not None:
            outputs.start_osc(self.osc)
        if self.midi is not None or mode.has_bends:
            try:
                outputs.start_midi(self.midi or "", mode)
            except PolypitchError:
                # With a MIDI file and no --midi, the bends may be meant for the file alone.
                if self.midi is not None or not is_midi:
                    raise


@dataclass(frozen=True)
class WebOptions:
    """The web page for phones and video overlays."""

    web: str | None = option("--web", "[HOST:]PORT", "Serve a web page. For phones: 0.0.0.0:8440.")
    new_token: bool = flag("--new-token", "Give the page a new address, and disable the old one.")

    def __post_init__(self) -> None:
        if self.new_token and self.web is None:
            raise SettingError("--new-token renews the address of --web. Give --web PORT too.")
