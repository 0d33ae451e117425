"""The back end of the spectral methods."""

import numpy as np

from .binding import Floats, Pointer, SharedArray, ffi, floats, lib, with_destructor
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
    """See postfilter.h. `config` has the fields of a pp_postfilter_config."""

    def __init__(self, weights: Floats | None, **config: object) -> None:
        if weights is not None and weights.size != lib.PP_CLASSIFIER_WEIGHTS:
            raise ValueError("These weights were fitted for another post-filter. Run scripts/fit.")
        self._weights = ffi.NULL if weights is None else floats(weights)
        fields = ffi.new("pp_postfilter_config *", config | {"weights": self._weights})
        self.pointer = with_destructor(lib.pp_postfilter_create(fields), lib.pp_postfilter_destroy)
        self._out = DetectionBuffer()

    def reset(self) -> None:
        lib.pp_postfilter_reset(self.pointer)

    def run(
        self, magnitudes: SharedArray, candidates: Candidates, count: int
    ) -> tuple[list[int], list[float]]:
        out = self._out
        lib.pp_postfilter_run(
            self.pointer, magnitudes.pointer, candidates.pointer, count, out.pitches, out.counts
        )
        return out.unpack(count)


def start_feature_log(postfilter: Pointer) -> Floats:
    """Return an array that every later run of a C post-filter fills, for training its classifier.

    The array is indexed by frame and candidate. Each row has the Hz, the track's number and the
    features. The caller must keep the array for as long as the post-filter runs.
    """
    log = np.zeros((MAX_FRAMES, MAX_CANDIDATES, 2 + FEATURES), np.float32)
    lib.pp_postfilter_log_to(postfilter, floats(log))
    return log
