"""The commands and their arguments. Each hands them to the module that does the work."""

import functools
import warnings
from pathlib import Path
from typing import Annotated

import typer

from .. import __version__
from ..config.options import (
    AnalysisOptions,
    Channel,
    FileOptions,
    InputOptions,
    LiveOutputOptions,
    MidiOptions,
    SourceOptions,
    TunerOptions,
    TuningOptions,
    WebOptions,
)
from ..parsing.flags import expanded, grouped, number
from ..parsing.quantities import HZ
from ..system.process import say

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "token_normalize_func": str.lower},
)
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Audio; - reads a pipe.")]


@app.callback(invoke_without_command=True)
def polypitch(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Real-time polyphonic pitch. For the window, run polypitch-gui."""
    if version or context.invoked_subcommand is None:
        print(f"polypitch {__version__}" if version else context.get_help())
        raise typer.Exit
    say_once = functools.cache(say)
    warnings.showwarning = lambda message, *_: say_once(str(message))


@app.command()
def devices(
    midi: Annotated[bool, typer.Option("--midi-ports", help="List MIDI ports instead.")] = False,
) -> None:
    """List the audio inputs."""
    from .devices import list_devices, list_midi_ports

    list_midi_ports() if midi else list_devices()


@app.command()
@grouped
def analyze(
    files: Files,
    file_options: FileOptions,
    midi_options: MidiOptions,
    analysis_options: AnalysisOptions,
    tuning_options: TuningOptions,
) -> int:
    """Find the pitches in audio files.

    One file goes to stdout, or to -o. Several go into the folder -o, or beside their inputs.
    """
    from .analyze import analyze_files

    return analyze_files(
        expanded(files), file_options, midi_options, analysis_options, tuning_options
    )


@app.command()
@grouped
def listen(
    source: SourceOptions,
    file_options: FileOptions,
    output_options: LiveOutputOptions,
    web_options: WebOptions,
    midi_options: MidiOptions,
    analysis_options: AnalysisOptions,
    tuning_options: TuningOptions,
) -> int:
    """Find the pitches at a microphone, live.

    A terminal shows the notes. A pipe, or --format, gets the data.
    """
    from .listen import listen_live

    return listen_live(
        source,
        file_options,
        output_options,
        web_options,
        midi_options,
        analysis_options,
        tuning_options,
    )


@app.command()
@grouped
def tune(
    tuner_options: TunerOptions,
    tuning_options: TuningOptions,
    source: SourceOptions,
    input_options: InputOptions,
    web_options: WebOptions,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Else the input.")] = None,
) -> int:
    """Tune one note, or with --instrument every string of a strum."""
    from .tune import run_tuner

    return run_tuner(file, tuner_options, tuning_options, source, input_options, web_options)


@app.command()
@grouped
def piano(
    source: SourceOptions,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.json", help="For --stretch.")
    ],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="Else the input.")
    ] = None,
    channel: Channel = None,
    a4_hz: Annotated[
        float | None,
        number("--a4", "HZ", HZ, "Where the piano's A4 is now, if over 45 cents from 440."),
    ] = None,
) -> int:
    """Measure a piano's keys, and save a stretched tuning for it.

    Play single keys from the bass to the treble. Live, Ctrl-C ends and saves.
    """
    from .piano import measure_piano

    return measure_piano(expanded(files or []), output, source, channel, a4_hz)


@app.command()
def codebook(
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.json")],
    channel: Channel = None,
) -> None:
    """Fit the stereo method to recordings of single notes."""
    from .codebook import make_codebook

    make_codebook(expanded(files), output, channel)
