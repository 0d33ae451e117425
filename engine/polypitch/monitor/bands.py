"""Third-octave band analysis, with the base-ten centre frequencies of IEC 61260-1.

Band n is centred on 10 ** (n / 10) Hz. Powers are relative to that of a full-scale sine.
"""

import math

import numpy as np

from polypitch_native.binding import Floats

from ..dsp.spectrum import hann

LOWEST_BAND, HIGHEST_BAND = 13, 43  # 20 Hz and 20 kHz
# The standard's rounded centre frequencies within one decade.
NOMINAL_MANTISSAS = (1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8)
# Each tier of bands has its own FFT, given here as (first band, window length in seconds).
# Low bands need long windows, because a sine's main lobe of four bins must fit within a band.
TIERS = ((LOWEST_BAND, 1.0), (19, 0.32), (25, 0.08))
LONGEST_S = TIERS[0][1]  # the window of the lowest tier


def band_at(hz: float) -> int:
    """Return the number of the band that contains this frequency."""
    return round(10 * math.log10(hz))


def band_name(band: int) -> str:
    """Return the band's nominal centre frequency as text, such as "2.5 kHz"."""
    hz = NOMINAL_MANTISSAS[band % 10] * 10 ** (band // 10)
    return f"{hz / 1000:g} kHz" if hz >= 1000 else f"{hz:g} Hz"


class Bands:
    """Measures the bands from 20 Hz up that lie wholly below the Nyquist frequency."""

    def __init__(self, rate: int) -> None:
        end = min(band_at(rate / 2), HIGHEST_BAND + 1)
        ends = [*(first for first, _ in TIERS[1:]), end]
        # Each tier has a window, and the edges of its bands in FFT bins.
        self._tiers = []
        for (first, window_s), last in zip(TIERS, ends, strict=True):
            edges_hz = 10 ** ((np.arange(first, last + 1) - 0.5) / 10)
            self._tiers.append((hann(round(window_s * rate)), edges_hz * window_s))
        # For each tier, the stream position of its latest FFT and the resulting powers.
        self._latest = [(-math.inf, np.zeros(0))] * len(TIERS)

    def powers(self, samples: Floats, position: int) -> np.ndarray:
        """Return each band's power. `samples` last at least LONGEST_S, and end at `position`."""
        for tier, (window, edges) in enumerate(self._tiers):
            # Windows that overlap by more than 7/8 would give nearly the same result.
            if position - self._latest[tier][0] >= len(window) / 8:
                self._latest[tier] = position, _band_powers(samples[-len(window) :], window, edges)
        return np.concatenate([powers for _, powers in self._latest])


def _band_powers(samples: Floats, window: Floats, edges: np.ndarray) -> np.ndarray:
    """Return the power between each pair of neighbouring `edges`, which are in FFT bins.

    A bin that straddles an edge is split between the bands, or pink noise would not measure flat.
    """
    spectrum = np.fft.rfft((samples - samples.mean()) * window)[: int(edges[-1]) + 2]
    cumulative = np.cumsum(np.abs(spectrum) ** 2, dtype=float)
    # A Hann window's mean square is 3/8. The 4 is 2 for the negative frequencies, times 2 to give a
    # full-scale sine a power of 1.
    scale = 4 / (3 / 8 * len(window) ** 2)
    at_edges = np.interp(edges, np.arange(len(cumulative)) + 0.5, cumulative)
    return np.asarray(np.diff(at_edges) * scale)
