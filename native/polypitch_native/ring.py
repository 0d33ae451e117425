"""The lock-free ring buffer between the audio thread and the analysis thread."""

import mmap
from collections.abc import Callable

import numpy as np

from .binding import Floats, ffi, floats, lib

Allocate = Callable[[int], mmap.mmap]


class Ring:
    """A ring buffer of audio frames, which one thread may write and one other may read.

    A frame's position is its index in the stream, counting dropped frames too. `allocate` takes a
    size in bytes and returns the buffer's memory, which another process may share. By default the
    memory is an anonymous mapping.
    """

    def __init__(
        self, frames: int, channels: int, allocate: Allocate = lambda size: mmap.mmap(-1, size)
    ) -> None:
        self.channels, self.size_bytes = channels, int(lib.pp_ring_bytes(frames, channels))
        self._memory = ffi.from_buffer(allocate(self.size_bytes))
        self._ring = lib.pp_ring_init(self._memory, frames, channels)
        self._position = ffi.new("uint64_t *")

    def write(self, samples: Floats) -> bool:
        """Store a whole block, or drop it and return False."""
        block = np.ascontiguousarray(samples, np.float32).reshape(-1, self.channels)
        return bool(lib.pp_ring_write(self._ring, floats(block), len(block)) == len(block))

    def read(self) -> tuple[int, Floats]:
        """Remove all waiting frames. Return the first one's position, and (frames, channels)."""
        block = np.empty((self.available, self.channels), np.float32)
        lib.pp_ring_read(self._ring, floats(block), len(block), self._position)
        return self._position[0], block

    @property
    def available(self) -> int:
        """The number of frames that wait to be read."""
        return int(lib.pp_ring_available(self._ring))

    @property
    def offered(self) -> int:
        """The number of frames written so far, including dropped ones."""
        return int(lib.pp_ring_offered(self._ring))

    @property
    def taken(self) -> int:
        """The number of frames read so far."""
        return int(lib.pp_ring_frames_read(self._ring))

    @property
    def overruns(self) -> int:
        """How many times the driver lost audio before it reached the ring."""
        return int(lib.pp_ring_overruns(self._ring))
