"""The colours of the window, the terminal and the pictures: Okabe and Ito's, safe for all eyes."""

from typing import Any

import numpy as np

BACKGROUND, WHITE_ROW, GRID = "#0d1015", "#151a21", "#2a323e"
TEXT, DIM_TEXT = "#eef1f5", "#97a1b0"
NOTE = "#2fc6a0"
VOICES = ("#56b4e9", "#f0a020")  # lower and upper; also flat and sharp, left and right
WARNING = "#f0e442"
CLIP = "#ff6a3c"


def voice_colour(voice: int | None) -> str:
    return NOTE if voice is None else VOICES[voice % 2]


def brightness(level_db: Any, loudest_db: float) -> Any:
    """How strongly to shade a level, or an array of them, from 0.25 to 1."""
    return np.clip(1 + (level_db - loudest_db) / 40, 0.25, 1)
