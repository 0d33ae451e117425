"""Where mains hum lies. The definition is in native/core/hum.h, and this module reads it."""

import numpy as np

from polypitch_native.binding import lib

MAINS_HZ: tuple[float, ...] = tuple(lib.pp_mains_hz)
MAINS_DRIFT: float = lib.pp_mains_drift
HARMONICS: int = lib.PP_HUM_HARMONICS
LOW_HARMONICS: int = lib.PP_HUM_LOW_HARMONICS
# A row of (lowest Hz, highest Hz) for each harmonic, where hum usually lies: within half of
# MAINS_DRIFT, the relative error of the mains frequency. The tuner's kernels trust a partial less
# near these bands. With the whole drift, they would distrust partials of notes in tune, and more of
# the tuner's readings in noise would be wrong.
_HARMONICS_HZ = np.outer(MAINS_HZ, range(1, HARMONICS + 1))
HUM_BANDS_HZ = np.outer(_HARMONICS_HZ, (1 - MAINS_DRIFT / 2, 1 + MAINS_DRIFT / 2))


def is_on_mains(hz: float, max_harmonic: int, error_hz: float = 0.0) -> bool:
    """Return whether `hz`, give or take `error_hz`, lies on one of the mains' lowest harmonics."""
    return bool(lib.pp_mains_of(hz, max_harmonic, error_hz))
