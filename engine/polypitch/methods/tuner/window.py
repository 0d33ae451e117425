"""One window's newest spectrum, the one before it, and the note that it shows."""

import numpy as np

from polypitch_native.framer import PASSBAND, Framer

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, find_peaks
from ...dsp.spectrum import Spectrum, hann
from .background import without_lines
from .detector import find_note

RATE = 16_000
TOP_HZ = PASSBAND * RATE
SILENCE = 1e-5
MAX_PEAKS = 40
Found = tuple[float, float, float]  # Hz, score, and the amplitude of the loudest peak


@kernel
def _look(
    magnitudes: Array, bin_hz: float, padding: float, lowest_hz: float, lines: Array, out: Array
) -> tuple[int, int, float, Found]:
    """Fills `out` with the peaks, with and without the room's lines, and returns their counts
    and the height of the loudest of all.
    """
    heard = find_peaks(magnitudes, bin_hz, padding, 0.002, MAX_PEAKS)
    slack_hz = 0.2 * padding * bin_hz
    peaks = without_lines(heard, lines, slack_hz)
    loudest = of_all = 0.0
    for column in range(3):
        for i in range(len(heard)):
            out[0, i, column], of_all = heard[i, column], max(of_all, heard[i, AMPLITUDE])
        for i in range(len(peaks)):
            out[1, i, column], loudest = peaks[i, column], max(loudest, peaks[i, AMPLITUDE])
    if loudest < SILENCE:
        return len(heard), 0, of_all, (0.0, 0.0, 0.0)
    hz, score = find_note(peaks, lowest_hz, TOP_HZ, slack_hz)
    return len(heard), len(peaks), of_all, (hz, score, loudest)


class AnalysisWindow:
    """It searches beyond the range, or a note out there would pass for one inside."""

    def __init__(self, framer: Framer, length: int, size: int, lowest_hz: float) -> None:
        self.spectrum = Spectrum(framer, hann(length), size, TOP_HZ)
        self.seconds, self.padding, self._lowest_hz = length / RATE, size / length, lowest_hz
        self.magnitudes, self.now = self.spectrum.magnitudes.array[0], self.spectrum.complex[0]
        self.before, self.bin_hz = self.now.copy(), self.spectrum.bin_hz
        self._peaks = np.zeros((2, MAX_PEAKS, 3))
        self.reset()

    @property
    def heard(self) -> Array:
        """Its peaks, with the room's lines."""
        return self._peaks[0, : self._heard]

    def reset(self) -> None:
        self.now[:] = 0
        self.position = self.step = -RATE  # in samples: of the spectrum, and since the one before
        self.peaks, self._heard = self._peaks[1, :0], 0
        self.loudest = 0.0
        self.found: Found = 0.0, 0.0, 0.0

    def look(self, frame: int, position: int, lines: Array) -> None:
        if position != self.position:
            self.before[:] = self.now
            self.position, self.step = position, position - self.position
            self.spectrum.update(1, frame)
            self._heard, count, self.loudest, self.found = _look(
                self.magnitudes, self.bin_hz, self.padding, self._lowest_hz, lines, self._peaks
            )
            self.peaks = self._peaks[1, :count]
