"""The direct estimator: the highest local maxima of the salience (Klapuri 2006, section 2.3)."""

import numpy as np

from polypitch_native.binding import SharedArray
from polypitch_native.framer import MAX_FRAMES
from polypitch_native.klapuri import Salience, Whitener

from ...dsp.jit import Array, kernel
from ...dsp.peaks import largest_first
from ..proposals import offer
from ..settings import Settings
from ..spectral import SpectralMethod
from .config import salience_for

SPARES = 5
DEFAULT_POLYPHONY = 4
SHARE_OF_BEST = 0.7  # the paper gives this estimator no rule for the polyphony


@kernel
def highest_maxima(salience: Array, most: int) -> Array:
    """The leaves at which the salience has its `most` highest local maxima, best first."""
    leaves, count, last = np.empty(len(salience), np.int64), 0, len(salience) - 1
    for leaf in range(last + 1):
        rises = leaf == 0 or salience[leaf] > salience[leaf - 1]
        if rises and salience[leaf] > 0 and salience[leaf] >= salience[min(leaf + 1, last)]:
            leaves[count], count = leaf, count + 1
    return leaves[largest_first(salience[leaves[:count]], most)]


@kernel
def _propose(saliences: Array, leaf_hz: Array, polyphony: int, out: Array) -> None:
    wanted = (polyphony or DEFAULT_POLYPHONY) + SPARES
    for frame in range(len(saliences)):
        salience, candidates = saliences[frame], out[frame]
        candidates[:, 0] = 0
        leaves = highest_maxima(salience, 3 * wanted)
        for leaf in leaves:
            if candidates[wanted - 1, 0] == 0:
                high = salience[leaf] > SHARE_OF_BEST * salience[leaves[0]]
                chosen = candidates[polyphony - 1, 0] == 0 if polyphony else high
                offer(candidates, leaf_hz[leaf], float(salience[leaf]), chosen)


class Estimator(SpectralMethod):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._whitener = Whitener(self.spectrum.bins, self.spectrum.bin_hz)
        self.salience = Salience(salience_for(settings, self.spectrum))
        self.whitened = SharedArray(MAX_FRAMES, self.spectrum.bins)
        self.saliences = SharedArray(MAX_FRAMES, len(self.salience.leaf_hz))

    def measure_salience(self, count: int) -> None:
        self._whitener.run(self.spectrum.magnitudes, count, self.whitened)
        self.salience.everywhere(self.whitened, count, self.saliences)

    def propose(self, count: int) -> None:
        self.measure_salience(count)
        polyphony = self.settings.polyphony or 0
        _propose(
            self.saliences.array[:count], self.salience.leaf_hz, polyphony, self.candidates.array
        )
