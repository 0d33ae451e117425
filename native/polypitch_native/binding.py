"""The core, and the few ways in which the wrappers hand it memory."""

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
    """A C view of a contiguous float32 or complex64 array, which it keeps alive."""
    return ffi.from_buffer(_FLOAT_ARRAY, array)


def with_destructor(pointer: Pointer, destroy: Callable[[Pointer], None]) -> Pointer:
    """Tie what a `create` function returned to the garbage collector."""
    if pointer == ffi.NULL:
        raise MemoryError
    return ffi.gc(pointer, destroy)


class SharedArray:
    """A float32 array that Python and C both work in, so that no call has to convert one."""

    __slots__ = ("array", "pointer")

    def __init__(self, *shape: int) -> None:
        self.array: Floats = np.zeros(shape, np.float32)
        self.pointer = floats(self.array)


def use_avx2(allowed: bool) -> bool:
    """Choose the vector kernels; return whether AVX2 is in use. It is by default, where present."""
    return bool(lib.pp_use_avx2(allowed))
