"""What Windows does differently. Each function may be called on any platform."""

import contextlib
import ctypes
import errno
import os
import re
import signal
import stat
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import IO, Any

CTRL_C_EVENT = 0
CLOSING_S = 5.0  # after which Windows ends the process anyway
ENABLE_VIRTUAL_TERMINAL_PROCESSING = 4
FILE_PIPE_LOCAL_INFORMATION, STATE_FIELD, FILE_PIPE_CLOSING_STATE = 24, 8, 4
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM[1-9]|LPT[1-9]) *(\..*)?", re.IGNORECASE)
_kept: list[object] = []  # what Windows points to


def name_fault(path: str | os.PathLike[str]) -> str | None:
    """Why Windows would refuse this name, or take it for a device or a hidden stream."""
    whole = PureWindowsPath(path)
    if whole.drive.startswith("\\\\.") or whole.name.upper() == "NUL":  # a device, and meant so
        return None
    for part in whole.parts[bool(whole.anchor) :]:
        if sign := re.search(r'[<>:"|?*]', part):
            return f"Windows allows no {sign[0]} in a name"
        if device := _DEVICE.fullmatch(part):
            return f"Windows keeps the name {device[1].upper()} for a device"
    return None


def is_terminal(file: IO[Any]) -> bool:
    """To Windows, NUL is a tty too."""
    return file.isatty() and (sys.platform != "win32" or _console_mode(file) is not None)


def _console_mode(file: IO[Any]) -> int | None:
    mode = ctypes.c_ulong()
    if sys.platform == "win32":
        if ctypes.windll.kernel32.GetConsoleMode(_handle(file.fileno()), ctypes.byref(mode)):
            return mode.value
    return None


def allow_escapes(file: IO[Any]) -> None:
    """The classic console prints colour codes as text until it is told otherwise."""
    if sys.platform == "win32" and file.isatty() and (mode := _console_mode(file)) is not None:
        mode |= ENABLE_VIRTUAL_TERMINAL_PROCESSING
        ctypes.windll.kernel32.SetConsoleMode(_handle(file.fileno()), mode)


def stop_when_console_closes() -> None:
    """Ctrl-Break too acts as Ctrl-C. A closing console waits only until the handler returns."""
    if sys.platform == "win32":

        def handle(event: int) -> bool:
            if event != CTRL_C_EVENT:
                signal.raise_signal(signal.SIGINT)
                time.sleep(CLOSING_S)
            return event != CTRL_C_EVENT

        _kept.append(handler := ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(handle))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)


def is_broken_pipe(error: BaseException | None) -> bool:
    """Of a write to the standard output. Windows calls that an invalid argument."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None and is_pipe(1)
    return isinstance(error, BrokenPipeError)


def is_pipe(descriptor: int) -> bool:
    """Windows lets a pipe seek, to no effect, so `seekable` cannot tell."""
    try:
        return stat.S_ISFIFO(os.fstat(descriptor).st_mode)
    except OSError:
        return False


def watch_reader(descriptor: int) -> threading.Event:
    """Set once a pipe's reader has left. In a thread, as asking waits for a write that is stuck."""
    has_left = threading.Event()
    if sys.platform == "win32" and is_pipe(descriptor):

        def watch() -> None:
            ask = ctypes.windll.ntdll.NtQueryInformationFile
            status, fields = (ctypes.c_size_t * 2)(), (ctypes.c_ulong * 10)()
            size, pipe = ctypes.sizeof(fields), _handle(descriptor)
            while ask(pipe, status, fields, size, FILE_PIPE_LOCAL_INFORMATION) == 0:
                if fields[STATE_FIELD] == FILE_PIPE_CLOSING_STATE:
                    has_left.set()
                    return
                time.sleep(0.1)

        threading.Thread(target=watch, name="polypitch-reader", daemon=True).start()
    return has_left


@contextlib.contextmanager
def fine_timers() -> Iterator[None]:
    """Else a wait on an event, or for the GIL, is rounded up to 15.6 ms."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            ctypes.windll.winmm.timeBeginPeriod(1)
            stack.callback(ctypes.windll.winmm.timeEndPeriod, 1)
        yield


def _handle(descriptor: int) -> ctypes.c_void_p:
    if sys.platform == "win32":
        import msvcrt

        descriptor = msvcrt.get_osfhandle(descriptor)
    return ctypes.c_void_p(descriptor)
