"""Combinations with smooth spectra, chosen in their context (Pertusa and Iñesta 2008)."""

import numpy as np

from polypitch_native.binding import Floats, SharedArray
from polypitch_native.framer import MAX_FRAMES

from ..base import Pitches
from ..settings import Settings
from ..spectral import SpectralMethod
from .cleanup import Cleanup
from .context import CONTEXT, PATH_LAG, advance, empty_rings


class Estimator(SpectralMethod):
    thresholds = (0.6, 0.4)  # it is the method for few false notes
    proposal_lag = CONTEXT + PATH_LAG
    _held_back: Floats  # the spectra of the frames whose candidates are still to come

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        # With a given polyphony every frame must hold that many pitches, so none may be dropped.
        self._cleanup = None if settings.polyphony else Cleanup(settings.hop_ms / 1000)
        self.lookahead_frames = self.proposal_lag + (self._cleanup.delay if self._cleanup else 0)
        self.postfilter_spectra = SharedArray(MAX_FRAMES, self.spectrum.bins)
        self.reset()

    def propose(self, count: int) -> None:
        magnitudes, settings = self.spectrum.magnitudes.array[:count], self.settings
        advance(
            self._rings, self._taken, magnitudes, self.spectrum.bin_hz, (settings.lowest_hz, settings.fmax),
            settings.polyphony or 0, self.candidates.array,
        )  # fmt: skip
        self._taken += count
        both = np.concatenate([self._held_back, magnitudes])
        self.postfilter_spectra.array[:count], self._held_back = both[:count], both[count:]

    def analyze(self, count: int) -> list[Pitches]:
        before_the_start = max(0, self.proposal_lag - self._taken)
        frames = super().analyze(count)[before_the_start:]
        if self._cleanup is None:
            return frames
        return [settled for pitches in frames for settled in self._cleanup.process(pitches)]

    def reset(self) -> None:
        super().reset()
        self._rings, self._taken = empty_rings(), 0
        self._held_back = np.zeros((self.proposal_lag, self.spectrum.bins), np.float32)
        if self._cleanup:
            self._cleanup.reset()
