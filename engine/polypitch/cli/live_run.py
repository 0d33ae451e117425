"""What the live commands share: run a session until it is time to stop, and report on it."""

import contextlib
import select
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..config.options import SourceOptions, WebOptions
from ..config.preferences import Preferences
from ..devices.microphone import Microphone
from ..devices.player import demo_player
from ..live.output_thread import OutputThread
from ..live.pipelines import PipelineConfigs
from ..live.session import SessionState
from ..live.updates import Mailbox
from ..methods.settings import NOMINAL_RATE, resolve
from ..monitor.run import MonitoredRun
from ..system import win32
from ..system.process import Stopped, on_stop_signals, say
from .progress import compiling_notice

if TYPE_CHECKING:
    from .terminal import Screen

STDOUT, INPUT = "standard", "input"
REFRESH_S = 0.05


def serve(
    run: MonitoredRun,
    options: WebOptions,
    configs: PipelineConfigs,
    preferences: Preferences,
    locked: int | None = None,
) -> None:
    """Start the page for phones, if it is asked for."""
    if options.web is not None:
        from ..web.output import Web

        for config in configs.values():  # so that a wrong setting is the only line printed
            resolve(NOMINAL_RATE, **config.settings)
        Web(options.web, run, preferences, options.new_token, locked).print_address()


def run_live(
    run: MonitoredRun, given: SourceOptions, configs: PipelineConfigs, screen: "Screen | None"
) -> int:
    """Listen until it is time to stop, and return the exit status."""
    channel = next((config.channel for config in configs.values()), None)
    source = (
        demo_player()
        if given.demo
        else Microphone(given.device, channel, given.rate, given.backend or "auto")
    )
    mailbox = Mailbox()
    try:
        with compiling_notice():
            run.listen(source, configs, *([mailbox] if screen else [])).start()
            run.session.wait_until_ready()
        run.session.wait_until_open()
        with contextlib.suppress(Stopped):  # Ctrl-C is the usual way to end
            _watch(run, mailbox, screen)
    finally:
        on_stop_signals(lambda _: None)
        run.close()
    if run.session.error:
        raise run.session.error
    failed = [r for r in run.outputs.threads.values() if r.problem and not _reader_has_left(r)]
    for output_thread in failed:
        say(output_thread.problem)
    return int(any(output_thread.error for output_thread in failed))


def _reader_has_left(output_thread: OutputThread) -> bool:
    return output_thread.name == STDOUT and win32.is_broken_pipe(output_thread.error)


def _watch(run: MonitoredRun, mailbox: Mailbox, screen: "Screen | None") -> None:
    session, outputs, monitor = run.session, run.outputs, run.monitor
    said: set[str] = set()
    away: set[str] = set()
    stdout_is_closed = _watch_stdout() if STDOUT in outputs.threads else bool
    with contextlib.ExitStack() as stack:
        if screen:
            from . import terminal

            live = stack.enter_context(terminal.live())
        while session.state is not SessionState.ENDED and session.time_s < run.until_s + 0.5:
            if any(map(_reader_has_left, outputs.threads.values())) or stdout_is_closed():
                return
            warnings = [session.message] if session.message else list(monitor.report.warnings)
            absences = outputs.absences
            warnings += absences.values()
            if screen:
                for update in mailbox.drain():
                    screen.feed(update)
                body = screen.draw(session.time_s)
                page = terminal.page(session, monitor.report, body, warnings + outputs.problems)
                live.update(page, refresh=True)
            else:
                failures = [r for r in outputs.threads.values() if r.error]
                warnings += [f"The {r.name} output fails. Analysis goes on." for r in failures]
                was_away, away = away, set(absences)
                if session.state is SessionState.LOST or (
                    INPUT in was_away and session.state is not SessionState.LIVE
                ):
                    away.add(INPUT)
                for name in sorted(was_away - away):
                    who = f'"{session.source.name}"' if name == INPUT else f"The {name} output"
                    say(f"{who} is back.")
                for warning in warnings:
                    if warning not in said:
                        say(warning)
                said = set(warnings)
            time.sleep(REFRESH_S)


def _watch_stdout() -> Callable[[], bool]:
    """In silence nothing is written, so a reader that has left would go unnoticed."""
    if sys.platform == "win32":
        return win32.watch_reader(sys.stdout.fileno()).is_set
    if not hasattr(select, "poll"):
        return bool
    poll = select.poll()
    poll.register(sys.stdout.fileno(), select.POLLOUT)
    gone = select.POLLERR | select.POLLHUP  # Linux says the first, and macOS the second
    return lambda: any(event & gone for _, event in poll.poll(0))
