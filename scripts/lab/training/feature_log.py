"""Records the features that the C post-filter computes, for training and testing its classifier."""

import numpy as np

from polypitch_native.binding import Floats, Pointer, floats, lib
from polypitch_native.framer import MAX_FRAMES
from polypitch_native.postfilter import MAX_CANDIDATES

FEATURES: int = lib.PP_FEATURES
# The sizes of the classifier's first layer, memory and last layer.
UNITS: tuple[int, int, int] = lib.PP_FIRST_UNITS, lib.PP_MEMORY_CELLS, lib.PP_LAST_UNITS


def start_feature_log(postfilter: Pointer) -> Floats:
    """Return an array that every later run of a C post-filter fills.

    The array is indexed by frame and candidate. Each row has the Hz, the track's id and the
    features. The caller must keep the array for as long as the post-filter runs.
    """
    log = np.zeros((MAX_FRAMES, MAX_CANDIDATES, 2 + FEATURES), np.float32)
    lib.pp_postfilter_log_to(postfilter, floats(log))
    return log
