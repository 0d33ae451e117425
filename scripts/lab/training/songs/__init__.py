"""Synthesized songs with chord charts, on which the chord network is trained.

A style in `band` or `arrangements` writes a `Piece`, which is a score with its chart. `mix` renders
it with the voices and rooms of the `scenes` package, and `store` saves the frames that the methods
find in it. A set of songs depends only on its seed.
"""

from ..scenes import SAMPLES as SCENE_SAMPLES
from ..scenes import SECONDS as SCENE_SECONDS

SCENES_PER_SONG = 6
SECONDS = SCENES_PER_SONG * SCENE_SECONDS
SAMPLES = SCENES_PER_SONG * SCENE_SAMPLES
