"""Estimates a piano's inharmonicity B for all 88 keys from a few, and derives its stretch tuning.

Partial n of a stiff string lies at n * f0 * sqrt(1 + B * n**2). Along the keyboard, B is modelled
as the sum of two exponentials, one for each bridge (Rigaud, David and Daudet 2013).
"""

import functools

import numpy as np
from numpy.typing import NDArray

from .stretch import A4, KEYS

Values = NDArray[np.float64]
Mask = NDArray[np.bool_]
ALL_KEYS = np.array(KEYS, float)
# The model's parameters for a typical piano: ln B of the bass bridge at A0 and its slope per key,
# then ln B of the treble bridge at A4 and its slope per key.
PRIOR_MEAN = np.array([np.log(2.5e-4), -0.07, np.log(7e-4), 0.09])
PRIOR_STD = np.array([1.0, 0.025, 0.7, 0.012])  # between pianos
RESIDUAL_STD = 0.12  # of ln B about one piano's own curve
MAX_RESIDUAL = np.log(1.6)  # a key whose ln B is further from the curve is an outlier
FIT_STEPS = 24
# The pairs of partials that coincide in an octave: the lower key's, then the upper key's.
OCTAVES = (2, 1), (4, 2), (6, 3), (8, 4), (10, 5), (12, 6)
MAX_PARTIAL_HZ = 2000.0  # higher partials decay too soon to tune by
MAX_WIDE_OCTAVE_HZ = 1000.0  # 8:4 and wider octaves count only below this, so in the bass
SMOOTHNESS = 30.0  # the weight of the penalty on the stretch curve's second differences


def fit_inharmonicity(measured: dict[int, float]) -> tuple[Values, set[int]]:
    """Return B for all 88 keys and the outliers left out of the fit, given B for some keys."""
    keys = np.array(sorted(measured), float)
    log_b = np.log([measured[key] for key in sorted(measured)])
    # An outlier at either end could pull the fit towards itself. So start once with all keys, and
    # once without each of the two lowest and two highest, and take the fit of lowest cost.
    index = np.arange(len(keys))
    starts = [np.full(len(keys), True), *(index != end for end in {*index[:2], *index[-2:]})]
    _, params, inliers = min((_fit(keys, log_b, start) for start in starts), key=lambda fit: fit[0])
    return _bridge_terms(params, ALL_KEYS).sum(axis=0), {int(key) for key in keys[~inliers]}


def _bridge_terms(params: Values, keys: Values) -> Values:
    """Return the bass and the treble bridge's terms of B, as two rows with a column per key."""
    return np.exp([params[0] + params[1] * (keys - KEYS[0]), params[2] + params[3] * (keys - A4)])


def _fit(keys: Values, log_b: Values, inliers: Mask) -> tuple[float, Values, Mask]:
    """Fit the model to ln B, and return the cost, the parameters and the mask of inliers.

    This is Gauss-Newton iteration with Cauchy weights and a Gaussian prior. The first half of the
    steps uses the keys in `inliers`, and the second half uses those that are near the curve.
    """
    params = PRIOR_MEAN.copy()
    for step in range(FIT_STEPS):
        bridges = _bridge_terms(params, keys)
        b = bridges.sum(axis=0)
        residual = log_b - np.log(b)
        bass, treble = bridges / b
        if step >= FIT_STEPS // 2:
            inliers = abs(residual) < MAX_RESIDUAL
        # The 4 here and in `misfit` is the square of the Cauchy scale, which is twice RESIDUAL_STD.
        weights = inliers / (RESIDUAL_STD**2 + residual**2 / 4)
        jacobian = np.array([bass, bass * (keys - KEYS[0]), treble, treble * (keys - A4)])
        hessian = jacobian * weights @ jacobian.T + np.diag(PRIOR_STD**-2)
        descent = jacobian * weights @ residual + (PRIOR_MEAN - params) / PRIOR_STD**2
        params += np.clip(np.linalg.solve(hessian, descent), -PRIOR_STD, PRIOR_STD)
    misfit = 4 * np.log1p((np.minimum(abs(residual), MAX_RESIDUAL) / RESIDUAL_STD) ** 2 / 4).sum()
    return float(misfit + (((params - PRIOR_MEAN) / PRIOR_STD) ** 2).sum()), params, inliers


def stretch_cents(b: Values) -> Values:
    """Return the offset of each key's first partial from equal temperament, given each key's B.

    The offsets minimize the beating of the octaves by weighted least squares. A4's offset is 0.
    """

    def sharp_cents(n: int) -> Values:
        """Return how far each key's partial n lies above n times its first partial."""
        return 600 * np.log2((1 + b * n**2) / (1 + b))

    identity = np.eye(len(KEYS))
    lower_hz = 440 * np.exp2((ALL_KEYS[:-12] - A4) / 12)
    rows, widths = [SMOOTHNESS**0.5 * np.diff(identity, 2, axis=0)], [np.zeros(len(KEYS) - 2)]
    for lower, upper in OCTAVES:
        partial_hz = lower * lower_hz
        # An octave's weight rolls off like a low-pass filter of this cutoff and order.
        cutoff_hz, order = (MAX_PARTIAL_HZ, 2) if lower <= 6 else (MAX_WIDE_OCTAVE_HZ, 4)
        # The 2:1 octave keeps its full weight, because it is the only one left in the top keys.
        rolloff = (partial_hz / cutoff_hz) ** order if upper > 1 else np.zeros_like(partial_hz)
        weights = 1 / np.sqrt(1 + rolloff)
        rows.append(weights[:, None] * (identity[12:] - identity[:-12]))
        widths.append(weights * (sharp_cents(lower)[:-12] - sharp_cents(upper)[12:]))
    cents = np.linalg.lstsq(np.vstack(rows), np.concatenate(widths))[0]
    return np.asarray(cents - cents[KEYS.index(A4)], float)


@functools.cache
def _typical_stretch_cents() -> Values:
    return stretch_cents(_bridge_terms(PRIOR_MEAN, ALL_KEYS).sum(axis=0))


def identify_keys(first_hz: list[float], a4_hz: float) -> list[int]:
    """Return the key of each string, given the frequency of its first partial.

    This allows for a typical stretch, and for a piano that is up to 50 cents off as a whole.
    """
    fractional_keys = A4 + 12 * np.log2(np.array(first_hz) / a4_hz)
    fractional_keys -= np.interp(fractional_keys, ALL_KEYS, _typical_stretch_cents()) / 100
    # The extreme keys deviate most, so the weight falls to half at 20 keys from D4 (key 62).
    weights = 1 / (1 + ((fractional_keys - 62) / 20) ** 4)
    # The piano's overall offset is the circular mean of the keys' fractional parts.
    offset = np.angle(weights @ np.exp(2j * np.pi * fractional_keys)) / (2 * np.pi)
    return [round(key) for key in (fractional_keys - offset).tolist()]
