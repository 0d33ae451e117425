"""The spectrogram that the piano roll can show behind its notes."""

import math
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from polypitch.dsp.pitch_spectra import BINS, BINS_HZ, FLOOR_DB, HOP_S, STEPS_PER_DB
from polypitch.history.history import Table
from polypitch.history.spectrogram import Spectrogram
from polypitch.music.names import is_black
from polypitch.music.tuning import Tuning

from ... import theme
from ...model.timeline import Timeline, glide
from .plot import fractional_keys

ToPixels = Callable[[float], float]

ROWS_PER_KEY = 5
# The colours span this range below the loudest visible partial, or below MIN_TOP_DB.
RANGE_DB, MIN_TOP_DB, TOP_GLIDE_S = 48, -40.0, 0.3
# From quiet to loud. No note has these hues, and the white pitch line stands out from them.
COLOURS = QColor("#2b2450"), QColor("#5f449c"), QColor("#b07fdc")


def _colour_table(top_db: int) -> Table:
    """Return the pixel of each stored level on a black key's row, and then on a white key's."""
    shares = 1 + (FLOOR_DB + np.arange(256) / STEPS_PER_DB - top_db) / RANGE_DB
    tables = []
    for row_colour in (theme.BACKGROUND, theme.WHITE_ROW):
        stops = np.array([(c.red(), c.green(), c.blue()) for c in (row_colour, *COLOURS)]).T
        rgb = [np.interp(shares, np.linspace(0, 1, len(part)), part) for part in stops]
        tables.append(theme.pack_rgb(np.transpose(rgb)))
    return np.concatenate(tables)


class Backdrop:
    """Keeps an image of the visible part of a spectrogram, with ROWS_PER_KEY rows for each key."""

    def __init__(self) -> None:
        self.revision = 0  # rises whenever the image changes
        self.is_blank = True  # whether there is nothing to draw
        self._pixels: Table = np.zeros((0, 0), np.uint32)
        self._span_s, self._keys = (0.0, 0.0), range(0)  # what the image covers
        self._columns: Table = np.zeros((0, BINS), np.uint8)
        self._top_db = self._loudest_db = MIN_TOP_DB
        self._colours = 0, _colour_table(0)  # a top level in dB, and its table
        self._last_query: object = None
        self._last_look: object = None

    def load(self, spectrogram: Spectrogram, timeline: Timeline, width_px: int) -> None:
        """Read the visible columns, if they have changed."""
        left, right = (math.floor(t / HOP_S + 0.5) for t in (timeline.left_s, timeline.right_s))
        # Columns that arrive far beyond the right edge change nothing.
        count = min(max(spectrogram.count, left), right + (right - left) // 8 + 2)
        if (query := (spectrogram, left, right, count, width_px)) != self._last_query:
            self._last_query, self._last_look = query, None
            self._columns, left_s, right_s = spectrogram.read(
                timeline.left_s, timeline.right_s, width_px
            )
            self._span_s = left_s, right_s
            self._loudest_db = FLOOR_DB + int(self._columns.max()) / STEPS_PER_DB

    def colour(self, keys: range, tuning: Tuning, elapsed_s: float) -> None:
        """Make the image of `keys` from the columns, if it would change."""
        target_db = max(self._loudest_db, MIN_TOP_DB)
        was_blank, self.is_blank = self.is_blank, self._loudest_db <= MIN_TOP_DB - RANGE_DB
        glided_db = glide(self._top_db, target_db, elapsed_s, 0.5, TOP_GLIDE_S)
        self._top_db = target_db if was_blank else glided_db
        top_db = round(self._top_db)
        if self.is_blank or (look := (keys, tuning, top_db)) == self._last_look:
            return
        if top_db != self._colours[0]:
            self._colours = top_db, _colour_table(top_db)
        self._last_look, self._keys, self.revision = look, keys, self.revision + 1
        row_keys = keys.stop - 0.5 - (np.arange(len(keys) * ROWS_PER_KEY) + 0.5) / ROWS_PER_KEY
        # In an unequal temperament, the height may step back a little halfway between two keys.
        bin_keys = np.maximum.accumulate(fractional_keys(BINS_HZ, tuning))
        # Interpolate between two bins in sixteenths. A row beyond the bins gets no weight.
        places = np.interp(row_keys, bin_keys, np.arange(BINS))
        below = np.minimum(places.astype(int), BINS - 2)
        upper = np.round(16 * (places - below))
        is_inside = (bin_keys[0] <= row_keys) & (row_keys <= bin_keys[-1])
        weights = (np.array([16 - upper, upper]) * is_inside).astype(np.uint16)[..., None]
        levels = self._columns.T
        indices = (weights[0] * levels[below] + weights[1] * levels[below + 1]) >> 4
        offsets = [0 if is_black(key) else 256 for key in reversed(keys)]
        indices += np.repeat(offsets, ROWS_PER_KEY).astype(np.uint16)[:, None]
        self._pixels = np.ascontiguousarray(self._colours[1].take(indices))

    def draw(self, painter: QPainter, x_of: ToPixels, y_of: ToPixels) -> None:
        """Draw the image. `x_of` and `y_of` give the pixel of a time and of a fractional key."""
        left, right = (x_of(time_s) for time_s in self._span_s)
        top, bottom = y_of(self._keys.stop - 0.5), y_of(self._keys.start - 0.5)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(
            QRectF(left, top, right - left, bottom - top), theme.image_of(self._pixels)
        )
        painter.restore()
