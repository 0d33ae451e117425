"""Joint evaluation of F0 hypotheses by a score function (Yeh and Röbel 2004)."""

import functools
import json

import numpy as np

from ...dsp.jit import Array
from ...dsp.spectrum import Spectrum, hann
from ..settings import Settings
from ..spectral import DATA, SpectralMethod
from .search import Constants, propose

CONSTANTS_PATH = DATA / "yeh.json"


@functools.cache
def fitted_constants(frame_ms: int) -> Constants:
    return Constants(**json.loads(CONSTANTS_PATH.read_text())[str(frame_ms)])


class Estimator(SpectralMethod):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._constants = fitted_constants(settings.frame_ms)
        window, size = hann(self.length), self.spectrum.size
        ramp = np.linspace(-1, 1, self.length, endpoint=False, dtype=np.float32)
        self._ramped = Spectrum(
            self.framer, ramp * window, size, self.spectrum.top_hz, float(window.sum())
        )
        self._to_centre = np.resize(np.array([1, 1j, -1, -1j], np.complex64), size // 2 + 1)
        self._propose_one(0)  # compiles

    def propose(self, count: int) -> None:
        self._ramped.update(count)
        for frame in range(count):
            self._propose_one(frame)

    def spectra(self, frame: int) -> tuple[Array, Array, Array, float]:
        """A frame's spectrum, its time-weighted twin, its magnitudes, and their bins' width."""
        return (
            self.spectrum.complex[frame] * self._to_centre,
            self._ramped.complex[frame] * self._to_centre,
            self.spectrum.magnitudes.array[frame],
            self.spectrum.bin_hz,
        )

    def _propose_one(self, frame: int) -> None:
        range_hz, polyphony = (
            (self.settings.lowest_hz, self.settings.fmax),
            self.settings.polyphony or 0,
        )
        propose(
            *self.spectra(frame), range_hz, self._constants, polyphony, self.candidates.array[frame]
        )
