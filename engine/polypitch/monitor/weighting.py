"""The A, C and Z frequency weightings of IEC 61672-1, as filters for any sample rate.

Each is an FIR filter with the standard's magnitude response. An IIR filter designed by the bilinear
transform would fall below that response near the Nyquist frequency.
"""

import numpy as np

from polypitch_native.binding import Floats

WEIGHTINGS = ("A", "C", "Z")
F1_HZ, F2_HZ, F3_HZ, F4_HZ = 20.598997, 107.65265, 737.86223, 12194.217  # the poles of annex E
RESPONSE_S = 0.17  # the length of the impulse responses


def _frequency_responses(hz: np.ndarray) -> np.ndarray:
    """Return the complex responses of A and C, before normalisation to 0 dB at 1 kHz.

    The low poles keep their phase, which makes their long response causal. The high poles have
    zero phase.
    """
    s = 1j * hz
    c = (s / (s + F1_HZ)) ** 2 / (1 + (hz / F4_HZ) ** 2)
    return np.array([c * s / (s + F2_HZ) * s / (s + F3_HZ), c])


def _impulse_responses(rate: int) -> np.ndarray:
    """Return one impulse response for each of WEIGHTINGS."""
    taps = round(RESPONSE_S * rate)
    lead = rate // 1000  # a delay of 1 ms leaves room for the high poles' non-causal half
    gains_at_1khz = np.abs(_frequency_responses(np.array([1000.0])))
    gains = _frequency_responses(np.fft.rfftfreq(taps, 1 / rate)) / gains_at_1khz
    # Z is flat, except that it subtracts the recent mean, because a DC offset is not sound.
    z = -np.hanning(taps) / np.hanning(taps).sum()
    z[lead] += 1
    # The discontinuity at the Nyquist frequency rings before and after the main peak. Truncating
    # that ringing abruptly would leak into the bass, so both ends are tapered, each over
    # three quarters of `lead`.
    edge_distance = np.minimum(np.arange(taps), np.arange(taps)[::-1])
    taper = np.sin(np.pi / 2 * np.minimum(edge_distance / (0.75 * lead), 1)) ** 2
    return np.vstack([np.roll(np.fft.irfft(gains, taps), lead, axis=1) * taper, z])


class WeightingFilter:
    """Applies all three weightings to a stream, by overlap-save convolution."""

    def __init__(self, rate: int) -> None:
        self._impulse_responses = _impulse_responses(rate)
        self._spectra: dict[int, np.ndarray] = {}
        self._history: Floats | None = None

    def filter(self, samples: Floats) -> Floats:
        """Return the filtered samples, with one row for each of WEIGHTINGS."""
        overlap = self._impulse_responses.shape[1] - 1
        if self._history is None:  # start from the mean, so that a DC offset causes no transient
            self._history = np.full(overlap, samples.mean(), np.float32)
        joined = np.concatenate([self._history, samples])
        self._history = joined[-overlap:]
        size = 1 << (len(joined) - 1).bit_length()  # the next power of two
        if size not in self._spectra:
            self._spectra[size] = np.fft.rfft(self._impulse_responses, size).astype(np.complex64)
        filtered = np.fft.irfft(np.fft.rfft(joined, size) * self._spectra[size], size)
        return np.asarray(filtered[:, overlap : len(joined)], np.float32)
