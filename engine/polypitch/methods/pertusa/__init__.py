"""Multiple F0s from combinations with smooth spectra (Pertusa and Iñesta 2008).

`combinations` rates the sets of candidates in one frame, `context` chooses among those sets with
the help of neighbouring frames, and `cleanup` removes short gaps and short notes.
"""

import numpy as np

from polypitch_native.binding import Floats, SharedArray
from polypitch_native.framer import MAX_FRAMES

from ..base import Pitches
from ..candidates import SearchLimits
from ..settings import Settings
from ..spectral import SpectralMethod
from .cleanup import Cleanup
from .context import CONTEXT_FRAMES, PATH_LAG, advance, empty_history


class Estimator(SpectralMethod):
    """The `pertusa` method. Its results trail the input, because it needs later frames too."""

    # A pitch is reported once the post-filter's probability reaches the first value, and until it
    # falls below the second. These are high because this method is meant to report few false notes.
    start_probability, stop_probability = 0.6, 0.4
    # A frame's candidates wait CONTEXT_FRAMES for the later frames whose saliences are added to its
    # own, and then PATH_LAG more frames until the shortest path through it is final.
    candidate_lag = CONTEXT_FRAMES + PATH_LAG
    _delayed_spectra: Floats  # the spectra of the frames whose candidates are still to come

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._limits = SearchLimits(settings.lowest_hz, settings.fmax, settings.polyphony or 0)
        # `polyphony`, if set, is how many pitches every frame must hold, so none may be dropped.
        self._cleanup = None if settings.polyphony else Cleanup(settings.hop_ms / 1000)
        self.lookahead_frames = self.candidate_lag + (self._cleanup.delay if self._cleanup else 0)
        self.postfilter_spectra = SharedArray(MAX_FRAMES, self.spectrum.bins)
        self.reset()

    def propose(self, count: int) -> None:
        magnitudes, bin_hz = self.spectrum.magnitudes.array[:count], self.spectrum.bin_hz
        out = self.candidates.array
        advance(self._history, self._frame_count, magnitudes, bin_hz, self._limits, out)
        self._frame_count += count
        # The post-filter needs the spectra that these candidates came from, so delay them too.
        queue = np.concatenate([self._delayed_spectra, magnitudes])
        self.postfilter_spectra.array[:count], self._delayed_spectra = queue[:count], queue[count:]

    def analyze(self, count: int) -> list[Pitches]:
        # The first `candidate_lag` results belong to frames before the stream began.
        # Count them now, because the base class calls `propose`, which advances `_frame_count`.
        before_the_start = max(0, self.candidate_lag - self._frame_count)
        frames = super().analyze(count)[before_the_start:]
        if self._cleanup is None:
            return frames
        return [settled for pitches in frames for settled in self._cleanup.process(pitches)]

    def reset(self) -> None:
        super().reset()
        self._history, self._frame_count = empty_history(), 0
        self._delayed_spectra = np.zeros((self.candidate_lag, self.spectrum.bins), np.float32)
        if self._cleanup:
            self._cleanup.reset()
