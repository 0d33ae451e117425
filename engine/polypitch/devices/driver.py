"""A child process that holds PortAudio, libpulse or RtMidi: see `polypitch_native.drivers`."""

import contextlib
import json
import mmap
import os
import subprocess
import sys
import tempfile
from typing import Any, Self

from polypitch_native.drivers import CLOSE_S, map_shared
from polypitch_native.ring import Ring

from ..errors import PolypitchError
from ..system.remedies import REMEDIES

NO_ANSWER, SEE_MORE = REMEDIES.no_answer, REMEDIES.see_more
PATIENCE_S = 8.0  # for one call
TIMED_OUT = 1  # the status with which faulthandler ends a call that hangs


class Refused(PolypitchError):
    """A call has failed, and the driver can take another."""


def start_python(
    module: str, *arguments: str, fds: tuple[int, ...] = ()
) -> subprocess.Popen[bytes]:
    """A child that runs one of our modules, with a pipe each way."""
    # In a session of its own, Ctrl-C does not reach it before the last note-offs do.
    options: dict[str, Any] = {"pass_fds": fds, "start_new_session": True}
    if sys.platform == "win32":
        options = {"creationflags": subprocess.CREATE_NO_WINDOW}
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            **options,
        )
    except OSError as error:
        raise PolypitchError(
            f"Cannot start a process for sound ({error.strerror}). Close other programs."
        ) from None


class Driver:
    """Every call returns or raises within seconds, and holds no GIL. For one thread at a time."""

    def __init__(self) -> None:
        self._memory = None if sys.platform == "win32" else _nameless_file()
        fds = () if self._memory is None else (self._memory,)
        self._handle = str(fds[0]) if fds else f"polypitch-{os.urandom(8).hex()}"
        try:
            self._process = start_python(
                "polypitch_native.drivers", self._handle, str(PATIENCE_S), fds=fds
            )
        except PolypitchError:
            self._free_memory()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def ask(self, function: str, *arguments: object) -> Any:
        process, line = self._process, b""
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError, ValueError):  # it has ended, or has been closed
            process.stdin.write(json.dumps([function, *arguments]).encode() + b"\n")
            process.stdin.flush()
            line = process.stdout.readline()
        if not line.endswith(b"\n"):
            if process.wait() in (0, TIMED_OUT):  # it leaves with 0 when its server does
                raise PolypitchError(NO_ANSWER)
            raise PolypitchError(f"A sound library has crashed. {SEE_MORE}")
        if "refused" in (reply := json.loads(line)):
            raise Refused(reply["refused"])
        return reply["value"]

    def share_ring(self, frames: int, channels: int) -> Ring:
        """A ring that the child finds by its `size_bytes`. It takes the place of any earlier one."""
        return Ring(frames, channels, self._allocate)

    def close(self) -> None:
        """Any thread may call it."""
        process = self._process
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError):
            process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(CLOSE_S)
        process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):  # a faulty device can hold even that
            process.wait(CLOSE_S)
            process.stdout.close()
        self._free_memory()

    def _allocate(self, size_bytes: int) -> mmap.mmap:
        if self._memory is not None:
            os.ftruncate(self._memory, size_bytes)
        return map_shared(self._handle, size_bytes)

    def _free_memory(self) -> None:
        memory, self._memory = self._memory, None
        if memory is not None:
            os.close(memory)


def _nameless_file() -> int:
    if sys.platform == "linux" and hasattr(os, "memfd_create"):
        return os.memfd_create("polypitch-ring")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())
