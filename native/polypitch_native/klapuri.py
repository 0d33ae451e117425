"""Whitening, salience and the iterative estimator of Klapuri (2006)."""

import numpy as np

from .binding import Pointer, SharedArray, ffi, floats, lib, with_destructor

HARMONICS: int = lib.PP_HARMONICS


def constants(frame_ms: int) -> Pointer:
    """The paper's alpha_hz, beta_hz, d and gamma."""
    return lib.pp_klapuri_constants(frame_ms)


def salience_config(
    bins: int, bin_hz: float, fmin_hz: float, fmax_hz: float, alpha_hz: float, beta_hz: float
) -> Pointer:
    return ffi.new("pp_salience_config *", [bins, bin_hz, fmin_hz, fmax_hz, alpha_hz, beta_hz])


class Whitener:
    def __init__(self, bins: int, bin_hz: float) -> None:
        self._whitener = with_destructor(
            lib.pp_whitener_create(bins, bin_hz), lib.pp_whitener_destroy
        )

    def run(self, magnitudes: SharedArray, count: int, out: SharedArray) -> None:
        lib.pp_whiten(self._whitener, magnitudes.pointer, count, out.pointer)


class Salience:
    """See salience.h."""

    def __init__(self, config: Pointer) -> None:
        self._salience = with_destructor(lib.pp_salience_create(config), lib.pp_salience_destroy)
        leaves = range(lib.pp_salience_leaves(self._salience))
        self.leaf_hz = np.array([lib.pp_salience_leaf_hz(self._salience, leaf) for leaf in leaves])

    def everywhere(self, spectra: SharedArray, count: int, out: SharedArray) -> None:
        lib.pp_salience_all(self._salience, spectra.pointer, count, out.pointer)

    def search(self, spectrum: np.ndarray, lowered: bool = False) -> tuple[int, float]:
        """Algorithm 1's leaf and salience. `lowered` reuses the last spectrum's bounds."""
        begin = lib.pp_salience_lower if lowered else lib.pp_salience_start
        begin(self._salience, floats(np.ascontiguousarray(spectrum, np.float32)))
        value = ffi.new("float *")
        return lib.pp_salience_search(self._salience, 0, value), value[0]


class Iterative:
    """See iterative.h."""

    def __init__(self, salience: Pointer, frame_ms: int, polyphony: int) -> None:
        config = ffi.new("pp_iterative_config *", lib.pp_iterative_configure(frame_ms, polyphony))
        self._iterative = with_destructor(
            lib.pp_iterative_create(salience, config), lib.pp_iterative_destroy
        )

    def run(self, magnitudes: SharedArray, count: int, candidates: Pointer) -> None:
        lib.pp_iterative_run(self._iterative, magnitudes.pointer, count, candidates)
