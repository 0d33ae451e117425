"""Traces each string's partials through a strum, to tell which peaks the strings share.

Stiffness sharpens each string's partials by its own amount. Two strings in tune share their first
peaks but separate further up, where the stiff-string law (see `partial_hz`), fitted to the whole
series, holds to a fraction of a Hz.

Throughout, `residuals` holds the amplitude of each peak that the lower strings leave unexplained.
`stiffness` is defined in `inharmonicity.py`.
"""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, nearest_peak
from .inharmonicity import CENTS_PER_B

RATE = 12_000
LENGTH = 9216  # the window's length in samples, which is 768 ms
RESOLUTION_HZ = RATE / LENGTH
TRACED_PARTIALS = 64
# A trace describes one string. Row m is partial m, and there is an empty row at each end.
#   MODEL_HZ     where the fitted law puts the partial
#   PEAK         the index of the peak there, or -1
#   MAGNITUDE    that peak's amplitude, or 0
#   EXPECTED     the amplitude that the two neighbouring partials suggest
#   SCATTER_HZ   how far those neighbours lie from the law
MODEL_HZ, PEAK, MAGNITUDE, EXPECTED, SCATTER_HZ, TRACE_COLUMNS = range(6)


@kernel
def partial_hz(f0_hz: float, stiffness: float, number: int) -> float:
    b = stiffness / CENTS_PER_B
    return number * f0_hz * math.sqrt((1 + b * number**2) / (1 + b))


@kernel
def is_shared(hz: float, higher_hz: Array) -> bool:
    """Return whether a string at any of the pitches `higher_hz` has a partial within 2% of `hz`."""
    is_near = False
    for other_hz in higher_hz:
        is_near |= abs(max(1, int(hz / other_hz + 0.5)) * other_hz / hz - 1) < 0.02
    return is_near


@kernel
def _fit_law(peaks: Array, residuals: Array, f0_hz: float, stiffness: float) -> tuple[float, float]:
    """Return (a, b) such that partial m lies at m √(a + b m²) Hz.

    This is a weighted line fit of (Hz / m)² against m². It is repeated over more and more partials,
    and gives little weight to peaks far from the previous fit.
    """
    a = f0_hz**2 / (1 + stiffness / CENTS_PER_B)
    b = a * stiffness / CENTS_PER_B
    for count in (8, 12, 16, 21, 28, 36, 48, TRACED_PARTIALS):
        total, sum_x, sum_y = 1e-12, 0.0, 1e-12 * a
        sum_xx = 1 / (3e-4 * a) ** 2  # a prior, for a string with a single partial
        sum_xy = sum_xx * b
        peak = 0
        for m in range(1, count + 1):
            hz = m * math.sqrt(a + b * m * m)
            if hz > peaks[-1, HZ] + RESOLUTION_HZ:
                break
            peak = nearest_peak(peaks, hz, peak)
            if residuals[peak] > 0:
                # The expected error has a fixed part, a part that grows with the frequency, and a
                # part due to noise. A peak that misses by ten times that error is ignored.
                error_hz = 0.1 + 3e-4 * hz + 4 * peaks[peak, FLOOR] / residuals[peak]
                miss = abs(peaks[peak, HZ] - hz) / (2 * error_hz)
                weight = (m * m / (2 * hz * error_hz * (1 + miss * miss))) ** 2 if miss < 5 else 0.0
                x, y = m * m, (peaks[peak, HZ] / m) ** 2
                total, sum_x, sum_y = total + weight, sum_x + weight * x, sum_y + weight * y
                sum_xx, sum_xy = sum_xx + weight * x * x, sum_xy + weight * x * y
        # Limit the inharmonicity coefficient b / a to about 0.002, and the pitch's fall to 11%.
        b = max(0.0, (total * sum_xy - sum_x * sum_y) / (total * sum_xx - sum_x**2))
        b = min(b, 2e-3 * f0_hz**2)
        a = max((sum_y - b * sum_x) / total, 0.8 * f0_hz**2)
    return a, b


@kernel
def trace_string(
    peaks: Array, residuals: Array, f0_hz: float, stiffness: float, trace: Array
) -> None:
    """Fill `trace` for the string with about this pitch and stiffness."""
    a, b = _fit_law(peaks, residuals, f0_hz, stiffness)
    misses_hz, peak = np.zeros(TRACED_PARTIALS + 2), 0
    for m in range(1, TRACED_PARTIALS + 1):
        hz = m * math.sqrt(a + b * m * m)
        peak = nearest_peak(peaks, hz, peak)
        miss_hz, max_miss_hz = abs(peaks[peak, HZ] - hz), RESOLUTION_HZ + 1e-3 * hz
        trace[m, MODEL_HZ], trace[m, PEAK] = hz, peak if miss_hz < max_miss_hz else -1
        trace[m, MAGNITUDE] = peaks[peak, AMPLITUDE] if miss_hz < max_miss_hz else 0.0
        misses_hz[m] = min(miss_hz, max_miss_hz)
    for m in range(1, TRACED_PARTIALS + 1):
        below, above = trace[m - 1, MAGNITUDE], trace[m + 1, MAGNITUDE]
        # The neighbours' geometric mean, plus a term that remains if one of them is missing.
        between = math.sqrt(below * above) + 0.15 * max(below, above)
        trace[m, EXPECTED] = between if m > 2 else max(below, above)
        trace[m, SCATTER_HZ] = (misses_hz[m - 1] + misses_hz[m + 1]) / 2


@kernel
def claim_peaks(trace: Array, claimed: Array) -> None:
    """Add the amplitude that a string explains of each of its peaks to `claimed`."""
    for m in range(1, TRACED_PARTIALS + 1):
        if trace[m, PEAK] >= 0:
            whole = trace[m, MAGNITUDE]
            claimed[int(trace[m, PEAK])] += min(whole, trace[m, EXPECTED]) if m > 1 else whole


@kernel
def likeliest_source(traces: Array, hz: float) -> tuple[int, int]:
    """Return the string and partial that best explain a peak at `hz`. There must be a trace."""
    best, best_score = (0, 1), -1.0
    for string in range(len(traces)):
        m = min(max(int(hz / traces[string, 1, MODEL_HZ] + 0.5), 1), TRACED_PARTIALS)
        while m > 1 and traces[string, m, MODEL_HZ] + traces[string, m - 1, MODEL_HZ] > 2 * hz:
            m -= 1
        row = traces[string, m]
        gap = (row[MODEL_HZ] - hz) / (RESOLUTION_HZ + row[SCATTER_HZ])
        score = (row[EXPECTED] + 0.2 * row[MAGNITUDE] + 1e-9) / (1 + gap * gap) ** 2
        if score > best_score:
            best, best_score = (string, m), score
    return best


@kernel
def interference(traces: Array, hz: float) -> float:
    """Return the amplitude of a partial that lies near enough to pull a peak at `hz`, or else 0."""
    string, m = likeliest_source(traces, hz)
    is_near = abs(traces[string, m, MODEL_HZ] - hz) < 2 * RESOLUTION_HZ
    return float(traces[string, m, MAGNITUDE]) if is_near else 0.0
