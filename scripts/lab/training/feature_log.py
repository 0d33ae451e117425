"""Records the features that the C post-filter computes, for training and testing its classifier."""

import numpy as np

from polypitch_native.binding import Floats, Pointer, floats, lib
from polypitch_native.framer import MAX_FRAMES
from polypitch_native.postfilter import MAX_CANDIDATES

FEATURES: int = lib.PP_FEATURES
# The sizes of the classifier's first layer, memory and last layer.
UNITS: tuple[int, int, int] = lib.PP_FIRST_UNITS, lib.PP_MEMORY_CELLS, lib.PP_LAST_UNITS
# The log's columns: the candidate's Hz (0 in an unused row), its track's id, and the features.
LOG_HZ, LOG_TRACK, LOG_FIRST_FEATURE = range(3)


def start_feature_log(postfilter: Pointer) -> Floats:
    """Return an array that every later run of a C post-filter fills.

    The array is indexed by frame, candidate pitch and column. The C code holds a pointer to it, so
    the caller must keep the array for as long as the post-filter runs.
    """
    log = np.zeros((MAX_FRAMES, MAX_CANDIDATES, LOG_FIRST_FEATURE + FEATURES), np.float32)
    lib.pp_postfilter_log_to(postfilter, floats(log))
    return log
