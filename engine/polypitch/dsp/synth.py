"""Synthesized tones: for the demo, the reference tone and the tests."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from polypitch_native.binding import Floats

PLAIN = tuple(1 / number for number in range(1, 11))


def tone(
    hz: float | NDArray[np.float64],
    seconds: float,
    sample_rate: int,
    amplitudes: Sequence[float] = PLAIN,
    fade_s: float = 0.005,
) -> Floats:
    """Harmonics of `hz`, which may be given for each sample, at the RMS of a full-scale sine."""
    count = round(seconds * sample_rate)
    turns = np.cumsum(np.broadcast_to(hz, count)) / sample_rate
    samples = np.zeros(count, np.float32)
    for number, amplitude in enumerate(amplitudes, 1):
        if amplitude and number * np.max(hz) < 0.47 * sample_rate:
            phase = number * turns + 0.13 * number**2  # spread phases keep the peaks low
            samples += amplitude * np.sin(
                (2 * np.pi * (phase - np.floor(phase))).astype(np.float32)
            )
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 1
    gain = np.minimum(1, edge / (1 + fade_s * sample_rate)) / np.linalg.norm(amplitudes)
    return np.asarray(samples * gain, np.float32)
