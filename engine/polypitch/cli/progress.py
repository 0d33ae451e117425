"""A progress bar on stderr, for work that turns out to be long."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator

from ..system.process import say
from ..system.win32 import is_terminal

QUIET_S = 0.5
COMPILING_AFTER_S = 4.0


@contextlib.contextmanager
def compiling_notice() -> Iterator[None]:
    """Tells someone at a terminal why a method's first start is slow."""
    timer = threading.Timer(
        COMPILING_AFTER_S, say, ["Compiling this method. That happens only once."]
    )
    if is_terminal(sys.stderr):
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextlib.contextmanager
def progress(
    label: str, total: float | None, wanted: bool = True
) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the amount just done."""
    shown_from_s = (
        time.monotonic() + QUIET_S if wanted and is_terminal(sys.stderr) else float("inf")
    )
    done = 0.0
    show: Callable[[], None] | None = None

    def start() -> Callable[[], None]:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        task = stack.enter_context(bar).add_task(escape(label), total=total)
        return lambda: bar.update(task, completed=done)

    def advance(amount: float) -> None:
        nonlocal done, show
        done += amount
        if time.monotonic() > shown_from_s:
            show = show or start()
            show()

    with contextlib.ExitStack() as stack:
        yield advance
