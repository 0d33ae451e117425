"""Records a note's partials in each frame, in a ring buffer indexed [frame, partial, column].

A second ring buffer, the contour, holds each frame's own pitch and power.

`padding` is the zero-padding factor: the FFT's size divided by the window's length.
"""

import math

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, hann_transform, nearest_peak

PARTIALS = 10
# The first five columns describe the spectral peak that is nearest to the partial. REAL and
# IMAGINARY are the phasor at the partial's last measured frequency, whether a peak is there or not.
FREQUENCY, MAGNITUDE, LOG_MAGNITUDE, NOISE, IS_PEAK, REAL, IMAGINARY, COLUMNS = range(8)
PITCH, POWER = range(2)  # the contour's columns
CENTS = 1200 / math.log(2)  # multiplies a small relative change of frequency to give cents
PEAK_TOLERANCE_BINS = 0.2  # the error allowed in a peak's frequency, in bins without zero padding
VIBRATO_CYCLE_S = 0.25  # long enough for a whole cycle of any vibrato
ONSET_RISE_S, ONSET_LOOKBACK_S = 0.05, 0.4  # how long an attack takes; how far back it is compared


@kernel
def _refine_hz(spectrum: Array, previous: Array, hz: float, bin_hz: float, step_s: float) -> float:
    """Correct `hz` by its phase advance between two spectra, unless that moves it by two bins."""
    k = min(int(hz / bin_hz + 0.5), len(spectrum) - 1)
    advance = complex(spectrum[k]) * complex(previous[k]).conjugate()
    extra_cycles = math.atan2(advance.imag, advance.real) / (2 * math.pi) - hz * step_s
    correction_hz = (extra_cycles - math.floor(extra_cycles + 0.5)) / step_s
    return hz + (correction_hz if abs(correction_hz) < 2 * bin_hz else 0.0)


@kernel
def _record_peaks(
    row: Array, spectrum: Array, peaks: Array, bin_hz: float, padding: float, f0_hz: float
) -> None:
    """Record the peak nearest to each partial, or else the bin where the partial should be."""
    tolerance_hz = PEAK_TOLERANCE_BINS * padding * bin_hz
    peak, expected_hz = 0, 0.0
    for i in range(PARTIALS):
        expected_hz += f0_hz
        is_peak, floor = False, 1e-9
        if len(peaks):
            peak = nearest_peak(peaks, expected_hz, peak)
            # Allow 2.5% of the frequency too, but at most a fifth of the partials' spacing.
            max_miss_hz = min(0.2 * f0_hz, tolerance_hz + 0.025 * expected_hz)
            is_peak, floor = abs(peaks[peak, HZ] - expected_hz) <= max_miss_hz, peaks[peak, FLOOR]
        if is_peak:
            hz, magnitude = peaks[peak, HZ], peaks[peak, AMPLITUDE]
            # A peak 20 dB above the noise moves the expected series half way to itself.
            if magnitude > 10 * floor:
                expected_hz += 0.5 * (hz - expected_hz)
        else:
            k = min(int(expected_hz / bin_hz + 0.5), len(spectrum) - 1)
            hz, magnitude = expected_hz, abs(complex(spectrum[k]))
        row[i, FREQUENCY], row[i, NOISE], row[i, IS_PEAK] = hz, floor, is_peak
        row[i, MAGNITUDE], row[i, LOG_MAGNITUDE] = magnitude, math.log(magnitude + 1e-12)


@kernel
def _record_phasors(
    row: Array,
    spectrum: Array,
    partials_hz: Array,
    bin_hz: float,
    padding: float,
    rounding_s: float,
) -> None:
    """Record the phasors. Their phase is that at the window's centre, which a lobe's bins share."""
    for i in range(PARTIALS):
        k = min(int(partials_hz[i] / bin_hz + 0.5), len(spectrum) - 1)
        # Two phase corrections. The first moves the time origin from the window's start to its
        # centre. The second goes back by `rounding_s`, to the frame's exact time.
        angle = math.pi * (k / padding - 2 * partials_hz[i] * rounding_s)
        # The window's response at the partial's distance from bin k, which is divided out.
        gain = hann_transform(min(abs(partials_hz[i] / bin_hz - k), 1.0) / padding)
        phasor = complex(spectrum[k]) * complex(math.cos(angle), math.sin(angle)) / gain
        row[i, REAL], row[i, IMAGINARY] = phasor.real, phasor.imag


@kernel
def _vibrato_cents(contour: Array, newest: int, span: int) -> float:
    """Return half of how far the pitch has both risen and fallen in each of the last two spans."""
    swing = 1e9
    for first in (0, span):
        low_hz, high_hz = 1e9, 0.0
        rise = fall = 0.0
        for back in range(first, first + span + 1):
            hz = contour[(newest - back) % len(contour), PITCH]
            low_hz, high_hz = min(low_hz, hz), max(high_hz, hz)
            rise, fall = max(rise, hz / low_hz - 1), max(fall, high_hz / hz - 1)
        swing = min(swing, rise, fall)
    return CENTS * swing / 2


@kernel
def record_frame(
    history: Array,
    contour: Array,
    frame: int,
    spectrum: Array,
    previous_spectrum: Array,
    peaks: Array,
    partials_hz: Array,
    bin_hz: float,
    padding: float,
    step_s: float,
    rounding_s: float,
    hop_s: float,
    detected_hz: float,
    tracked_hz: float,
) -> tuple[float, int, float, float]:
    """Add frame number `frame` to the history and the contour.

    `step_s` is the time between the two spectra. `rounding_s` is how much later the frame lies for
    having been rounded to a whole sample. `detected_hz` is 0 if the detector missed the note.

    Return the partials' power, how many of them are peaks, the earlier power, and the vibrato's
    depth in cents. The earlier power is the highest from ONSET_LOOKBACK_S to ONSET_RISE_S ago, and
    the caller takes a large rise over it for an attack. If no power was recorded then, as for a
    new note, it is infinite instead of 0, so that the note's first frames are not all attacks.
    """
    at = frame % len(history)
    row = history[at]
    _record_peaks(row, spectrum, peaks, bin_hz, padding, detected_hz or tracked_hz)
    _record_phasors(row, spectrum, partials_hz, bin_hz, padding, rounding_s)
    power = weighted_hz = earlier_power = 0.0
    peak_count = 0
    for i in range(PARTIALS):
        hz = _refine_hz(spectrum, previous_spectrum, row[i, FREQUENCY], bin_hz, step_s)
        row[i, FREQUENCY] = hz
        if row[i, IS_PEAK]:
            peak_count += 1
            power += row[i, MAGNITUDE] ** 2
            weighted_hz += row[i, MAGNITUDE] ** 2 * hz / (i + 1)
    contour[at, PITCH] = weighted_hz / power if detected_hz and power else contour[at - 1, PITCH]
    contour[at, POWER] = power
    for back in range(math.ceil(ONSET_RISE_S / hop_s), math.ceil(ONSET_LOOKBACK_S / hop_s)):
        earlier_power = max(earlier_power, contour[at - back, POWER])
    vibrato_cents = _vibrato_cents(contour, at, math.ceil(VIBRATO_CYCLE_S / hop_s))
    return power, peak_count, earlier_power or math.inf, vibrato_cents
