"""The full-screen stage view, which shows either the chords or one voice."""

from .pane import Pane

__all__ = ["Pane"]
