"""Runs a live session for `listen`, `tune` and `piano`, and reports its warnings and errors."""

import contextlib
import select
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from ..config.options import SourceOptions, WebOptions
from ..config.preferences import Preferences
from ..devices.microphone import Microphone
from ..devices.player import demo_player
from ..live.output_thread import OutputThread
from ..live.pipelines import PipelineConfigs
from ..live.session import SessionState
from ..methods.settings import NOMINAL_RATE, resolve_settings
from ..monitor.run import MonitoredRun
from ..system import win32
from ..system.process import Stopped, on_stop_signals, print_message
from .progress import compiling_notice

if TYPE_CHECKING:
    from .terminal import Screen

STDOUT = "standard"  # the name of the output thread for stdout, as in "The standard output"
INPUT = "input"  # stands for the audio input in a set of output names
REFRESH_S = 0.05
OVERRUN_S = 0.5  # how far past its time limit a session may run before it is stopped from here


def check_settings(configs: PipelineConfigs) -> None:
    """Raise SettingError if a pipeline's settings are invalid, without opening any input."""
    for config in configs.values():
        resolve_settings(NOMINAL_RATE, **config.settings)


def serve(
    run: MonitoredRun,
    options: WebOptions,
    configs: PipelineConfigs,
    preferences: Preferences,
    locked: int | None = None,
) -> None:
    """Start the web page if --web was given. `locked` is the MIDI key of the tuner's --note."""
    if options.web is not None:
        from ..web.output import WebOutput

        check_settings(configs)  # first, so that an error is not preceded by the page's address
        WebOutput(options.web, run, preferences, options.new_token, locked).print_address()


def run_live(
    run: MonitoredRun, given: SourceOptions, configs: PipelineConfigs, screen: "Screen | None"
) -> int:
    """Run a session to its end, and return the exit status.

    Without a `screen`, warnings are printed on stderr.
    """
    channel = next((config.channel for config in configs.values()), None)
    backend = given.backend or "auto"
    source = demo_player() if given.demo else Microphone(given.device, channel, given.rate, backend)
    inboxes = [screen.mailbox] if screen else []
    try:
        with compiling_notice():
            run.listen(source, configs, *inboxes).start()
            run.session.wait_until_ready()
        run.session.wait_until_open()
        with contextlib.suppress(Stopped):  # Ctrl-C is the usual way to end
            show = screen.show if screen else _print_changes
            show(run, _poll(run))
    finally:
        on_stop_signals(lambda _: None)  # Ctrl-C must not interrupt the closing of files
        run.close()
    if run.session.error:
        raise run.session.error
    failed = [t for t in run.outputs.threads.values() if t.problem and not _reader_has_left(t)]
    for thread in failed:
        print_message(thread.problem)
    return int(any(thread.error for thread in failed))


def _reader_has_left(thread: OutputThread) -> bool:
    """Return whether the thread writes to stdout and the reader has closed that pipe."""
    return thread.name == STDOUT and win32.is_broken_pipe(thread.error)


def _poll(run: MonitoredRun) -> Iterator[list[str]]:
    """Yield the input's warnings every REFRESH_S, until the session ends or stdout is closed."""
    session, outputs = run.session, run.outputs
    stdout_is_closed = _watch_stdout() if STDOUT in outputs.threads else lambda: False
    while session.state is not SessionState.ENDED and session.time_s < run.until_s + OVERRUN_S:
        if any(map(_reader_has_left, outputs.threads.values())) or stdout_is_closed():
            return
        yield [session.message] if session.message else list(run.monitor.report.warnings)
        time.sleep(REFRESH_S)


def _print_changes(run: MonitoredRun, polls: Iterator[list[str]]) -> None:
    """Print each warning when it appears, and a line when a lost input or output returns."""
    session, outputs = run.session, run.outputs
    printed, away = set[str](), set[str]()  # `away` names what is disconnected
    for warnings in polls:
        disconnection_messages, state = outputs.disconnection_messages, session.state
        was_away, away = away, set(disconnection_messages)
        # A lost input counts as away until it delivers audio again.
        if state is SessionState.LOST or (INPUT in was_away and state is not SessionState.LIVE):
            away.add(INPUT)
        for name in sorted(was_away - away):
            subject = f'"{session.source.name}"' if name == INPUT else f"The {name} output"
            print_message(f"{subject} is back.")
        failed = [name for name, thread in outputs.threads.items() if thread.error]
        warnings += disconnection_messages.values()
        warnings += [f"The {name} output fails. Analysis goes on." for name in failed]
        for warning in warnings:
            if warning not in printed:
                print_message(warning)
        printed = set(warnings)


def _watch_stdout() -> Callable[[], bool]:
    """Return a function that tells whether the reader of stdout has closed it.

    Nothing is written during silence, so no failed write would reveal that.
    """
    if sys.platform == "win32":
        return win32.watch_reader(sys.stdout.fileno()).is_set
    if not hasattr(select, "poll"):
        return lambda: False
    poll = select.poll()
    poll.register(sys.stdout.fileno(), select.POLLOUT)
    closed = select.POLLERR | select.POLLHUP  # Linux reports the first, and macOS the second
    return lambda: any(event & closed for _, event in poll.poll(0))
