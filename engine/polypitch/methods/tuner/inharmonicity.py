"""Fits a string's first partial and stiffness to as many of its partials as can be trusted.

Partial m of a stiff string is sharp of m times the first by about `stiffness` × (m² - 1) cents.
Real strings also scatter about that law, so the upper partials count only as far as they follow it.

Throughout, `cents[i]` is how far partial i + 1 lies from that harmonic of `f0_hz`, and
`variances[i]` is its variance in cents². For that partial, m² - 1 is i (i + 2).
"""

import math

from ...dsp.jit import Array, kernel

CENTS_PER_B = 600 / math.log(2)  # the stiffness for an inharmonicity coefficient B of 1
MISSING = 1e6  # the variance of a partial that is not there
USABLE_VARIANCE = 100  # a partial with less variance counts as a data point of the fit
OUTLIER_CENTS = 8.0  # a partial further than this from the law belongs to another sound
MAX_SCATTER_CENTS = 20.0


@kernel
def _fit_line(
    cents: Array, variances: Array, scatter: float, f0_hz: float
) -> tuple[float, float, float, float]:
    """Fit the law by weighted least squares, with a prior that keeps the stiffness typical.

    `scatter` is added to the variance of every partial but the first. Return the first partial in
    cents, the stiffness, the fit's chi-squared, and the first partial's variance.
    """
    # The prior's standard deviation is a typical B, which grows with the square of the pitch.
    typical_stiffness = CENTS_PER_B * (3e-4 + 2e-9 * f0_hz**2)
    total, sum_xx = 1e-30, 1 / typical_stiffness**2
    sum_x = sum_y = sum_xy = chi_squared = 0.0
    for i in range(len(cents)):
        x, weight = i * (i + 2.0), 1 / (variances[i] + (scatter if i else 0.0))
        total, sum_x, sum_xx = total + weight, sum_x + weight * x, sum_xx + weight * x * x
        sum_y, sum_xy = sum_y + weight * cents[i], sum_xy + weight * x * cents[i]
    stiffness = max(0.0, (total * sum_xy - sum_x * sum_y) / (total * sum_xx - sum_x**2))
    first = (sum_y - stiffness * sum_x) / total
    for i in range(len(cents)):
        residual = cents[i] - first - stiffness * i * (i + 2)
        chi_squared += residual**2 / (variances[i] + (scatter if i else 0.0))
    return first, stiffness, chi_squared, sum_xx / (total * sum_xx - sum_x**2)


@kernel
def _count_usable(variances: Array) -> int:
    count = 0
    for variance in variances:
        count += variance < USABLE_VARIANCE
    return count


@kernel
def reject_outliers(cents: Array, variances: Array, f0_hz: float) -> None:
    """Mark as MISSING each partial that disagrees with the others, such as one that is hum."""
    # This floor stops a partial that is precise but wrong from pulling the line to itself.
    # It makes OUTLIER_CENTS three standard deviations.
    padded = variances + OUTLIER_CENTS**2 / 9
    while _count_usable(variances) >= 4:
        first, stiffness, _, _ = _fit_line(cents, padded, 0.0, f0_hz)
        worst, worst_misfit = -1, 9.0  # an outlier lies over three standard deviations away
        for i in range(len(cents)):
            misfit = (cents[i] - first - stiffness * i * (i + 2)) ** 2 / padded[i]
            if variances[i] < MISSING and misfit > worst_misfit:
                worst, worst_misfit = i, misfit
        if worst < 0:
            return
        variances[worst] = padded[worst] = MISSING


@kernel
def fit_string(
    cents: Array, variances: Array, f0_hz: float, min_scatter_cents: float
) -> tuple[float, float, float]:
    """Return the first partial in Hz, its uncertainty in cents, and the stiffness."""
    degrees_of_freedom = max(1, _count_usable(variances) - 1)
    # Bisect for the least scatter that explains the misfit (the Paule-Mandel estimate).
    low, high = min_scatter_cents**2, MAX_SCATTER_CENTS**2
    for _ in range(10):
        middle = math.sqrt(low * high)
        _, _, chi_squared, _ = _fit_line(cents, variances, middle, f0_hz)
        low, high = (low, middle) if chi_squared <= degrees_of_freedom else (middle, high)
    first, stiffness, _, variance = _fit_line(cents, variances, high, f0_hz)
    return f0_hz * math.pow(2, first / 1200), math.sqrt(variance), stiffness
