"""The monitor's spectrogram, with its time axis and its colour scale. The newest row is on top."""

import numpy as np
from pyqtgraph import colormap
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from polypitch.monitor import HOP_S
from polypitch.music.tuning import Tuning
from polypitch.readouts.needle import format_signed

from ... import theme
from .scales import draw_labels_beside, level_text, line_px
from .spectrum import FLOOR_DB, POINTS, SNAP_PX, axis_hz

SPAN_S = 8
ROWS = round(SPAN_S / HOP_S)
TOP_DB = -10.0  # the colours run from FLOOR_DB up to this level
_COLOURS = theme.pack_rgb(colormap.get("inferno").getLookupTable(nPts=256)[:, :3])
_SCALE = np.ascontiguousarray(_COLOURS[::-1, None])  # the colour scale's image, loudest on top


class SpectrogramPlot:
    """Holds and draws the levels of the last SPAN_S, on the spectrum's frequency axis."""

    def __init__(self) -> None:
        self._levels_db = np.full((ROWS, POINTS), FLOOR_DB, np.float32)
        self._pixels = np.full((ROWS, POINTS), _COLOURS[0], np.uint32)
        self._quiet_rows = 0  # how many of the newest rows are silent

    def add(self, levels_db: np.ndarray) -> bool:
        """Add rows, oldest first, and return whether that changes the picture."""
        rows_db = np.maximum(levels_db[::-1][:ROWS], FLOOR_DB)
        indices = np.minimum(255 * (rows_db - FLOOR_DB) / (TOP_DB - FLOOR_DB), 255).astype(int)
        for stored, rows in ((self._levels_db, rows_db), (self._pixels, _COLOURS[indices])):
            stored[len(rows) :] = stored[: ROWS - len(rows)]
            stored[: len(rows)] = rows
        # The picture stops changing once silence has filled it.
        was_silent = self._quiet_rows >= ROWS
        self._quiet_rows = self._quiet_rows + len(rows_db) if rows_db.max() <= FLOOR_DB else 0
        return not (was_silent and self._quiet_rows)

    def read_cursor(self, box: QRectF, point: QPointF, tuning: Tuning) -> tuple[float, str] | None:
        """Return the x and the description of the loudest spot beside `point`, or None."""
        if not box.contains(point):
            return None
        row = min(int((point.y() - box.top()) / box.height() * ROWS), ROWS - 1)
        fractions = (point.x() - box.left() + np.array([-SNAP_PX, 0, SNAP_PX])) / box.width()
        low, column, high = np.clip(fractions * POINTS, 0, POINTS - 1).astype(int).tolist()
        levels_db = self._levels_db[row]
        level = f"under {level_text(FLOOR_DB)}"
        if levels_db[low : high + 1].max() > FLOOR_DB:
            column = low + int(levels_db[low : high + 1].argmax())
            level = level_text(float(levels_db[column]))
        hz = axis_hz(fraction := (column + 0.5) / POINTS)
        text = f"{format_signed(-row * HOP_S, 1)} s   about {hz:.0f} Hz   "
        return box.left() + fraction * box.width(), f"{text}{tuning.read(hz).name}   {level} dBFS"

    def draw(self, painter: QPainter, plot: QRectF, font_px: float, is_held: bool) -> None:
        """Draw the image in `plot`, with the time to its left and the colour scale to its right."""
        scale = QRectF(plot.right() + 0.4 * font_px, plot.top(), 0.8 * font_px, plot.height())
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(plot, theme.image_of(self._pixels))
        painter.restore()
        painter.drawImage(scale, theme.image_of(_SCALE))
        times = [(ago_s / SPAN_S, f"−{ago_s} s") for ago_s in range(1, SPAN_S)]
        times.insert(0, (0, "0 s" if is_held else "now"))
        for fraction, _ in draw_labels_beside(painter, plot, times, font_px):
            tick = QRectF(plot.left() - 2, plot.top() + fraction * plot.height(), 6, 1)
            painter.fillRect(tick, theme.DIM_TEXT)
        range_db = TOP_DB - FLOOR_DB
        levels = [((TOP_DB - db) / range_db, level_text(db)) for db in range(-20, -101, -20)]
        draw_labels_beside(painter, scale, levels, font_px, on_right=True)
        title = QRectF(scale.left(), scale.top() - line_px(font_px), 3 * font_px, line_px(font_px))
        theme.draw_text(painter, title, "dBFS", font_px, theme.DIM_TEXT, theme.LEFT)
