"""The piano roll and the duet tracks, as pyqtgraph plots that share one time axis."""

from .pane import Pane

__all__ = ["Pane"]
