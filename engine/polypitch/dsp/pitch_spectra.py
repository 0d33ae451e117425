"""The columns of a spectrogram whose bins are evenly spaced in pitch."""

import numpy as np
from numpy.typing import NDArray

from polypitch_native.binding import Floats
from polypitch_native.framer import Framer

from .log_axis import LogAxis
from .spectrum import Spectrum, hann

Columns = NDArray[np.uint8]  # a row of BINS levels for each HOP_S

RATE, HOP_S = 12_000, 0.02
# The bins are 20 cents apart, and run from below A0 to above C8.
BINS_PER_OCTAVE, BINS, LOWEST_HZ = 60, 450, 440 * 2 ** (-50 / 12)
BINS_HZ = LOWEST_HZ * 2 ** (np.arange(BINS) / BINS_PER_OCTAVE)
FLOOR_DB, STEPS_PER_DB = -120.0, 2  # a stored level counts these steps up from this level in dBFS
# Low partials lie close together in Hz, and need a long window. High ones move further in Hz, and
# need a short one. The lengths are in samples, and one spectrum fades into the other between two
# frequencies.
LONG_WINDOW, SHORT_WINDOW, PADDING = 2048, 1024, 4
CROSSOVER_HZ = 250.0, 400.0
# Each magnitude is multiplied by this power of its ratio to the largest one near by. That halves
# the width of a partial, which would cover four keys in the bass, and leaves its peak as it is.
SHARPENING = 3


class _Resolution:
    """The sharpened spectra of one window length, at the first `bins` of BINS_HZ."""

    def __init__(self, framer: Framer, length: int, bins: int) -> None:
        size = PADDING * length
        edges_hz = LOWEST_HZ * 2 ** ((np.arange(bins + 1) - 0.5) / BINS_PER_OCTAVE)
        self._axis = LogAxis(edges_hz, RATE / size)
        # A window ends with the frame, so zeros after it move it back to the frame's centre.
        window = np.pad(hann(length), (0, (LONG_WINDOW - length) // 2))
        self._spectrum = Spectrum(framer, window, size, (self._axis.bins + 1) * RATE / size)

    def magnitudes(self, count: int) -> Floats:
        self._spectrum.update(count)
        magnitudes = self._spectrum.magnitudes.array[:count]
        # Find the largest within 7 bins, which is just under the half-width of the main lobe.
        largest = magnitudes + np.float32(1e-9)
        for shift in (1, 2, 4):
            np.maximum(largest[:, shift:], largest[:, :-shift], out=largest[:, shift:])
            np.maximum(largest[:, :-shift], largest[:, shift:], out=largest[:, :-shift])
        return self._axis.resample(magnitudes * (magnitudes / largest) ** SHARPENING)


class PitchSpectra:
    """Mixes a stream to mono and turns it into columns. Column n is centred on n * HOP_S."""

    def __init__(self, sample_rate: int, channels: int) -> None:
        half = LONG_WINDOW // 2
        self._framer = Framer(
            sample_rate, channels, rate=RATE, hop_s=HOP_S, before=half, after=half
        )
        low_hz = BINS_HZ[CROSSOVER_HZ[1] > BINS_HZ]
        self._long_shares = np.interp(low_hz, CROSSOVER_HZ, (1, 0)).astype(np.float32)
        self._long = _Resolution(self._framer, LONG_WINDOW, len(low_hz))
        self._short = _Resolution(self._framer, SHORT_WINDOW, BINS)

    def push(self, samples: Floats) -> Columns:
        """Take a block of shape (samples, channels), and return the columns that it completes."""
        pieces = [np.zeros((0, BINS), np.float32)]
        for block in self._framer.split_block(np.ascontiguousarray(samples)):
            if count := self._framer.push(block):
                pieces.append(magnitudes := self._short.magnitudes(count))
                low = magnitudes[:, : len(self._long_shares)]
                low += self._long_shares * (self._long.magnitudes(count) - low)
        levels_db = 20 * np.log10(np.maximum(np.concatenate(pieces), 1e-9))
        return np.asarray(np.clip(STEPS_PER_DB * (levels_db - FLOOR_DB) + 0.5, 0, 255), np.uint8)
