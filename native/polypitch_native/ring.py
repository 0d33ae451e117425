"""The lock-free ring between the audio thread and the analysis thread."""

import numpy as np

from .binding import Floats, Pointer, ffi, floats, lib, owned


class Ring:
    """One thread may write and one may read. Positions count dropped frames too."""

    def __init__(self, frames: int, channels: int) -> None:
        self.channels = channels
        self.pointer = owned(lib.pp_ring_create(frames, channels), lib.pp_ring_destroy)
        self._position = ffi.new("uint64_t *")

    def write(self, samples: Floats) -> bool:
        """Store a whole block, or drop it and return False."""
        block = np.ascontiguousarray(samples, np.float32).reshape(-1, self.channels)
        return bool(lib.pp_ring_write(self.pointer, floats(block), len(block)) == len(block))

    def read(self) -> tuple[int, Floats]:
        """Take all that waits: its first frame's position, and (frames, channels) samples."""
        block = np.empty((self.available, self.channels), np.float32)
        lib.pp_ring_read(self.pointer, floats(block), len(block), self._position)
        return self._position[0], block

    def keep_for_ever(self) -> None:
        """For a callback that cannot be stopped."""
        ffi.gc(self.pointer, None)

    @property
    def available(self) -> int:
        return int(lib.pp_ring_available(self.pointer))

    @property
    def offered(self) -> int:
        return int(lib.pp_ring_offered(self.pointer))

    @property
    def overruns(self) -> int:
        return int(lib.pp_ring_overruns(self.pointer))


def capture_callback() -> Pointer:
    return ffi.addressof(lib, "pp_capture_callback")


def playback_callback() -> Pointer:
    return ffi.addressof(lib, "pp_playback_callback")
