"""Iterative estimation and cancellation (Klapuri 2006, section 2.4). The work is in iterative.c.

The method `iterative` runs whole in the core. These are its stages one by one, which `duet` builds
on and its judge is fitted with.
"""

from polypitch_native.klapuri import Iterative, constants

from ..settings import Settings
from ..spectral import SpectralMethod
from .config import salience_for

SPARES = 4  # found beyond a given polyphony, for the judge to choose from


class Estimator(SpectralMethod):
    thresholds = (0.58, 0.28)  # as in detector.c

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        min_count = settings.polyphony + SPARES if settings.polyphony else 0
        paper = constants(settings.frame_ms)
        self._iterative = Iterative(
            salience_for(settings, self.spectrum), paper.d, paper.gamma, min_count
        )

    def propose(self, count: int) -> None:
        self._iterative.run(self.spectrum.magnitudes, count, self.candidates.pointer)
