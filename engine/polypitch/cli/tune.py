"""`polypitch tune`: shows a live needle in a terminal, or else prints a line for each reading."""

import sys
from pathlib import Path

from ..config.options import (
    InputOptions,
    SourceOptions,
    TunerOptions,
    TuningOptions,
    WebOptions,
    audio_track_option,
    refuse_track_without_file,
)
from ..config.preferences import Preferences, Store
from ..errors import PolypitchError, SettingError
from ..files.audio import open_audio
from ..live.output_thread import OutputThread
from ..live.pipelines import PipelineConfigs, PipelineSet
from ..live.updates import Update
from ..monitor.run import MonitoredRun
from ..music.names import ascii_name
from ..parsing.flags import argument
from ..pipeline import AnalysisConfig
from ..readouts.tuner import StringReading, TunerReadout
from ..system.process import open_separate_stdout, print_message
from ..system.win32 import is_terminal
from .live_run import STDOUT, check_settings, run_live, serve

LINE_EVERY_S = 0.25
FILE_BLOCK_S = 0.05
# A string's reading has an opacity that falls from 1 with age. At or below this value, a dash
# is printed instead.
MIN_OPACITY = 0.7


class ReadingPrinter:
    """Prints the tuner's reading on stdout every LINE_EVERY_S, and counts the lines in `count`.

    With `names_target`, a pitch is named after its string or the locked note, however far from it
    the pitch is. Otherwise it is named after the nearest note.
    """

    def __init__(self, readout: TunerReadout, names_target: bool) -> None:
        self.readout, self._names_target = readout, names_target
        self.count, self._out = 0, open_separate_stdout()
        self._next_s = LINE_EVERY_S

    def feed(self, update: Update) -> None:
        readout, now_s = self.readout, update.time_s
        readout.feed(update)
        if now_s < self._next_s:
            return
        self._next_s = (now_s // LINE_EVERY_S + 1) * LINE_EVERY_S
        if readout.is_strumming(now_s):
            text = "  ".join(map(self._string_text, readout.string_readings(now_s, hold_s=0)))
        elif (reading := readout.reading) and readout.is_fresh(now_s):
            reading = reading if self._names_target else readout.tuning.read(readout.hz)
            text = f"{reading.name:4} {reading.cents:+z6.2f} cents {readout.hz:9.3f} Hz"
            text += f"  beats {readout.beat_hz:.1f} Hz" if readout.beat_hz else ""
            deviation = readout.deviation(reading.cents)
            text += f"  {deviation.advice}" if readout.has_target and deviation.is_off_scale else ""
        else:
            return
        self.count += 1
        self._out.write(f"{now_s:7.2f} s  {ascii_name(text)}\n".encode())
        self._out.flush()

    def _string_text(self, string: StringReading) -> str:
        name = self.readout.tuning.name(string.key)
        return f"{name} {string.cents:+z5.1f}" if string.opacity > MIN_OPACITY else f"{name}     -"


def main(
    tuner_options: TunerOptions,
    tuning_options: TuningOptions,
    source: SourceOptions,
    input_options: InputOptions,
    web_options: WebOptions,
    file: Path | None = argument("[FILE]", "An audio file to use instead of the live input."),
    audio_track: int | None = audio_track_option(),
) -> int:
    source.refuse_demo_with(file)
    refuse_track_without_file(audio_track, file is not None)
    if file and web_options.web is not None:
        remedy = "For a file, use: polypitch-gui FILE --web PORT"
        raise SettingError(f"The page shows a live input. {remedy}")
    store = Store()
    if store.message:
        print_message(store.message)
    preferences = tuner_options.applied_to(tuning_options.applied_to(store.preferences))
    readout = TunerReadout(preferences, preferences.tuning(), tuner_options.locked_key(preferences))
    pipelines = readout.pipelines(**input_options.settings(preferences.names))
    channel, screen = input_options.channel, None
    configs = {name: AnalysisConfig(settings, channel) for name, settings in pipelines.items()}
    if file is None and is_terminal(sys.stdout):
        from .terminal import tuner_screen

        check_settings(configs)  # first, so that a refused run saves nothing
        try:
            store.save(preferences)
        except PolypitchError as error:
            print_message(error)
        screen = tuner_screen(readout)
    else:  # the printed lines do not show which saved preferences affect them, so say that here
        if str(readout.tuning) != str(tuning_options.applied_to(Preferences()).tuning()):
            print_message(f"Tuning: {readout.tuning}")
        if preferences.capo and tuner_options.capo is None and readout.strings:
            print_message(f"Capo on fret {preferences.capo}, as last time. --capo 0 takes it off.")
    # Scripts read the printed lines, so an instrument that is only remembered does not rename them.
    names_target = tuner_options.instrument is not None or readout.locked is not None
    printer = ReadingPrinter(readout, names_target)
    if file is not None:
        return _tune_file(file, audio_track, source.limit_s, configs, printer)
    run = MonitoredRun(readout.tuning, source.limit_s)
    if not screen:
        run.outputs.add(OutputThread(STDOUT, printer.feed, lambda: None))
    serve(run, web_options, configs, preferences, readout.locked)
    return run_live(run, source, configs, screen)


def _tune_file(
    file: Path,
    audio_track: int | None,
    limit_s: float,
    configs: PipelineConfigs,
    printer: ReadingPrinter,
) -> int:
    """Print the readings for the first `limit_s` seconds of a file. Return the exit status."""
    tuning = printer.readout.tuning
    with open_audio(file, audio_track) as audio:
        rate, position = audio.sample_rate, 0
        pipelines = PipelineSet(audio.stream_format)
        pipelines.apply_configs(configs, time_s=0.0)
        for block in audio.blocks(round(FILE_BLOCK_S * rate)):
            position += len(block)
            printer.feed(Update(pipelines.process(block, tuning), block, rate, position / rate))
            if position >= limit_s * rate:
                break
    if audio.warning:
        print_message(audio.warning)
    if not printer.count:
        print_message(f'No steady note was found in "{audio.name}".')
    return 0
