"""The A, C and Z frequency weightings of IEC 61672-1, as filters for any sample rate.

Each is a FIR filter with the standard's own magnitude, as a bilinear transform sags near Nyquist.
"""

import numpy as np

from polypitch_native.binding import Floats

WEIGHTINGS = ("A", "C", "Z")
F1_HZ, F2_HZ, F3_HZ, F4_HZ = 20.598997, 107.65265, 737.86223, 12194.217  # the poles of annex E
RESPONSE_S = 0.17


def _gains(hz: np.ndarray) -> np.ndarray:
    """Of A and C, not yet normalised. Only the low poles keep their phase, which makes it causal."""
    s = 1j * hz
    c = (s / (s + F1_HZ)) ** 2 / (1 + (hz / F4_HZ) ** 2)
    return np.array([c * s / (s + F2_HZ) * s / (s + F3_HZ), c])


def _responses(rate: int) -> np.ndarray:
    taps, lead = round(RESPONSE_S * rate), rate // 1000  # room for the high poles' half
    gains = _gains(np.fft.rfftfreq(taps, 1 / rate)) / np.abs(_gains(np.array([1000.0])))
    # Z takes off the recent mean, as an offset is no sound.
    z = -np.hanning(taps) / np.hanning(taps).sum()
    z[lead] += 1
    # The step at Nyquist rings on both sides. Cut off short, that would leak into the bass.
    ends = np.minimum(np.arange(taps), np.arange(taps)[::-1])
    taper = np.sin(np.pi / 2 * np.minimum(ends / (0.75 * lead), 1)) ** 2
    return np.vstack([np.roll(np.fft.irfft(gains, taps), lead, axis=1) * taper, z])


class Weighter:
    """All three at once, by overlap-save."""

    def __init__(self, rate: int) -> None:
        self._responses = _responses(rate)
        self._spectra: dict[int, np.ndarray] = {}
        self._past: Floats | None = None

    def filter(self, samples: Floats) -> Floats:
        """A row for each of WEIGHTINGS."""
        kept = self._responses.shape[1] - 1
        if self._past is None:  # as if an offset had always been there
            self._past = np.full(kept, samples.mean(), np.float32)
        joined = np.concatenate([self._past, samples])
        self._past, size = joined[-kept:], 1 << (len(joined) - 1).bit_length()
        if size not in self._spectra:
            self._spectra[size] = np.fft.rfft(self._responses, size).astype(np.complex64)
        filtered = np.fft.irfft(np.fft.rfft(joined, size) * self._spectra[size], size)
        return np.asarray(filtered[:, kept : len(joined)], np.float32)
