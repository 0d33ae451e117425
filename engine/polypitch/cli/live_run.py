"""What the live commands share: run a session until it is time to stop, and report on it."""

import contextlib
import select
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..config.options import Input, Serving
from ..config.preferences import Preferences
from ..devices.microphone import Microphone
from ..devices.player import demo_player
from ..live.output_thread import Relay
from ..live.pipelines import Plan
from ..live.session import State
from ..live.updates import Mailbox
from ..methods.settings import ANY_RATE, resolve
from ..monitor.run import Run
from ..music.tuning import Tuning
from ..system import win32
from ..system.process import Stopped, on_stop_signals, say
from .progress import compiling_notice

if TYPE_CHECKING:
    from .terminal import Screen

STDOUT, INPUT = "standard", "input"
REFRESH_S = 0.05


def serve(
    run: Run,
    serving: Serving,
    plan: Plan,
    channel: int | None,
    preferences: Preferences,
    tuning: Tuning,
    locked: int | None = None,
) -> Plan:
    """Start the page if it is asked for, and return the plan with its lanes."""
    if serving.web is None:
        return plan
    from ..web.output import Web

    for recipe in plan.values():  # so that a refusal is the only line
        resolve(ANY_RATE, **recipe.settings)
    web = Web(serving.web, run.outputs, preferences, tuning, serving.new_token, locked)
    web.print_address()
    return web.plan(plan, channel)


def run_live(
    run: Run, given: Input, plan: Plan, channel: int | None, screen: "Screen | None"
) -> int:
    source = demo_player() if given.demo else Microphone(given.device, channel, given.rate)
    mailbox = Mailbox()
    try:
        with compiling_notice():
            run.listen(source, plan, channel, *([mailbox] if screen else []))
            run.session.wait_until_ready()
        run.session.wait_until_open()
        with contextlib.suppress(Stopped):  # Ctrl-C is the usual way to end
            _watch(run, mailbox, screen)
    finally:
        on_stop_signals(lambda _: None)
        run.close()
    if run.session.error:
        raise run.session.error
    failed = [r for r in run.outputs.relays.values() if r.problem and not _reader_has_left(r)]
    for relay in failed:
        say(relay.problem)
    return int(any(relay.error for relay in failed))


def _reader_has_left(relay: Relay) -> bool:
    return relay.name == STDOUT and win32.is_broken_pipe(relay.error)


def _watch(run: Run, mailbox: Mailbox, screen: "Screen | None") -> None:
    session, outputs, monitor = run.session, run.outputs, run.monitor
    said: set[str] = set()
    away: set[str] = set()
    stdout_is_closed = _watch_stdout() if STDOUT in outputs.relays else bool
    with contextlib.ExitStack() as stack:
        if screen:
            from . import terminal

            live = stack.enter_context(terminal.live())
        while session.state is not State.ENDED and session.time_s < run.until_s + 0.5:
            if any(map(_reader_has_left, outputs.relays.values())) or stdout_is_closed():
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
                failures = [r for r in outputs.relays.values() if r.error]
                warnings += [f"The {r.name} output fails. Analysis goes on." for r in failures]
                was_away, away = away, set(absences)
                if session.state is State.LOST or (
                    INPUT in was_away and session.state is not State.LIVE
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
