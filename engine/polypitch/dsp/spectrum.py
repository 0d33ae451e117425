"""Short-time spectra of a framer's frames, scaled so that a full-scale sine peaks at 1."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from polypitch_native.binding import Floats, SharedArray, floats, lib, with_destructor
from polypitch_native.framer import MAX_FRAMES, Framer


def hann(length: int) -> Floats:
    """The periodic Hann window, whose peak is sample length / 2."""
    return np.asarray(np.sin(np.pi * np.arange(length) / length) ** 2, np.float32)


class Spectrum:
    """One window's FFTs. Row i * channels + c of each result is frame i, channel c."""

    def __init__(
        self, framer: Framer, window: Floats, size: int, top_hz: float, area: float | None = None
    ) -> None:
        """`area` stands in for the window's sum, to scale one window like another."""
        rows = MAX_FRAMES * framer.channels
        self.size, self.top_hz = size, top_hz
        self.bin_hz = framer.rate / size
        self.bins = int(top_hz / self.bin_hz)
        self.complex: NDArray[Any] = np.zeros((rows, size // 2 + 1), np.complex64)
        self.magnitudes = SharedArray(rows, self.bins)
        self._framer, self._complex = framer, floats(self.complex)
        made = lib.pp_spectrum_create(floats(window), len(window), size, self.bins, area or 0)
        self._spectrum = with_destructor(made, lib.pp_spectrum_destroy)

    def update(self, count: int, first: int = 0) -> None:
        """Transform `count` of the frames that the framer has just completed, into the first rows."""
        lib.pp_spectrum_run(
            self._spectrum,
            self._framer.pointer,
            first,
            count,
            self.magnitudes.pointer,
            self._complex,
        )
