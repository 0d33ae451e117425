"""The first partial of a string, from as many of its partials as can be trusted.

Partial m of a stiff string is sharp of m times the first by about s (m² - 1) cents. Real strings
also stray from that law, so the upper partials count only as far as they keep to it.
"""

import math

from ...dsp.jit import Array, kernel

CENTS_PER_B = 600 / math.log(2)  # s for an inharmonicity coefficient of 1


@kernel
def _line(
    cents: Array, variances: Array, stray: float, usual_s: float
) -> tuple[float, float, float]:
    """Weighted least squares with a prior on s. Returns the first partial, s, and the misfit."""
    total, sum_x, sum_xx, sum_y, sum_xy = 1e-30, 0.0, 1 / usual_s**2, 0.0, 0.0
    for i in range(len(cents)):
        x, weight = i * (i + 2.0), 1 / (variances[i] + stray * (i > 0))
        total, sum_x, sum_xx = total + weight, sum_x + weight * x, sum_xx + weight * x * x
        sum_y, sum_xy = sum_y + weight * cents[i], sum_xy + weight * x * cents[i]
    s = max(0.0, (total * sum_xy - sum_x * sum_y) / (total * sum_xx - sum_x**2))
    first, misfit = (sum_y - s * sum_x) / total, 0.0
    for i in range(len(cents)):
        misfit += (cents[i] - first - s * i * (i + 2)) ** 2 / (variances[i] + stray * (i > 0))
    return first, s, misfit


@kernel
def fit_string(
    cents: Array, variances: Array, f0_hz: float, least_stray: float
) -> tuple[float, float]:
    """The first partial in cents, and s. Partial i + 1 reads `cents[i]` off its harmonic."""
    usual_s = CENTS_PER_B * (3e-4 + 2e-9 * f0_hz**2)
    freedom = -1.0
    for variance in variances:
        freedom += variance < 100
    # The least straying that explains the misfit (the Paule-Mandel estimate), by bisection.
    low, high = least_stray**2, 400.0
    for _ in range(10):
        middle = math.sqrt(low * high)
        fits = _line(cents, variances, middle, usual_s)[2] <= max(1.0, freedom)
        low, high = (low, middle) if fits else (middle, high)
    first, s, _ = _line(cents, variances, high, usual_s)
    return first, s
