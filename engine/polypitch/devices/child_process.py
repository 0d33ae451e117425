"""Starts a child process and calls it. The child's side is `polypitch_native.drivers.serving`."""

import contextlib
import os
import pickle
import subprocess
import sys
from abc import ABC, abstractmethod
from typing import Any, Self

from polypitch_native.drivers import CLOSE_S
from polypitch_native.drivers.serving import send

from ..errors import PolypitchError


class ChildProcess(ABC):
    """Runs `python -m module arguments`, which inherits the file descriptors `fds`.

    One thread at a time may call the child, and any thread may kill or close it. The child exits
    when this process does.
    """

    def __init__(self, module: str, *arguments: str, fds: tuple[int, ...] = ()) -> None:
        # In a new process session, the child does not receive the terminal's Ctrl-C. A child that
        # drives a MIDI port must outlive Ctrl-C, so that this process can still send it the
        # note-off messages for the notes that sound.
        options: dict[str, Any] = {"pass_fds": fds, "start_new_session": True}
        if sys.platform == "win32":
            options = {"creationflags": subprocess.CREATE_NO_WINDOW}
        options["env"] = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        command, pipe = [sys.executable, "-P", "-m", module, *arguments], subprocess.PIPE
        try:
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, **options)
        except OSError as error:
            raise PolypitchError(
                f"Cannot start a process for sound ({error.strerror}). Close other programs."
            ) from None
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def call(self, *request: object) -> Any:
        """Send a request and return the reply, or raise the reply if it is an exception."""
        try:
            send(self._requests, request)
            reply = pickle.load(self._replies)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):  # the child is gone
            self.close()
            raise PolypitchError(self._describe_exit(self._process.returncode)) from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def kill(self) -> None:
        """End the child at once. A call that is under way fails."""
        self._process.kill()

    def close(self) -> None:
        """Give the child CLOSE_S to clean up and exit, then kill it."""
        with contextlib.suppress(OSError):
            self._requests.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(CLOSE_S)
        self.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):  # a faulty device can block a kill
            self._process.wait(CLOSE_S)
            self._replies.close()

    @abstractmethod
    def _describe_exit(self, status: int | None) -> str:
        """Return the message for a call that failed because the child exited with this status."""
