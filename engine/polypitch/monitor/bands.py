"""Third-octave bands, with the base-ten centres of IEC 61260-1. Powers are of a full-scale sine."""

import math

import numpy as np

from polypitch_native.binding import Floats

from ..dsp.spectrum import hann

LOWEST, HIGHEST = 13, 43  # band n lies at 10 ** (n / 10) Hz: from 20 Hz to 20 kHz
NOMINAL = (1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8)
# The first band and the window of each tier. A sine's main lobe, four bins, must fit in a band.
TIERS = ((LOWEST, 1.0), (19, 0.32), (25, 0.08))
LONGEST_S = TIERS[0][1]


def band_at(hz: float) -> int:
    return round(10 * math.log10(hz))


def band_name(band: int) -> str:
    hz = NOMINAL[band % 10] * 10 ** (band // 10)
    return f"{hz / 1000:g} kHz" if hz >= 1000 else f"{hz:g} Hz"


class Bands:
    """Those from LOWEST that lie wholly under the Nyquist frequency."""

    def __init__(self, rate: int) -> None:
        end = min(band_at(rate / 2), HIGHEST + 1)
        ends = [*(first for first, _ in TIERS[1:]), end]
        self._tiers = [
            (hann(round(span_s * rate)), 10 ** ((np.arange(first, last + 1) - 0.5) / 10) * span_s)
            for (first, span_s), last in zip(TIERS, ends, strict=True)
        ]
        self._latest = [(-math.inf, np.zeros(0))] * len(TIERS)  # of each tier: where, and what

    def powers(self, samples: Floats, position: int) -> np.ndarray:
        """Of at least LONGEST_S of samples, which end at this position in the stream."""
        for tier, (window, edges) in enumerate(self._tiers):
            if position - self._latest[tier][0] >= len(window) / 8:  # sooner tells nothing new
                self._latest[tier] = position, _between(samples[-len(window) :], window, edges)
        return np.concatenate([powers for _, powers in self._latest])


def _between(samples: Floats, window: Floats, edges: np.ndarray) -> np.ndarray:
    """A bin on an edge is shared out, or pink noise would not read flat."""
    spectrum = np.fft.rfft((samples - samples.mean()) * window)[: int(edges[-1]) + 2]
    below = np.cumsum(np.abs(spectrum) ** 2, dtype=float)
    scale = 4 / (3 / 8 * len(window) ** 2)  # a Hann window's mean square is 3/8
    return np.asarray(np.diff(np.interp(edges, np.arange(len(below)) + 0.5, below)) * scale)
