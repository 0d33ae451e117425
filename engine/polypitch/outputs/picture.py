"""Draws the piano roll as a PNG, without needing a display."""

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

PX_PER_S, MIN_WIDTH_PX, MAX_WIDTH_PX, HEIGHT_PX = 100, 1200, 4000, 800
LEFT_PX, RIGHT_PX, BOTTOM_PX = 50, 10, 26  # the margins
MAX_POINTS = 100_000  # pitch points beyond this are thinned out, so that memory use is bounded
TICK_STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600)


class RollPicture(Output):
    """Collects results, and on closing draws a bar for each note and a dot for each pitch."""

    def __init__(self, file: IO[bytes], tuning: Tuning) -> None:
        super().__init__(tuning)
        self._file = file
        self._notes = array("f")  # flattened rows of (start, end, key, level in dB, voice or -1)
        self._points = array("f")  # flattened rows of (time, fractional key)
        self._frame_count, self._stride = 0, 1  # one frame in every `_stride` gets points
        self._length_s = 0.1

    def write(self, result: Result) -> None:
        for note in result.ended:
            voice = -1 if note.voice is None else note.voice
            key = self.tuning.read(note.hz).key
            self._notes.extend((note.start, note.end, key, note.level_db, voice))
        for frame in result.frames:
            self._frame_count += 1
            self._length_s = max(self._length_s, frame.time)
            for pitch in frame.pitches if self._frame_count % self._stride == 0 else ():
                self._points.extend((frame.time, self.tuning.height(pitch.hz)))
        if len(self._points) > 2 * MAX_POINTS:
            self._points = array("f", np.reshape(self._points, (-1, 2))[::2].tobytes())
            self._stride *= 2

    def close(self) -> None:
        notes = np.reshape(self._notes, (-1, 5))  # column 2 is the key, and column 3 the level
        # Show at least two octaves, around middle C if there are no notes.
        keys = notes[:, 2] if len(notes) else np.array([60])
        spare_keys = max(2, math.ceil((24 - np.ptp(keys)) / 2))
        self._low, self._high = int(keys.min()) - spare_keys, int(keys.max()) + spare_keys
        self._width_px = int(min(max(self._length_s * PX_PER_S, MIN_WIDTH_PX), MAX_WIDTH_PX))
        image = Image.new("RGB", (self._width_px, HEIGHT_PX), palette.BACKGROUND)
        draw = ImageDraw.Draw(image, "RGBA")
        self._draw_grid(draw)

        loudest_db = float(notes[:, 3].max(initial=-100))
        for start, end, key, level_db, voice in notes:
            colour = ImageColor.getrgb(palette.voice_colour(None if voice < 0 else int(voice)))
            alpha = round(215 * palette.brightness(level_db, loudest_db))  # out of 255
            # A bar is a little thinner than its row, which is one key high.
            box = self._x(start), self._y(key + 0.42), self._x(end), self._y(key - 0.42)
            draw.rectangle(box, (*colour, alpha))
        for time_s, key in np.reshape(self._points, (-1, 2)):
            if self._low <= key <= self._high:
                draw.point((self._x(time_s), self._y(key)), palette.TEXT)

        info = PngImagePlugin.PngInfo()
        info.add_text("Software", f"polypitch export {VERSION}")
        image.save(self._file, "PNG", pnginfo=info)

    def _x(self, time_s: float) -> float:
        return float(LEFT_PX + (self._width_px - LEFT_PX - RIGHT_PX) * time_s / self._length_s)

    def _y(self, key: float) -> float:
        rows = self._high - self._low + 1
        return float((HEIGHT_PX - BOTTOM_PX) * (self._high + 0.5 - key) / rows)

    def _draw_grid(self, draw: ImageDraw.ImageDraw) -> None:
        """Draw the rows of the white keys and the time axis, with their labels."""
        # In a 13 px font, up to 56 rows can all be named. With more rows, only each C is.
        font, all_names_fit = ImageFont.load_default(13), self._high - self._low < 56
        for key in range(self._low, self._high + 1):
            if not is_black(key):
                row = LEFT_PX, self._y(key + 0.5) + 1, self._width_px, self._y(key - 0.5) - 1
                draw.rectangle(row, palette.WHITE_ROW)
                if all_names_fit or key % 12 == 0:
                    name = ascii_name(self.tuning.name(key))
                    draw.text((LEFT_PX - 6, self._y(key)), name, palette.DIM_TEXT, font, "rm")

        min_step_s = 90 * self._length_s / self._width_px  # ticks are about 90 px apart, or more
        step_s = next((step for step in TICK_STEPS_S if step >= min_step_s), min_step_s)
        for time_s in np.arange(0, self._length_s, step_s):
            x = self._x(time_s)
            draw.line((x, 0, x, HEIGHT_PX - BOTTOM_PX), palette.GRID)
            label = f"{time_s:g} s" if step_s < 5 else f"{time_s // 60:.0f}:{time_s % 60:02.0f}"
            draw.text((x, HEIGHT_PX - BOTTOM_PX + 5), label, palette.DIM_TEXT, font, "ma")
