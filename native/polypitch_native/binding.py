"""The loaded C core, and helpers that pass memory between it and Python."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .library import ffi as ffi
from .library import lib as lib

Floats = NDArray[np.float32]
Pointer = Any

_FLOAT_ARRAY = ffi.typeof("float[]")


def floats(array: NDArray[Any]) -> Pointer:
    """Return a C pointer to a contiguous float32 or complex64 array. It keeps the array alive."""
    return ffi.from_buffer(_FLOAT_ARRAY, array)


def with_destructor(pointer: Pointer, destroy: Callable[[Pointer], None]) -> Pointer:
    """Return `pointer` wrapped so that `destroy` is called when it is garbage collected.

    The C `create` functions return NULL when they fail, which raises MemoryError here.
    """
    if pointer == ffi.NULL:
        raise MemoryError
    return ffi.gc(pointer, destroy)


class SharedArray:
    """A float32 array together with its C pointer, so that no call has to convert the array."""

    __slots__ = ("array", "pointer")

    def __init__(self, *shape: int) -> None:
        self.array: Floats = np.zeros(shape, np.float32)
        self.pointer = floats(self.array)
