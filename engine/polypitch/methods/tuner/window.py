"""One of the tuner's two analysis windows: its last two spectra, its peaks and its pitch.

`padding` is the zero-padding factor: the FFT's size divided by the window's length.
"""

import numpy as np

from polypitch_native.framer import PASSBAND, Framer

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, find_peaks
from ...dsp.spectrum import Spectrum, hann
from .background import Background, without_tones
from .detector import detect_pitch
from .history import PEAK_TOLERANCE_BINS

RATE = 16_000
TOP_HZ = PASSBAND * RATE
SILENCE = 1e-5  # a lower amplitude counts as silence
MAX_PEAKS, MIN_PEAK_RATIO = 40, 0.002  # the ratio is to the highest peak
# The pitch in Hz (0 if there is none), its score from 0 to 1, and the highest peak's amplitude.
Detection = tuple[float, float, float]
NO_DETECTION = 0.0, 0.0, 0.0


@kernel
def _detect(
    magnitudes: Array,
    bin_hz: float,
    padding: float,
    min_hz: float,
    tones: Array,
    hum_bands: Array,
    out: Array,
) -> tuple[int, int, float, Detection]:
    """Fill `out[0]` with all the peaks, and `out[1]` with those that are not background `tones`.

    Return the two counts, the highest amplitude of all the peaks, and the detected pitch.
    """
    all_peaks = find_peaks(magnitudes, bin_hz, padding, MIN_PEAK_RATIO, MAX_PEAKS)
    tolerance_hz = PEAK_TOLERANCE_BINS * padding * bin_hz
    peaks = without_tones(all_peaks, tones, tolerance_hz)
    max_of_all, amplitude = _copy_peaks(all_peaks, out[0]), _copy_peaks(peaks, out[1])
    if amplitude < SILENCE:
        return len(all_peaks), 0, max_of_all, NO_DETECTION
    hz, score = detect_pitch(peaks, min_hz, TOP_HZ, tolerance_hz, hum_bands)
    return len(all_peaks), len(peaks), max_of_all, (hz, score, amplitude)


@kernel
def _copy_peaks(peaks: Array, out: Array) -> float:
    """Copy the peaks to the first rows of `out`, and return their highest amplitude."""
    highest = 0.0
    for i in range(len(peaks)):
        highest = max(highest, peaks[i, AMPLITUDE])
        for column in range(3):
            out[i, column] = peaks[i, column]
    return highest


class AnalysisWindow:
    """A Hann window of `length` samples, which detects pitches from `min_hz` up.

    It searches beyond the user's range. Otherwise a note outside that range would be mistaken
    for one inside it.
    """

    def __init__(self, framer: Framer, length: int, fft_size: int, min_hz: float) -> None:
        self._fft = Spectrum(framer, hann(length), fft_size, TOP_HZ)
        self._min_hz = min_hz
        self.length_s, self.padding = length / RATE, fft_size / length
        self.bin_hz = self._fft.bin_hz
        self.magnitudes, self.spectrum = self._fft.magnitudes.array[0], self._fft.complex[0]
        self.previous_spectrum = self.spectrum.copy()
        self._peaks = np.zeros((2, MAX_PEAKS, 3))  # [0] backs `all_peaks`, and [1] backs `peaks`
        self.reset()

    @property
    def all_peaks(self) -> Array:
        """The peaks, including the background tones that `peaks` leaves out."""
        return self._peaks[0, : self._all_count]

    def reset(self) -> None:
        self.spectrum[:] = 0
        # In samples: where the spectrum lies in the stream, and how far after the previous one.
        # Starting a second before the stream makes the first update due at once.
        self.position = self.step = -RATE
        self.peaks, self._all_count = self._peaks[1, :0], 0
        self.max_amplitude = 0.0  # of `all_peaks`
        self.detection: Detection = NO_DETECTION

    def update(self, index: int, position: int, background: Background) -> None:
        """Analyse the framer's frame `index`, at sample `position`. A repeated call is ignored."""
        if position == self.position:
            return
        self.previous_spectrum[:] = self.spectrum
        self.position, self.step = position, position - self.position
        self._fft.update(count=1, first=index)
        self._all_count, count, self.max_amplitude, self.detection = _detect(
            self.magnitudes,
            self.bin_hz,
            self.padding,
            self._min_hz,
            background.tones,
            background.hum_bands,
            self._peaks,
        )
        self.peaks = self._peaks[1, :count]
