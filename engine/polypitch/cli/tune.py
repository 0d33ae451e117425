"""`polypitch tune`: a live needle on a terminal, and otherwise a line for each reading."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..config.options import InputOptions, SourceOptions, TunerOptions, TuningOptions, WebOptions
from ..config.preferences import Preferences, Store
from ..errors import PolypitchError, SettingError
from ..files.audio import open_audio
from ..live.output_thread import OutputThread
from ..live.pipelines import PipelineConfigs, PipelineSet
from ..live.updates import Update
from ..methods.settings import NOMINAL_RATE, resolve
from ..monitor.run import MonitoredRun
from ..music.names import ascii_name
from ..pipeline import AnalysisConfig
from ..readouts.tuner import TunerReadout
from ..system.process import own_stdout, say
from ..system.win32 import is_terminal
from .live_run import STDOUT, run_live, serve

if TYPE_CHECKING:
    from .terminal import Screen

LINE_EVERY_S = 0.25
FILE_STEP_S = 0.05


class Lines:
    def __init__(self, readout: TunerReadout) -> None:
        self.count, self._out = 0, own_stdout()
        self._readout, self._next_s = readout, LINE_EVERY_S

    def feed(self, update: Update) -> None:
        readout, now_s = self._readout, update.time_s
        readout.feed(update)
        if now_s < self._next_s:
            return
        self._next_s = (now_s // LINE_EVERY_S + 1) * LINE_EVERY_S
        if readout.strumming(now_s):
            readings = zip(readout.strings, readout.string_readings(now_s, 0), strict=True)
            text = "  ".join(
                f"{readout.tuning.name(key)} {f'{cents:+z5.1f}' if opacity > 0.7 else '    -'}"
                for key, (cents, opacity) in readings
            )
        elif readout.reading and readout.is_fresh(now_s):
            text = f"{readout.reading.name:4} {readout.reading.cents:+z6.2f} cents {readout.hz:9.3f} Hz"
            text += f"  beats {readout.beat_hz:.1f} Hz" * bool(readout.beat_hz)
        else:
            return
        self.count += 1
        self._out.write(f"{now_s:7.2f} s  {ascii_name(text)}\n".encode())
        self._out.flush()


def run_tuner(
    file: Path | None,
    tuner_options: TunerOptions,
    tuning_options: TuningOptions,
    source: SourceOptions,
    input_options: InputOptions,
    web_options: WebOptions,
) -> int:
    source.check_beside(file)
    if file and web_options.web is not None:
        raise SettingError(
            "The page shows a live input. For a file, use: polypitch-gui FILE --web PORT"
        )
    store = Store()
    if store.message:
        say(store.message)
    preferences = tuner_options.over(tuning_options.over(store.preferences))
    readout = TunerReadout(preferences, preferences.tuning(), tuner_options.locked_key(preferences))
    pipelines = readout.pipelines(**input_options.settings(preferences.names))
    configs = {
        name: AnalysisConfig(settings, input_options.channel)
        for name, settings in pipelines.items()
    }

    def listen(run: MonitoredRun, screen: "Screen | None") -> int:
        serve(run, web_options, configs, preferences, readout.locked)
        return run_live(run, source, configs, screen)

    if file is None and is_terminal(sys.stdout):
        from .terminal import tuner_screen

        for settings in pipelines.values():  # a run that is refused remembers nothing
            resolve(NOMINAL_RATE, **settings)
        try:
            store.save(preferences)
        except PolypitchError as error:
            say(error)
        return listen(MonitoredRun(readout.tuning, source.limit_s), tuner_screen(readout))
    if str(readout.tuning) != str(tuning_options.over(Preferences()).tuning()):
        say(f"Tuning: {readout.tuning}")  # so that a remembered one is no surprise
    if preferences.capo and tuner_options.capo is None and readout.strings:
        say(f"Capo on fret {preferences.capo}, as last time. --capo 0 takes it off.")
    if file is not None:
        return _tune_file(file, source.limit_s, configs, readout)
    run = MonitoredRun(readout.tuning, source.limit_s)
    run.outputs.add(OutputThread(STDOUT, Lines(readout).feed, lambda: None))
    return listen(run, None)


def _tune_file(file: Path, seconds: float, configs: PipelineConfigs, readout: TunerReadout) -> int:
    lines, tuning = Lines(readout), readout.tuning
    with open_audio(file) as audio:
        rate, position = audio.sample_rate, 0
        pipelines = PipelineSet(audio.stream_format)
        pipelines.adopt(configs, 0.0)
        for block in audio.blocks(round(FILE_STEP_S * rate)):
            position += len(block)
            lines.feed(Update(pipelines.process(block, tuning), block, rate, position / rate))
            if position >= seconds * rate:
                break
    if audio.warning:
        say(audio.warning)
    if not lines.count:
        say(f'No steady note was found in "{audio.name}".')
    return 0
