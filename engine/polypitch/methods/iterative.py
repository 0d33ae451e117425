"""Iterative estimation and cancellation (Klapuri 2006, section 2.4). The work is in iterative.c."""

from polypitch_native.klapuri import Iterative

from ..settings import Settings
from .klapuri import CONSTANTS, salience_for
from .spectral import SpectralMethod

GAMMA = 0.70  # of the polyphony rule, eq. 8
SPARES = 4  # found beyond a given polyphony, for the judge to choose from


class Estimator(SpectralMethod):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        fewest = settings.polyphony + SPARES if settings.polyphony else 0
        d = CONSTANTS[settings.frame_ms].d
        self._iterative = Iterative(salience_for(settings, self.spectrum), d, GAMMA, fewest)

    def propose(self, count: int) -> None:
        self._iterative.run(self.spectrum.magnitudes, count, self.candidates.pointer)
