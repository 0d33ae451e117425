"""The first partial of a string, from as many of its partials as can be trusted.

Partial m of a stiff string is sharp of m times the first by about s (m² - 1) cents. Real strings
also stray from that law, so the upper partials count only as far as they keep to it.
"""

import math

from ...dsp.jit import Array, kernel

CENTS_PER_B = 600 / math.log(2)  # s for an inharmonicity coefficient of 1
STRAY_CENTS = 8.0  # a partial further than this from the law is another sound's


@kernel
def _line(
    cents: Array, variances: Array, stray: float, usual_s: float
) -> tuple[float, float, float, float]:
    """Least squares with a prior on s: the first partial, s, the misfit, and the first's variance."""
    total, sum_x, sum_xx, sum_y, sum_xy = 1e-30, 0.0, 1 / usual_s**2, 0.0, 0.0
    for i in range(len(cents)):
        x, weight = i * (i + 2.0), 1 / (variances[i] + stray * (i > 0))
        total, sum_x, sum_xx = total + weight, sum_x + weight * x, sum_xx + weight * x * x
        sum_y, sum_xy = sum_y + weight * cents[i], sum_xy + weight * x * cents[i]
    s = max(0.0, (total * sum_xy - sum_x * sum_y) / (total * sum_xx - sum_x**2))
    first, misfit = (sum_y - s * sum_x) / total, 0.0
    for i in range(len(cents)):
        misfit += (cents[i] - first - s * i * (i + 2)) ** 2 / (variances[i] + stray * (i > 0))
    return first, s, misfit, sum_xx / (total * sum_xx - sum_x**2)


@kernel
def _usual_s(f0_hz: float) -> float:
    return CENTS_PER_B * (3e-4 + 2e-9 * f0_hz**2)


@kernel
def leave_out_strays(cents: Array, variances: Array, f0_hz: float, unknown: float) -> None:
    """Make unknown each partial that the others disown, as one that is really hum."""
    even = variances + STRAY_CENTS**2 / 9  # so that no sure but wrong one carries the line along
    while True:
        first, s, _, _ = _line(cents, even, 0.0, _usual_s(f0_hz))
        worst, most, known = 0, 9.0, 0
        for i in range(len(cents)):
            known += variances[i] < 100
            misfit = (cents[i] - first - s * i * (i + 2)) ** 2 / even[i]
            if variances[i] < unknown and misfit > most:
                worst, most = i, misfit
        if most == 9 or known < 4:
            return
        variances[worst] = even[worst] = unknown


@kernel
def fit_string(
    cents: Array, variances: Array, f0_hz: float, least_stray: float
) -> tuple[float, float]:
    return fit_with_doubt(cents, variances, f0_hz, least_stray)[:2]


@kernel
def fit_with_doubt(
    cents: Array, variances: Array, f0_hz: float, least_stray: float
) -> tuple[float, float, float]:
    """The first partial in cents, s, and the first's uncertainty.

    Partial i + 1 reads `cents[i]` off its harmonic.
    """
    usual_s, freedom = _usual_s(f0_hz), -1.0
    for variance in variances:
        freedom += variance < 100
    # The least straying that explains the misfit (the Paule-Mandel estimate), by bisection.
    low, high = least_stray**2, 400.0
    for _ in range(10):
        middle = math.sqrt(low * high)
        fits = _line(cents, variances, middle, usual_s)[2] <= max(1.0, freedom)
        low, high = (low, middle) if fits else (middle, high)
    first, s, _, variance = _line(cents, variances, high, usual_s)
    return first, s, math.sqrt(variance)
