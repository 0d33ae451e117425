"""A progress bar and a notice on stderr, which appear only if the work takes long."""

import contextlib
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator

from ..system.process import print_message
from ..system.win32 import is_terminal

BAR_DELAY_S, NOTICE_DELAY_S = 0.5, 4.0
NOTICE = "Compiling this method. That happens only once."
Advance = Callable[[float], None]


@contextlib.contextmanager
def compiling_notice() -> Iterator[None]:
    """Explain in a terminal why a method's first start is slow, if the `with` block takes long."""
    timer = threading.Timer(NOTICE_DELAY_S, print_message, [NOTICE])
    if is_terminal(sys.stderr):
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextlib.contextmanager
def progress(label: str, total: float | None, wanted: bool = True) -> Iterator[Advance]:
    """Yield a function that advances the bar by an amount. `total` is None if it is unknown."""
    delay_s = BAR_DELAY_S if wanted and is_terminal(sys.stderr) else math.inf
    shown_from_s = time.monotonic() + delay_s
    done = 0.0
    show: Callable[[], None] | None = None

    def start() -> Callable[[], None]:
        """Show the bar, and return a function that updates it. rich is slow to import."""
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
