"""Joint evaluation of F0 hypotheses by a score function (Yeh and Röbel 2004).

For each frame, `peaks` measures the spectral peaks, `hypotheses` lists the F0 candidates, `score`
rates one set of candidates, and `search` finds the set with the lowest score.
"""

import functools
import json

import numpy as np

from ...dsp.spectrum import Spectrum, centre_phase, hann
from ..candidates import SearchLimits
from ..settings import Settings
from ..spectral import DATA, SpectralMethod
from .search import Constants, Spectra, propose

CONSTANTS_PATH = DATA / "yeh.json"


@functools.cache
def fitted_constants(frame_ms: int) -> Constants:
    return Constants(**json.loads(CONSTANTS_PATH.read_text())[str(frame_ms)])


class Estimator(SpectralMethod):
    """The `yeh` method. It takes a second, time-weighted FFT to find each peak's mean time."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._constants = fitted_constants(settings.frame_ms)
        self._limits = SearchLimits(settings.lowest_hz, settings.fmax, settings.polyphony or 0)
        window, size = hann(self.length), self.spectrum.size
        ramp = np.linspace(-1, 1, self.length, endpoint=False, dtype=np.float32)
        top_hz, area = self.spectrum.top_hz, float(window.sum())
        self._time_weighted = Spectrum(self.framer, ramp * window, size, top_hz, area)
        self._centre_phase = centre_phase(size // 2 + 1)
        self._propose_frame(0)  # Compile the kernels before any audio arrives.

    def propose(self, count: int) -> None:
        self._time_weighted.update(count)
        for frame in range(count):
            self._propose_frame(frame)

    def spectra(self, frame: int) -> Spectra:
        """Return the arguments of `peaks.observed_peaks` for one frame."""
        plain = self.spectrum.complex[frame] * self._centre_phase
        time_weighted = self._time_weighted.complex[frame] * self._centre_phase
        return plain, time_weighted, self.spectrum.magnitudes.array[frame], self.spectrum.bin_hz

    def _propose_frame(self, frame: int) -> None:
        propose(self.spectra(frame), self._limits, self._constants, self.candidates.array[frame])
