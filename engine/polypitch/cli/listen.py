"""`polypitch listen`."""

import sys

from ..config.options import (
    AnalysisOptions,
    FileOptions,
    LiveOutputOptions,
    MidiOptions,
    SourceOptions,
    TuningOptions,
    WebOptions,
)
from ..config.preferences import Preferences
from ..errors import SettingError
from ..live.updates import MAIN
from ..monitor.run import Run
from ..pipeline import AnalysisConfig
from ..system.process import own_stdout
from ..system.win32 import is_terminal
from .live_run import STDOUT, run_live, serve


def listen_live(
    source: SourceOptions,
    file_options: FileOptions,
    output_options: LiveOutputOptions,
    web_options: WebOptions,
    midi_options: MidiOptions,
    analysis_options: AnalysisOptions,
    tuning_options: TuningOptions,
) -> int:
    path = file_options.path
    form, tuning = file_options.format(midi_options, path), tuning_options.tuning()
    config = AnalysisConfig(
        analysis_options.settings(tuning_options.names),
        analysis_options.channel,
        analysis_options.min_note_ms or 0,
    )
    run, screen = Run(tuning, source.limit_s), None
    if is_terminal(sys.stdout) and (path or not (file_options.format_name or file_options.output)):
        from .terminal import notes_screen

        screen = notes_screen(tuning)
    if path:
        run.outputs.start_file(path, form)
    elif not screen:
        if not form.text:
            raise SettingError(f"{form.name} cannot be streamed. Add -o FILE{form.endings[0]}.")
        run.outputs.start(STDOUT, form.open(own_stdout(), tuning))
    run.send(output_options, midi_options.mpe, path, is_midi=form.name == "midi")
    configs = serve(
        run,
        web_options,
        {MAIN: config},
        analysis_options.channel,
        tuning_options.over(Preferences()),
        tuning,
    )
    status = run_live(run, source, configs, analysis_options.channel, screen)
    if output_options.stats:
        run.print_stats()
    return status
