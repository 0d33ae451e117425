"""The colours of the window, the terminal and the pictures.

They follow Okabe and Ito's palette, which colour-blind people can tell apart.
"""

from typing import Any

import numpy as np

BACKGROUND, WHITE_ROW, GRID = "#0d1015", "#151a21", "#2a323e"
TEXT, DIM_TEXT = "#eef1f5", "#97a1b0"
NOTE = "#2fc6a0"
VOICES = ("#56b4e9", "#f0a020")  # the lower and upper voice; also flat and sharp, left and right
MELODY = "#f29ad0"  # a note on the stage, where a chord has the colour of text
WARNING = "#f0e442"
CLIP = "#ff6a3c"


def voice_colour(voice: int | None) -> str:
    return NOTE if voice is None else VOICES[voice % 2]


def brightness(level_db: Any, loudest_db: float) -> Any:
    """Return the brightness for a level, or for an array of levels.

    It is 1 at `loudest_db`, and falls linearly to a floor of 0.25 at 30 dB below that.
    """
    return np.clip(1 + (level_db - loudest_db) / 40, 0.25, 1)
