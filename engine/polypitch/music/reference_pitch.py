"""Compares the reference pitch of what is played with the one that the user has chosen."""

from .names import cents_between
from .tuning import A4_RANGE_HZ, Tuning

FAR_CENTS = 20  # a measured A4 that is further than this from the chosen one is offered to the user


def a4_to_offer(measured_hz: float | None, tuning: Tuning) -> int | None:
    """Return the measured A4 in whole Hz if it is far from the tuning's, or else None."""
    if measured_hz is None or abs(cents_between(measured_hz, tuning.a4_hz)) <= FAR_CENTS:
        return None
    return round(measured_hz) if A4_RANGE_HZ[0] <= measured_hz <= A4_RANGE_HZ[1] else None
