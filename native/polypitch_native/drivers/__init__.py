"""The libraries that talk to sound servers, as a child process runs them.

When a server dies or freezes they hang, spin, abort or leak, and only the end of their process
cures that. `polypitch.devices.driver` starts one and calls these modules' functions by name.
Nothing here imports numpy, so that a child starts quickly.
"""

import contextlib
import mmap
import os
import sys
from typing import Any

from ..library import ffi as ffi
from ..library import lib as lib

DEBUG = bool(os.environ.get("POLYPITCH_DEBUG"))
CLOSE_S = 1.0  # then it is killed, which holds up a JACK that still runs
BLOCK_S = 0.003

at_end = contextlib.ExitStack()
kept: list[object] = []  # what C points to, for as long as the process lives


class Refusal(Exception):
    """A call fails, and the library is still sound."""


def block_frames(sample_rate: int) -> int:
    """The power of two that is nearest to BLOCK_S."""
    return 1 << round(BLOCK_S * sample_rate * 1.3).bit_length() - 1


def map_shared(handle: str, size_bytes: int) -> mmap.mmap:
    """`handle` is a name on Windows, and elsewhere the number of an inherited descriptor."""
    if sys.platform == "win32":
        return mmap.mmap(-1, size_bytes, f"{handle}-{size_bytes}")
    return mmap.mmap(int(handle), size_bytes)


def shared_ring(size_bytes: int) -> Any:
    """The pp_ring that the parent has placed in the memory that they share."""
    memory = map_shared(sys.argv[1], size_bytes)
    memory[:: mmap.PAGESIZE]  # so that the audio thread never waits for a page
    kept.append(view := ffi.from_buffer(memory))
    return ffi.cast("pp_ring *", view)
