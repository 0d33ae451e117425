"""Short-time spectra of a framer's frames, scaled so that a full-scale sine peaks at 1."""

import importlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polypitch_native.binding import Floats, Rows, floats, lib
from polypitch_native.framer import MOST_FRAMES, Framer

try:  # np.fft.rfft spends as long on checking its arguments as on one short transform
    _rfft = importlib.import_module("numpy.fft._pocketfft_umath").rfft_n_even
except (ImportError, AttributeError):

    def _rfft(rows: Floats, _: Floats, out: NDArray[Any]) -> None:
        np.fft.rfft(rows, norm="forward", out=out)  # the default norm would use double precision


def hann(length: int) -> Floats:
    """The periodic Hann window, whose peak is sample length / 2."""
    return np.asarray(np.sin(np.pi * np.arange(length) / length) ** 2, np.float32)


class Spectrum:
    """One window's FFTs. Row i * channels + c of each result is frame i, channel c."""

    def __init__(
        self, framer: Framer, window: Floats, size: int, top_hz: float, area: float | None = None
    ) -> None:
        """`area` stands in for the window's sum, to scale one window like another."""
        rows = MOST_FRAMES * framer.channels
        self.size, self.top_hz = size, top_hz
        self.bin_hz = framer.rate / size
        self.bins = int(top_hz / self.bin_hz)
        self.complex: NDArray[Any] = np.zeros((rows, size // 2 + 1), np.complex64)
        self.magnitudes = Rows(rows, self.bins)
        self._framer, self._scale = framer, np.array(1 / size, np.float32)
        self._padded = Rows(rows, size)
        self._complex = floats(self.complex)
        self._window = Rows(len(window))
        self._window.array[:] = window * (2 * size / (area or window.sum()))

    def update(self, count: int, first: int = 0) -> None:
        """Transform `count` of the frames that the framer has just completed, into the first rows."""
        rows = count * self._framer.channels
        self._framer.cut(first, count, self._window, self._padded)
        _rfft(self._padded.array[:rows], self._scale, out=self.complex[:rows])
        stride = self.size // 2 + 1
        lib.pp_magnitudes(self._complex, rows, stride, self.bins, self.magnitudes.pointer)
