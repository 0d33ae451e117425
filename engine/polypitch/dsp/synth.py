"""Synthesized tones for the demo, the evaluation scripts and the tests."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from polypitch_native.binding import Floats

SAWTOOTH = tuple(1 / number for number in range(1, 11))  # the first ten harmonics


def tone(
    hz: float | NDArray[np.float64],
    seconds: float,
    sample_rate: int,
    amplitudes: Sequence[float] = SAWTOOTH,
    fade_s: float = 0.005,
) -> Floats:
    """Return a harmonic tone with the RMS level of a full-scale sine.

    `hz` is one frequency, or one for each sample. `amplitudes` are the harmonics' relative
    amplitudes. Harmonics near or above the Nyquist frequency are left out.
    """
    count = round(seconds * sample_rate)
    cycles = np.cumsum(np.broadcast_to(hz, count)) / sample_rate
    samples = np.zeros(count, np.float32)
    for number, amplitude in enumerate(amplitudes, 1):
        # The limit is 94% of the Nyquist frequency.
        if amplitude and number * np.max(hz) < 0.47 * sample_rate:
            # Spreading the harmonics' phases keeps the waveform's peaks low.
            phase = number * cycles + 0.13 * number**2
            radians = 2 * np.pi * (phase - np.floor(phase))
            samples += amplitude * np.sin(radians.astype(np.float32))
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 1
    gain = np.minimum(1, edge / (1 + fade_s * sample_rate)) / np.linalg.norm(amplitudes)
    return np.asarray(samples * gain, np.float32)
