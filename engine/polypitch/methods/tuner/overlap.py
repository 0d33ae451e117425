"""Where the strings already heard put their partials, and so which peaks they leave unexplained.

Stiffness stretches each string's partials by its own amount. Two strings in tune share their first
peaks, but part further up, where a law fitted to the whole series holds to a fraction of a Hz.
"""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, nearest
from .inharmonicity import CENTS_PER_B

RATE = 12_000
LENGTH = 9216  # 768 ms
RESOLUTION_HZ = RATE / LENGTH
TRACED = 64
# A trace has a row for each partial, with an empty one at each end. Row m is partial m.
LAW_HZ, PEAK, HEIGHT, EXPECTED, SCATTER_HZ = range(5)


@kernel
def partial_hz(f0_hz: float, s: float, number: int) -> float:
    b = s / CENTS_PER_B
    return number * f0_hz * math.sqrt((1 + b * number**2) / (1 + b))


@kernel
def under_higher(hz: float, higher_hz: Array) -> bool:
    """Whether a higher string, if it is played, has a partial near `hz`."""
    near = False
    for other_hz in higher_hz:
        near |= abs(max(1, int(hz / other_hz + 0.5)) * other_hz / hz - 1) < 0.02
    return near


@kernel
def _fit_law(peaks: Array, own: Array, f0_hz: float, s: float) -> tuple[float, float]:
    """(a, b) such that partial m lies at m √(a + b m²), over ever more partials, shunning strays."""
    a = f0_hz**2 / (1 + s / CENTS_PER_B)
    b = a * s / CENTS_PER_B
    for count in (8, 12, 16, 21, 28, 36, 48, TRACED):
        total, sum_x, sum_y, peak = 1e-12, 0.0, 1e-12 * a, 0
        sum_xx = 1 / (3e-4 * a) ** 2  # a prior, for a string with a single partial
        sum_xy = sum_xx * b
        for m in range(1, count + 1):
            hz = m * math.sqrt(a + b * m * m)
            if hz > peaks[-1, HZ] + RESOLUTION_HZ:
                break
            peak = nearest(peaks, hz, peak)
            if own[peak] > 0:
                error_hz = 0.1 + 3e-4 * hz + 4 * peaks[peak, FLOOR] / own[peak]
                miss = (peaks[peak, HZ] - hz) / (2 * error_hz)
                weight = (m * m / (2 * hz * error_hz * (1 + miss * miss))) ** 2 * (abs(miss) < 5)
                x, y = m * m, (peaks[peak, HZ] / m) ** 2
                total, sum_x, sum_y = total + weight, sum_x + weight * x, sum_y + weight * y
                sum_xx, sum_xy = sum_xx + weight * x * x, sum_xy + weight * x * y
        b = max(0.0, (total * sum_xy - sum_x * sum_y) / (total * sum_xx - sum_x**2))
        b = min(b, 2e-3 * f0_hz**2)
        a = max((sum_y - b * sum_x) / total, 0.8 * f0_hz**2)
    return a, b


@kernel
def trace_string(peaks: Array, own: Array, f0_hz: float, s: float, trace: Array) -> None:
    """Fill a trace. EXPECTED and SCATTER_HZ are what a partial's neighbours say of it."""
    a, b = _fit_law(peaks, own, f0_hz, s)
    misses_hz, peak = np.zeros(TRACED + 2), 0
    for m in range(1, TRACED + 1):
        hz = m * math.sqrt(a + b * m * m)
        peak = nearest(peaks, hz, peak)
        miss_hz, reach_hz = abs(peaks[peak, HZ] - hz), RESOLUTION_HZ + 1e-3 * hz
        trace[m, LAW_HZ], trace[m, PEAK] = hz, peak if miss_hz < reach_hz else -1
        trace[m, HEIGHT] = peaks[peak, AMPLITUDE] if miss_hz < reach_hz else 0.0
        misses_hz[m] = min(miss_hz, reach_hz)
    for m in range(1, TRACED + 1):
        below, above = trace[m - 1, HEIGHT], trace[m + 1, HEIGHT]
        between = math.sqrt(below * above) + 0.15 * max(below, above)
        trace[m, EXPECTED] = between if m > 2 else max(below, above)
        trace[m, SCATTER_HZ] = (misses_hz[m - 1] + misses_hz[m + 1]) / 2


@kernel
def claim(trace: Array, claimed: Array) -> None:
    """Add a string's share to each of its peaks."""
    for m in range(1, TRACED + 1):
        if trace[m, PEAK] >= 0:
            height = trace[m, HEIGHT]
            claimed[int(trace[m, PEAK])] += min(height, trace[m, EXPECTED]) if m > 1 else height


@kernel
def rival(traces: Array, hz: float) -> tuple[int, int]:
    """The string and the partial most likely to have made a peak at `hz`. There must be a trace."""
    best, most = (0, 1), -1.0
    for string in range(len(traces)):
        m = min(max(int(hz / traces[string, 1, LAW_HZ] + 0.5), 1), TRACED)
        while m > 1 and traces[string, m, LAW_HZ] + traces[string, m - 1, LAW_HZ] > 2 * hz:
            m -= 1
        row = traces[string, m]
        gap = (row[LAW_HZ] - hz) / (RESOLUTION_HZ + row[SCATTER_HZ])
        pull = (row[EXPECTED] + 0.2 * row[HEIGHT] + 1e-9) / (1 + gap * gap) ** 2
        if pull > most:
            best, most = (string, m), pull
    return best


@kernel
def crowding(traces: Array, hz: float) -> float:
    """The height of a partial that lies near enough to pull a peak at `hz`, or else 0."""
    string, m = rival(traces, hz)
    near = abs(traces[string, m, LAW_HZ] - hz) < 2 * RESOLUTION_HZ
    return float(traces[string, m, HEIGHT]) if near else 0.0
