"""Multiple pitches in a panned mixture, by a codebook approach (Hansen, Jensen and Christensen).

`panning` supplies the pan positions, `codebook` the likely amplitudes of a note's harmonics, and
`sources` fits harmonic sources to each frame with both.
"""

import math

import numpy as np

from polypitch_native.binding import SharedArray
from polypitch_native.framer import MAX_FRAMES
from polypitch_native.postfilter import TAG, VALUES

from ...dsp.jit import Array
from ...dsp.spectrum import centre_phase
from ...errors import SettingError
from ...frame import Pitch
from ..settings import Settings
from ..spectral import SpectralMethod
from .codebook import DEFAULT_PATH, read_codebook
from .panning import ANGLE, CENTRE, PanEstimator, checked_panning
from .sources import GRID_STEP, SearchSpace, codebook_tables, propose, steering


class Estimator(SpectralMethod):
    """The `stereo` method. Unless the pans are given, it estimates them from a stereo input."""

    def __init__(self, settings: Settings) -> None:
        channels = settings.channels
        if channels > 2:
            raise SettingError(f"stereo takes 1 or 2 channels, not {channels}. Choose one.")
        super().__init__(settings, channels)
        given, bin_hz = settings.extras.get("panning"), self.spectrum.bin_hz
        pans = CENTRE if given is None else checked_panning(given)
        blind = given is None and channels == 2  # the pans must be estimated
        self._pan_estimator = PanEstimator(settings.hop_ms / 1000, bin_hz) if blind else None
        self._book = codebook_tables(read_codebook(settings.extras.get("codebook", DEFAULT_PATH)))
        steps = math.ceil(math.log(settings.fmax / settings.lowest_hz, GRID_STEP))
        self._grid = np.geomspace(settings.lowest_hz, settings.fmax, steps) / bin_hz
        self._set_pans(pans if channels == 2 else CENTRE)
        self._centre_phase = centre_phase(self.spectrum.bins)
        self.postfilter_spectra = SharedArray(MAX_FRAMES, self.spectrum.bins)
        self.propose(1)  # Compile the kernels before any audio arrives.
        self.reset()

    def propose(self, count: int) -> None:
        channels, spectrum = self.settings.channels, self.spectrum
        polyphony = self.settings.polyphony or 0
        for frame in range(count):
            rows = slice(frame * channels, (frame + 1) * channels)
            mixture = spectrum.complex[rows, : spectrum.bins] * self._centre_phase
            self.postfilter_spectra.array[frame] = np.hypot.reduce(spectrum.magnitudes.array[rows])
            if self._pan_estimator:
                pans = self._pan_estimator.update(mixture, self.postfilter_spectra.array[frame])
                # The estimator returns the same array until it fits the pans again.
                if pans is not self._pans:
                    self._set_pans(pans)
            out = self.candidates.array[frame]
            propose(mixture, self._space, self._angles_deg, spectrum.bin_hz, polyphony, out)

    def make_pitches(self, values: list[float]) -> tuple[Pitch, ...]:
        """Build the pitches with their candidates' tags as pan angles, or else 45°, the centre."""
        pitches = super().make_pitches(values)
        for pitch, pan_deg in zip(pitches, values[TAG::VALUES], strict=True):
            pitch.pan_deg = 45.0 if math.isnan(pan_deg) else pan_deg
        return pitches

    def reset(self) -> None:
        super().reset()
        if self._pan_estimator:
            self._pan_estimator.reset()

    def _set_pans(self, pans: Array) -> None:
        self._pans, self._angles_deg = pans, np.degrees(pans[:, ANGLE])
        gains = steering(pans, self.settings.channels, self.spectrum.bins, self.spectrum.bin_hz)
        self._space = SearchSpace(gains, self._grid, self._book)
