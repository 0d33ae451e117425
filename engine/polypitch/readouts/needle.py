"""The needle's scale and the width of "in tune", for the window, the terminal and the page."""

import math

FULL_SCALE_CENTS = 50
KNEE_CENTS = 3  # the tuner's scale is linear below about this, and logarithmic above
STAGE_IN_TUNE_CENTS = 6.0  # in the tuner, this tolerance is a preference instead


def stage_needle(cents: float) -> float:
    """Return the needle's position, from -1 to 1, on a linear scale."""
    return min(max(cents / FULL_SCALE_CENTS, -1), 1)


def tuner_needle(cents: float) -> float:
    """Return the needle's position, from -1 to 1. Most of the scale goes to the last few cents."""
    share = math.log1p(abs(cents) / KNEE_CENTS) / math.log1p(FULL_SCALE_CENTS / KNEE_CENTS)
    return math.copysign(min(share, 1), cents)
