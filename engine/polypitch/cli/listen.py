"""`polypitch listen`."""

import sys

from ..config.options import Finding, Input, MidiStyle, Naming, Sending, Serving, Writing
from ..config.preferences import Preferences
from ..errors import SettingError
from ..live.updates import MAIN
from ..monitor.run import Run
from ..pipeline import Recipe
from ..system.process import own_stdout
from ..system.win32 import is_terminal
from .live_run import STDOUT, run_live, serve


def listen_live(
    source: Input,
    writing: Writing,
    sending: Sending,
    serving: Serving,
    style: MidiStyle,
    finding: Finding,
    naming: Naming,
) -> int:
    path = writing.path
    form, tuning = writing.format(style, path), naming.tuning()
    recipe = Recipe(finding.settings(naming.names), finding.channel, finding.min_note_ms or 0)
    run, screen = Run(tuning, source.limit_s), None
    if is_terminal(sys.stdout) and (path or not (writing.format_name or writing.output)):
        from .terminal import notes_screen

        screen = notes_screen(tuning)
    if path:
        run.outputs.start_file(path, form)
    elif not screen:
        if not form.text:
            raise SettingError(f"{form.name} cannot be streamed. Add -o FILE{form.endings[0]}.")
        run.outputs.start(STDOUT, form.open(own_stdout(), tuning))
    run.send(sending, style.mpe, path, is_midi=form.name == "midi")
    plan = serve(run, serving, {MAIN: recipe}, finding.channel, naming.over(Preferences()), tuning)
    status = run_live(run, source, plan, finding.channel, screen)
    if sending.stats:
        run.print_stats()
    return status
