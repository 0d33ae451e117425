"""Short-time spectra of a framer's frames, scaled so that a full-scale sine peaks at 1."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from polypitch_native.binding import Floats, SharedArray, floats, lib, with_destructor
from polypitch_native.framer import MAX_FRAMES, Framer


def hann(length: int) -> Floats:
    """Return the periodic Hann window, whose peak is at sample length / 2."""
    return np.asarray(np.sin(np.pi * np.arange(length) / length) ** 2, np.float32)


def centre_phase(bins: int) -> NDArray[np.complex64]:
    """Return the factors that refer a twice-padded FFT's phase to the centre of its window."""
    return np.resize(np.array([1, 1j, -1, -1j], np.complex64), bins)


class Spectrum:
    """The FFTs of a framer's frames under one window.

    The results are in `complex`, and up to `top_hz` in `magnitudes`. Row i * channels + c of each
    holds frame i of channel c.
    """

    def __init__(
        self, framer: Framer, window: Floats, size: int, top_hz: float, area: float | None = None
    ) -> None:
        """`size` is the FFT's. `area` replaces the window's sum, to scale like another window."""
        rows = MAX_FRAMES * framer.channels
        self.size, self.top_hz = size, top_hz
        self.bin_hz = framer.rate / size
        self.bins = int(top_hz / self.bin_hz)
        self.complex: NDArray[Any] = np.zeros((rows, size // 2 + 1), np.complex64)
        self.magnitudes = SharedArray(rows, self.bins)
        self._framer, self._complex = framer, floats(self.complex)
        handle = lib.pp_spectrum_create(floats(window), len(window), size, self.bins, area or 0)
        self._spectrum = with_destructor(handle, lib.pp_spectrum_destroy)

    def update(self, count: int, first: int = 0) -> None:
        """Transform `count` of the framer's new frames, from index `first`, into the first rows."""
        framer, magnitudes = self._framer.pointer, self.magnitudes.pointer
        lib.pp_spectrum_run(self._spectrum, framer, first, count, magnitudes, self._complex)

    def fills(self, count: int) -> list[float]:
        """Return the fraction of the window that a new sound has filled, for each new frame."""
        return [lib.pp_spectrum_fill(self._spectrum, self._framer.pointer, n) for n in range(count)]
