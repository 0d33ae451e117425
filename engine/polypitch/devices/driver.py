"""A child process that runs PortAudio, libpulse or RtMidi: see `polypitch_native.drivers`."""

import mmap
import os
import sys
import tempfile
from typing import IO, Any

from polypitch_native.drivers import Refusal, map_shared
from polypitch_native.drivers.serving import TIMED_OUT
from polypitch_native.ring import Ring

from ..errors import PolypitchError
from ..system.remedies import REMEDIES
from .child_process import ChildProcess

CALL_TIMEOUT_S = 8.0


class Refused(PolypitchError):
    """A call has failed, but the driver process can take further calls."""


class Driver(ChildProcess):
    """Each call returns or raises within CALL_TIMEOUT_S, and releases the GIL while it waits."""

    def __init__(self) -> None:
        # Windows shares memory by name. Elsewhere the child inherits an anonymous file.
        self._file = None if sys.platform == "win32" else _anonymous_file()
        fds = (self._file.fileno(),) if self._file else ()
        self._handle = str(fds[0]) if fds else f"polypitch-{os.urandom(8).hex()}"
        super().__init__("polypitch_native.drivers", self._handle, str(CALL_TIMEOUT_S), fds=fds)

    def ask(self, function: str, *arguments: object) -> Any:
        """Call a function in the child by a name such as "portaudio.devices"."""
        try:
            return self.call(function, *arguments)
        except Refusal as refusal:
            raise Refused(str(refusal)) from None

    def share_ring(self, frames: int, channels: int) -> Ring:
        """Return a ring buffer in memory shared with the child, replacing any earlier one.

        Pass the buffer's `size_bytes` to the child, which needs it to map the same memory.
        """
        return Ring(frames, channels, self._allocate)

    def close(self) -> None:
        super().close()
        if self._file:
            self._file.close()

    def _allocate(self, size_bytes: int) -> mmap.mmap:
        if self._file:
            self._file.truncate(size_bytes)
        return map_shared(self._handle, size_bytes)

    def _describe_exit(self, status: int | None) -> str:
        if status in (0, TIMED_OUT):  # the child exits with 0 when its sound server goes away
            return REMEDIES.no_answer
        return f"A sound library has crashed. {REMEDIES.debug_hint}"


def _anonymous_file() -> IO[bytes]:
    if sys.platform == "linux" and hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("polypitch-ring"), "r+b")
    return tempfile.TemporaryFile()
