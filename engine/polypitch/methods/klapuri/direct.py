"""The direct estimator: the highest local maxima of the salience (Klapuri 2006, section 2.3).

The salience is computed on a logarithmic grid of F0s. `Salience.leaf_hz` lists the grid's points,
which are the leaves of the tree that the iterative estimator searches.
"""

import numpy as np

from polypitch_native.binding import SharedArray
from polypitch_native.framer import MAX_FRAMES
from polypitch_native.klapuri import Salience, Whitener
from polypitch_native.postfilter import HZ

from ...dsp.jit import Array, kernel
from ...dsp.peaks import largest_first
from ..candidates import add_candidate
from ..settings import Settings
from ..spectral import SpectralMethod
from .config import salience_config_for

RUNNERS_UP = 5  # candidates listed for the post-filter beyond the expected number of notes
DEFAULT_POLYPHONY = 4  # the expected number of notes, if the user gives none
# A maximum is chosen if it exceeds this fraction of the highest. The paper gives this estimator no
# rule for the number of notes.
MIN_SALIENCE_RATIO = 0.7


@kernel
def highest_maxima(salience: Array, max_count: int) -> Array:
    """Return the grid indices of up to `max_count` local maxima of the salience, highest first."""
    maxima, count, last = np.empty(len(salience), np.int64), 0, len(salience) - 1
    for point in range(last + 1):
        rises = point == 0 or salience[point] > salience[point - 1]
        if rises and salience[point] > 0 and salience[point] >= salience[min(point + 1, last)]:
            maxima[count] = point
            count += 1
    return maxima[largest_first(salience[maxima[:count]], max_count)]


@kernel
def _propose(saliences: Array, grid_hz: Array, polyphony: int, out: Array) -> None:
    """List each frame's highest maxima of the salience in `out`.

    `polyphony` is the number of pitches that the user has fixed, or 0 to estimate it.
    """
    wanted = (polyphony or DEFAULT_POLYPHONY) + RUNNERS_UP
    for frame in range(len(saliences)):
        salience, candidates = saliences[frame], out[frame]
        candidates[:, HZ] = 0  # So an HZ of 0 in row n - 1 means fewer than n candidates so far.
        # Take more maxima than are wanted, because maxima of the same pitch are listed only once.
        maxima = highest_maxima(salience, 3 * wanted)
        for point in maxima:
            if candidates[wanted - 1, HZ] == 0:
                is_high = salience[point] > MIN_SALIENCE_RATIO * salience[maxima[0]]
                chosen = candidates[polyphony - 1, HZ] == 0 if polyphony else is_high
                add_candidate(candidates, grid_hz[point], float(salience[point]), chosen)


class Estimator(SpectralMethod):
    """The `direct` method. The `joint` method extends it, to share the salience."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._whitener = Whitener(self.spectrum.bins, self.spectrum.bin_hz)
        self.salience = Salience(salience_config_for(settings, self.spectrum))
        self.whitened = SharedArray(MAX_FRAMES, self.spectrum.bins)
        self.saliences = SharedArray(MAX_FRAMES, len(self.salience.leaf_hz))

    def measure_salience(self, count: int) -> None:
        """Fill the first `count` rows of `whitened` and `saliences`."""
        self._whitener.run(self.spectrum.magnitudes, count, self.whitened)
        self.salience.compute_all(self.whitened, count, self.saliences)

    def propose(self, count: int) -> None:
        self.measure_salience(count)
        saliences, polyphony = self.saliences.array[:count], self.settings.polyphony or 0
        _propose(saliences, self.salience.leaf_hz, polyphony, self.candidates.array)
