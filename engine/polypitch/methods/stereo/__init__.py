"""Multiple pitches in a panned mixture, by a codebook (Hansen, Jensen and Christensen)."""

import math

import numpy as np

from polypitch_native.binding import SharedArray
from polypitch_native.framer import MAX_FRAMES
from polypitch_native.postfilter import VALUES

from ...dsp.jit import Array
from ...errors import SettingError
from ...frame import Pitch
from ..settings import Settings
from ..spectral import SpectralMethod
from .codebook import DEFAULT_PATH, read_codebook
from .panning import CENTRE, PanFinder, checked_panning
from .sources import GRID_STEP, propose, steering


def as_book(entries: Array) -> Array:
    """The entries in the layout that `fit_source` reads."""
    inverse_energy = 1 / np.maximum(np.cumsum(entries.T**2, axis=0), 1e-9)
    return np.ascontiguousarray(np.stack([entries.T, inverse_energy]), np.float32)


class Estimator(SpectralMethod):
    def __init__(self, settings: Settings) -> None:
        if settings.channels > 2:
            raise SettingError(
                f"stereo takes 1 or 2 channels, not {settings.channels}. Choose one."
            )
        super().__init__(settings, settings.channels)
        given, bin_hz = settings.extras.get("panning"), self.spectrum.bin_hz
        self._pans = CENTRE if given is None else checked_panning(given)
        blind = given is None and settings.channels == 2
        self._finder = PanFinder(settings.hop_ms / 1000, bin_hz) if blind else None
        self._steer(self._pans if settings.channels == 2 else CENTRE)
        self._book = as_book(read_codebook(settings.extras.get("codebook", DEFAULT_PATH)))
        steps = math.ceil(math.log(settings.fmax / settings.lowest_hz, GRID_STEP))
        self._grid = np.geomspace(settings.lowest_hz, settings.fmax, steps) / bin_hz
        self._to_centre = np.resize(np.array([1, 1j, -1, -1j], np.complex64), self.spectrum.bins)
        self.postfilter_spectra = SharedArray(MAX_FRAMES, self.spectrum.bins)
        self.propose(1)  # compiles
        self.reset()

    def propose(self, count: int) -> None:
        channels, spectrum = self.settings.channels, self.spectrum
        for frame in range(count):
            rows = slice(frame * channels, (frame + 1) * channels)
            mixture = spectrum.complex[rows, : spectrum.bins] * self._to_centre
            self.postfilter_spectra.array[frame] = np.hypot.reduce(spectrum.magnitudes.array[rows])
            if self._finder:
                pans = self._finder.update(mixture, self.postfilter_spectra.array[frame])
                if pans is not self._pans:
                    self._steer(pans)
            propose(
                mixture, self._gains, self._angles_deg, self._grid, self._book, spectrum.bin_hz,
                self.settings.polyphony or 0, self.candidates.array[frame],
            )  # fmt: skip

    def make_pitches(self, values: list[float]) -> tuple[Pitch, ...]:
        rows = (values[at : at + VALUES] for at in range(0, len(values), VALUES))
        return tuple(
            Pitch(hz, sure, db, None, 45.0 if math.isnan(pan) else pan, attack)
            for hz, sure, db, pan, attack in rows
        )

    def reset(self) -> None:
        super().reset()
        if self._finder:
            self._finder.reset()

    def _steer(self, pans: Array) -> None:
        self._pans, self._angles_deg = pans, np.degrees(pans[:, 0])
        self._gains = steering(
            pans, self.settings.channels, self.spectrum.bins, self.spectrum.bin_hz
        )
