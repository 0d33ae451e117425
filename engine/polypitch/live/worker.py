"""An object in a process of its own, for work that would keep the GIL from the live threads."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from typing import IO, Any, Self

from ..devices.driver import SEE_MORE, start_python
from ..errors import PolypitchError

NICENESS = 5


class Worker:
    """`make` builds the object there, and `call` uses it. The process never outlives this one."""

    def __init__(self) -> None:
        self._process = start_python(__name__)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        with contextlib.suppress(OSError), self._process:  # closes its pipes, and collects it
            pass

    def make(self, kind: type, *arguments: object) -> None:
        self.call(kind, *arguments)

    def call(self, method: str | type, *arguments: object) -> Any:
        process = self._process
        assert process.stdin and process.stdout
        try:
            _send(process.stdin, (method, arguments))
            reply = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise PolypitchError(f"The analysis was cut off. {SEE_MORE}") from None
        if isinstance(reply, PolypitchError):
            raise reply
        return reply

    def kill(self) -> None:
        """Any thread may call it. A call under way then fails."""
        self._process.kill()


def _send(pipe: IO[bytes], value: object) -> None:
    pickle.dump(value, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _serve() -> None:
    if sys.platform == "win32":
        import ctypes

        kernel = ctypes.windll.kernel32
        kernel.SetPriorityClass(ctypes.c_void_p(-1), subprocess.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(NICENESS)
    calls: queue.SimpleQueue[tuple[Any, tuple[Any, ...]]] = queue.SimpleQueue()
    # Windows stalls the loading of a library while a read waits on the standard input.
    orders, replies = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(orders))
        finally:  # the parent has gone, perhaps in the middle of a long compilation
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    made = None
    while True:
        (method, arguments), reply = calls.get(), None
        try:
            if isinstance(method, str):
                reply = getattr(made, method)(*arguments)
            else:
                made = method(*arguments)
        except PolypitchError as error:
            reply = error
        _send(replies, reply)


if __name__ == "__main__":
    _serve()
