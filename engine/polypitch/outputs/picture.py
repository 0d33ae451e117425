"""The piano roll as a PNG, drawn without a display."""

import math
from array import array
from typing import IO

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont, PngImagePlugin

from ..music.names import ascii_name, is_black
from ..music.tuning import Tuning
from ..pipeline import Result
from . import palette
from .base import VERSION, Output

PIXELS_PER_S, NARROWEST, WIDEST, HEIGHT = 100, 1200, 4000, 800
LEFT, BOTTOM = 50, 26
MAX_POINTS = 100_000  # of the exact pitch; beyond this they are thinned, so memory stays flat
TICKS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600)


class RollPicture(Output):
    def __init__(self, file: IO[bytes], tuning: Tuning) -> None:
        super().__init__(tuning)
        self._file = file
        self._notes = array("f")  # rows of (start, end, key, level, voice or -1)
        self._points = array("f")  # rows of (time, height)
        self._frames, self._stride, self._seconds = 0, 1, 0.1

    def write(self, result: Result) -> None:
        for note in result.ended:
            voice = -1 if note.voice is None else note.voice
            key = self.tuning.read(note.hz).key
            self._notes.extend((note.start, note.end, key, note.level_db, voice))
        for frame in result.frames:
            self._frames, self._seconds = self._frames + 1, max(self._seconds, frame.time)
            for pitch in frame.pitches if self._frames % self._stride == 0 else ():
                self._points.extend((frame.time, self.tuning.height(pitch.hz)))
        if len(self._points) > 2 * MAX_POINTS:
            self._points = array("f", np.reshape(self._points, (-1, 2))[::2].tobytes())
            self._stride *= 2

    def close(self) -> None:
        notes = np.reshape(self._notes, (-1, 5))
        keys = notes[:, 2] if len(notes) else np.array([60])
        spare = max(2, math.ceil((24 - np.ptp(keys)) / 2))
        self._low, self._high = int(keys.min()) - spare, int(keys.max()) + spare
        self._width = int(min(max(self._seconds * PIXELS_PER_S, NARROWEST), WIDEST))
        image = Image.new("RGB", (self._width, HEIGHT), palette.BACKGROUND)
        draw = ImageDraw.Draw(image, "RGBA")
        self._draw_grid(draw)
        loudest_db = float(notes[:, 3].max(initial=-100))
        for start, end, key, level_db, voice in notes:
            colour = ImageColor.getrgb(palette.voice_colour(None if voice < 0 else int(voice)))
            alpha = round(215 * palette.brightness(level_db, loudest_db))
            box = self._x(start), self._y(key + 0.42), self._x(end), self._y(key - 0.42)
            draw.rectangle(box, (*colour, alpha))
        for time_s, height in np.reshape(self._points, (-1, 2)):
            if self._low <= height <= self._high:
                draw.point((self._x(time_s), self._y(height)), palette.TEXT)
        info = PngImagePlugin.PngInfo()
        info.add_text("Software", f"polypitch export {VERSION}")
        image.save(self._file, "PNG", pnginfo=info)

    def _x(self, time_s: float) -> float:
        return float(LEFT + (self._width - LEFT - 10) * time_s / self._seconds)

    def _y(self, key: float) -> float:
        return float((HEIGHT - BOTTOM) * (self._high + 0.5 - key) / (self._high - self._low + 1))

    def _draw_grid(self, draw: ImageDraw.ImageDraw) -> None:
        font, roomy = ImageFont.load_default(13), self._high - self._low < 56
        for key in range(self._low, self._high + 1):
            if not is_black(key):
                row = LEFT, self._y(key + 0.5) + 1, self._width, self._y(key - 0.5) - 1
                draw.rectangle(row, palette.WHITE_ROW)
                if roomy or key % 12 == 0:
                    name = ascii_name(self.tuning.name(key))
                    draw.text((LEFT - 6, self._y(key)), name, palette.DIM_TEXT, font, "rm")
        least_s = 90 * self._seconds / self._width
        step_s = next((step for step in TICKS_S if step >= least_s), least_s)
        for time_s in np.arange(0, self._seconds, step_s):
            x = self._x(time_s)
            draw.line((x, 0, x, HEIGHT - BOTTOM), palette.GRID)
            label = f"{time_s:g} s" if step_s < 5 else f"{time_s // 60:.0f}:{time_s % 60:02.0f}"
            draw.text((x, HEIGHT - BOTTOM + 5), label, palette.DIM_TEXT, font, "ma")
