"""How a command lives and ends: one line for bad input, a quiet stderr, and clean signals."""

import atexit
import contextlib
import faulthandler
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import IO, Any, NoReturn

import typer

from polypitch_native.binding import lib
from polypitch_native.drivers import DEBUG

from ..errors import PolypitchError, SettingError
from ..parsing.flags import as_typed, with_optional_values
from . import win32
from .remedies import REMEDIES

_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
STOP_SIGNALS = [getattr(signal, name) for name in _STOPS if hasattr(signal, name)]
# Windows would give a pipe its code page, which has no ♯, while all our data is UTF-8.
ENCODING = "utf-8" if sys.platform == "win32" else None
SHOW_CURSOR = "\x1b[?25h"  # which the terminal view hides


class Stopped(BaseException):
    """A signal asks the command to end."""

    def __init__(self, number: int) -> None:
        self.status = 128 + number


def say(message: object) -> None:
    """One line on stderr, whatever a file's name holds."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(message))
    with contextlib.suppress(OSError):
        print(f"polypitch: {text}", file=sys.stderr, flush=True)


def own_stdout() -> IO[bytes]:
    """For a relay's thread: stuck in a full pipe, it would hold the lock of sys.stdout for ever."""
    return open(sys.stdout.fileno(), "wb", closefd=False)


def on_stop_signals(handler: Callable[[int], None]) -> None:
    for number in STOP_SIGNALS:
        if number != getattr(signal, "SIGHUP", None) or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda number, _: handler(number))  # but nohup keeps its word


def raise_stopped(number: int) -> NoReturn:
    on_stop_signals(lambda _: None)  # a second Ctrl-C must not cut the cleaning up short
    raise Stopped(number)


def _prepare_streams() -> None:
    """pythonw has none, and any may have been closed. A file must not get their descriptors."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            if (nowhere := os.open(os.devnull, os.O_RDWR)) != number:
                os.dup2(nowhere, number)
                os.close(nowhere)
            os.set_inheritable(number, True)
            setattr(sys, name, open(number, "w" if number else "r", closefd=False))  # noqa: SIM115
    for stream, errors in ((sys.stdout, "replace"), (sys.stderr, "backslashreplace")):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=ENCODING, errors=errors)
        win32.allow_escapes(stream)


def _mute_libraries() -> None:
    """ALSA, JACK and the MP3 decoder chatter on descriptor 2. Python's stderr moves off it."""
    if DEBUG:
        faulthandler.enable()
        return
    sys.stderr = open(os.dup(2), "w", 1, ENCODING, "backslashreplace")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    cursor = SHOW_CURSOR * win32.is_terminal(sys.stderr)
    line = f"{cursor}polypitch: A C library has crashed. {REMEDIES.see_more}\n"
    lib.pp_set_crash_message(sys.stderr.fileno(), line.encode())
    if hasattr(os, "register_at_fork"):  # a worker's end is reported by its parent
        os.register_at_fork(after_in_child=_clear_crash_message)


def _clear_crash_message() -> None:
    lib.pp_set_crash_message(-1, b"")


def leave(status: int) -> NoReturn:
    """Python's own exit would wait for a reader that has stalled."""
    _clear_crash_message()  # Windows runs a library's exit handlers even now
    os._exit(status)


def run(app: typer.Typer, name: str, then: Callable[[Any], int] = int) -> NoReturn:
    """`then` makes the exit status of what the command returns."""
    _prepare_streams()
    _mute_libraries()
    atexit.register(_clear_crash_message)  # Python's own exit follows a traceback, not a crash
    on_stop_signals(raise_stopped)
    win32.stop_when_console_closes()
    try:
        words = with_optional_values(as_typed(sys.argv[1:]))
        command = typer.main.get_command(app)
        try:
            status = then(command.invoke(command.make_context(name, words)) or 0)
        except typer.Exit as done:
            status = done.exit_code
        sys.stdout.flush()
    except typer.TyperException as error:
        message = getattr(error, "format_message", error.__str__)()
        say(f"{' '.join(message.split())} See: {name} --help")
        status = 2
    except PolypitchError as error:
        say(error)
        status = 2 if isinstance(error, SettingError) else 1
    except Stopped as stop:
        status = stop.status
    except OSError as error:
        if status := int(not win32.is_broken_pipe(error)):
            say(f"{error.strerror or error}. Check the disk and the output.")
    leave(status)
