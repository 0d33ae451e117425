"""What Klapuri's three estimators share (2006, section 3)."""

from polypitch_native.binding import Pointer
from polypitch_native.klapuri import constants, salience_config

from ...dsp.spectrum import Spectrum
from ..settings import Settings


def salience_for(settings: Settings, spectrum: Spectrum) -> Pointer:
    paper = constants(settings.frame_ms)
    return salience_config(
        spectrum.bins,
        spectrum.bin_hz,
        settings.lowest_hz,
        settings.fmax,
        paper.alpha_hz,
        paper.beta_hz,
    )
