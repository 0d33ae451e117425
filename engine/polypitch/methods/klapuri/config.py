"""The salience configuration that the estimators of Klapuri (2006, section 3) share."""

from polypitch_native.binding import Pointer
from polypitch_native.klapuri import paper_constants, salience_config

from ...dsp.spectrum import Spectrum
from ..settings import Settings


def salience_config_for(settings: Settings, spectrum: Spectrum) -> Pointer:
    """Return a `pp_salience_config` with the paper's α and β for this frame length."""
    paper = paper_constants(settings.frame_ms)
    range_hz = settings.lowest_hz, settings.fmax
    return salience_config(spectrum.bins, spectrum.bin_hz, *range_hz, paper.alpha_hz, paper.beta_hz)
