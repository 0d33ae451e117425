"""What is kept of each partial in each frame: a ring of (frame, partial, quantity)."""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, lobe, nearest

PARTIALS = 10
# The first five follow the nearest peak. The phasor is taken where the partial is known to be.
FREQUENCY, HEIGHT, LOG_HEIGHT, NOISE, IS_PEAK, REAL, IMAGINARY = range(QUANTITIES := 7)
CENTS = 1200 / math.log(2)  # in a relative change of 1, while it is small
SWING_S = 0.25  # holds a whole cycle of any vibrato
RISE_S, RECALL_S = 0.05, 0.4  # how long a stroke takes, and how far back it is compared


@kernel
def _record_peaks(
    row: Array,
    spectrum: Array,
    before: Array,
    peaks: Array,
    bin_hz: float,
    step_s: float,
    f0_hz: float,
    slack_hz: float,
) -> tuple[float, float]:
    """Each partial's frequency over the last hop. Returns their power, and their pitch in Hz."""
    power, peak, expected_hz, total_hz, trust = 0.0, 0, 0.0, 0.0, 1e-30
    for i in range(PARTIALS):
        expected_hz += f0_hz
        hz, is_peak, floor = expected_hz, False, 1e-9
        if len(peaks):
            peak = nearest(peaks, expected_hz, peak)
            reach_hz = min(0.2 * f0_hz, slack_hz + 0.025 * expected_hz)
            is_peak, floor = abs(peaks[peak, HZ] - expected_hz) <= reach_hz, peaks[peak, FLOOR]
            hz = peaks[peak, HZ] if is_peak else expected_hz
        k = min(int(hz / bin_hz + 0.5), len(spectrum) - 1)
        advance = complex(spectrum[k]) * complex(before[k]).conjugate()
        surplus = math.atan2(advance.imag, advance.real) / (2 * math.pi) - hz * step_s
        correction_hz = (surplus - np.floor(surplus + 0.5)) / step_s
        height = peaks[peak, AMPLITUDE] if is_peak else abs(complex(spectrum[k]))
        row[i, FREQUENCY] = hz + (correction_hz if abs(correction_hz) < 2 * bin_hz else 0.0)
        row[i, HEIGHT], row[i, LOG_HEIGHT] = height, math.log(height + 1e-12)
        row[i, NOISE], row[i, IS_PEAK] = floor, is_peak
        if is_peak:
            power += height**2
            expected_hz += 0.5 * (hz - expected_hz) * (height > 10 * floor)
            total_hz += height**2 * row[i, FREQUENCY] / (i + 1)
            trust += height**2
    return power, total_hz / trust


@kernel
def _record_phasors(
    row: Array, spectrum: Array, partials_hz: Array, bin_hz: float, padding: float, late_s: float
) -> None:
    """With their phase at the window's centre, so that it is the same in every bin of a lobe.

    `late_s` is how far rounding to a sample has moved the frame.
    """
    for i in range(PARTIALS):
        k = min(int(partials_hz[i] / bin_hz + 0.5), len(spectrum) - 1)
        angle = math.pi * (k / padding - 2 * partials_hz[i] * late_s)
        gain = lobe(min(abs(partials_hz[i] / bin_hz - k), 1.0) / padding)
        phasor = complex(spectrum[k]) * complex(math.cos(angle), math.sin(angle)) / gain
        row[i, REAL], row[i, IMAGINARY] = phasor.real, phasor.imag


@kernel
def _swing_cents(course: Array, newest: int, count: int) -> float:
    """Half of how far the pitch has gone both up and down, in each of the last two stretches."""
    least = 1e9
    for stretch in range(2):
        low, high, rise, fall = 1e9, 0.0, 0.0, 0.0
        for back in range(stretch * count, (stretch + 1) * count + 1):
            hz = course[(newest - back) % len(course), 0]
            low, high = min(low, hz), max(high, hz)
            rise, fall = max(rise, hz / low - 1), max(fall, high / hz - 1)
        least = min(least, rise, fall)
    return CENTS * least / 2


@kernel
def record(
    trail: Array,
    course: Array,
    frame: int,
    spectrum: Array,
    before: Array,
    peaks: Array,
    partials_hz: Array,
    bin_hz: float,
    padding: float,
    step_s: float,
    late_s: float,
    hop_s: float,
    seen_hz: float,
    known_hz: float,
) -> tuple[float, int, float, float]:
    """Add a frame to the trail, and its pitch and power to the ring `course`.

    Returns its power, how many partials are peaks, the highest power of late, and the swing.
    """
    at, slack_hz = frame % len(trail), 0.2 * padding * bin_hz
    row, f0_hz = trail[at], seen_hz or known_hz
    power, own_hz = _record_peaks(row, spectrum, before, peaks, bin_hz, step_s, f0_hz, slack_hz)
    _record_phasors(row, spectrum, partials_hz, bin_hz, padding, late_s)
    course[at, 0], course[at, 1] = own_hz if seen_hz and own_hz else course[at - 1, 0], power
    highest, partials = 0.0, 0
    for back in range(math.ceil(RISE_S / hop_s), math.ceil(RECALL_S / hop_s)):
        highest = max(highest, course[at - back, 1])
    for i in range(PARTIALS):
        partials += row[i, IS_PEAK] > 0
    swing_cents = _swing_cents(course, at, math.ceil(SWING_S / hop_s))
    return power, partials, highest or math.inf, swing_cents
