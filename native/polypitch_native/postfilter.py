"""The back end of the spectral methods."""

import numpy as np

from .binding import Floats, SharedArray, ffi, floats, lib, with_destructor
from .framer import MAX_FRAMES

MAX_CANDIDATES: int = lib.PP_MAX_CANDIDATES
FEATURES: int = lib.PP_FEATURES
UNITS: tuple[int, int, int] = lib.PP_FIRST_UNITS, lib.PP_MEMORY_CELLS, lib.PP_LAST_UNITS
HZ, STRENGTH, CHOSEN, TAG, ATTACK = range(5)  # the columns of a candidate
VALUES = 5  # of a pitch


class Candidates:
    """Each frame's proposals, as (frame, candidate, column). A list ends at a row with HZ 0."""

    def __init__(self) -> None:
        self.array: Floats = np.zeros((MAX_FRAMES, MAX_CANDIDATES, 5), np.float32)
        self.pointer = ffi.from_buffer("pp_candidate[]", self.array)


class DetectionBuffer:
    """Room for the pitches of the frames that one push completes."""

    def __init__(self) -> None:
        self.pitches = ffi.new("pp_detection[]", MAX_FRAMES * MAX_CANDIDATES)
        self.counts = ffi.new("int[]", MAX_FRAMES)
        self._values = ffi.cast("float *", self.pitches)

    def unpack(self, frames: int) -> tuple[list[int], list[float]]:
        """Each frame's number of pitches, and all their Hz, confidence, level, tag and attack."""
        counts = ffi.unpack(self.counts, frames)
        return counts, ffi.unpack(self._values, VALUES * sum(counts))


class PostFilter:
    """See postfilter.h."""

    def __init__(
        self,
        bins: int,
        bin_hz: float,
        hop_s: float,
        limits: tuple[float, float, float, float],
        pitch_count: tuple[int, int],
        thresholds: tuple[float, float],
        weights: Floats | None,
    ) -> None:
        if weights is not None and weights.size != lib.PP_CLASSIFIER_WEIGHTS:
            raise ValueError("These weights were fitted for another judge. Run scripts/fit.")
        self._weights = ffi.NULL if weights is None else floats(weights)
        fields = [bins, bin_hz, hop_s, limits, *pitch_count, *thresholds]
        config = ffi.new("pp_postfilter_config *", [*fields, self._weights])
        self._postfilter = with_destructor(
            lib.pp_postfilter_create(config), lib.pp_postfilter_destroy
        )
        self._out = DetectionBuffer()

    def reset(self) -> None:
        lib.pp_postfilter_reset(self._postfilter)

    def run(
        self, magnitudes: SharedArray, candidates: Candidates, count: int
    ) -> tuple[list[int], list[float]]:
        out = self._out
        lib.pp_postfilter_run(
            self._postfilter, magnitudes.pointer, candidates.pointer, count, out.pitches, out.counts
        )
        return out.unpack(count)

    def start_log(self) -> Floats:
        """For fitting: an array that each run fills with (frame, candidate, Hz, track and cues)."""
        self._log = SharedArray(MAX_FRAMES, MAX_CANDIDATES, 2 + FEATURES)
        lib.pp_postfilter_log_to(self._postfilter, self._log.pointer)
        return self._log.array
