"""The wrappers of PortAudio, libpulse and RtMidi, which run in a child process.

When a sound server dies or freezes, these libraries hang, spin, abort or leak, and only ending
their process cures that. `polypitch.devices.driver` starts the child and calls the functions of
these modules by name. Nothing here imports numpy, so that the child starts quickly.
"""

import contextlib
import mmap
import os
import sys
from typing import Any

from ..library import ffi as ffi
from ..library import lib as lib

DEBUG = bool(os.environ.get("POLYPITCH_DEBUG"))
# The time that a child gets to exit before it is killed. Killing it stalls a running JACK server.
CLOSE_S = 1.0
BLOCK_S = 0.003  # the preferred length of an audio callback's block

at_end = contextlib.ExitStack()  # the clean-up that runs before the child exits
keep_alive: list[object] = []  # the objects that C code points to, which must never be freed


class Refusal(Exception):
    """A call has failed, but the library is still usable."""


def block_frames(sample_rate: int) -> int:
    """Return a power of two near the frames in BLOCK_S: between 0.65 and 1.3 times as many."""
    return 1 << (round(BLOCK_S * sample_rate * 1.3).bit_length() - 1)


def map_shared(handle: str, size_bytes: int) -> mmap.mmap:
    """Map shared memory. `handle` is a name on Windows, and elsewhere a file descriptor."""
    if sys.platform == "win32":
        return mmap.mmap(-1, size_bytes, f"{handle}-{size_bytes}")
    return mmap.mmap(int(handle), size_bytes)


def shared_ring(size_bytes: int) -> Any:
    """Return a pointer to the ring buffer (`pp_ring`) that the parent has put in shared memory.

    The parent passes the memory's handle as this process's first argument.
    """
    memory = map_shared(sys.argv[1], size_bytes)
    memory[:: mmap.PAGESIZE]  # touch each page, so that the audio thread has no page faults
    keep_alive.append(view := ffi.from_buffer(memory))
    return ffi.cast("pp_ring *", view)
