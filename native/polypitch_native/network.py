"""The learned method's network by itself, to compare with the model that is trained."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .binding import Floats, Pointer, ffi, floats, lib, with_destructor

KEYS = 88
TABLES = ("taps", "neighbours", "place")
LAYERS = ("first", "tell", "second", "early", "third", "late", "last", "out")


class Network:
    """See network.h. `arrays` are as in weights/learned.npz; without them, it has the built-in ones."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]] | None = None) -> None:
        self._kept: list[Pointer] = []
        weights = lib.pp_learned if arrays is None else self._weights(arrays)
        self._network = with_destructor(lib.pp_network_create(weights), lib.pp_network_destroy)

    def step(self, features: Floats) -> Floats:
        """One frame's (output, key)."""
        outputs = lib.pp_network_step(self._network, floats(features))
        values = ffi.unpack(outputs, lib.PP_NETWORK_OUTPUTS * KEYS)
        return np.array(values, np.float32).reshape(-1, KEYS)

    def _weights(self, arrays: Mapping[str, NDArray[Any]]) -> Pointer:
        fields: list[Any] = [len(arrays[name]) for name in TABLES]
        fields += [self._keep(arrays[name]) for name in TABLES]
        for name in LAYERS:
            matrix, bias = arrays[name], arrays[f"{name}_bias"]
            fields.append([*matrix.shape[::-1], self._keep(matrix), self._keep(bias)])
        return ffi.new("pp_network_weights *", fields)

    def _keep(self, array: NDArray[Any]) -> Pointer:
        kind, dtype = ("float[]", np.float32) if array.dtype.kind == "f" else ("int[]", np.intc)
        self._kept.append(ffi.from_buffer(kind, np.ascontiguousarray(array, dtype)))
        return self._kept[-1]
