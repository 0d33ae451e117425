"""The monitor view: meters, sound level, spectrum, spectrogram, frequency bands and warnings."""

from .pane import Pane

__all__ = ["Pane"]
