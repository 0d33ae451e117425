"""The monitor's bar chart of third-octave band levels.

`sub_rect(box, left, top, width, height)` places an area, in fractions of the size of `box`.
"""

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from polypitch.monitor.bands import LOWEST_BAND, band_name
from polypitch.music.tuning import Tuning

from ... import theme
from ...theme import DIM_TEXT, LEFT, draw_text, sub_rect
from .meters import level_text, unit

FLOOR_DB = -100.0
AXIS_HEIGHT = 0.08  # the frequency axis takes this fraction of the plot's height


class BandPlot:
    """Holds and draws the level of each band in dBFS, and its maximum during peak hold."""

    def __init__(self) -> None:
        self.levels_db: np.ndarray = np.zeros(0)
        self.held_db: np.ndarray | None = None
        self.full_scale_db: float | None = None  # the dB SPL of 0 dBFS, if calibrated

    def set_levels(self, levels_db: np.ndarray, hold_peaks: bool) -> None:
        if hold_peaks and self.held_db is not None and len(self.held_db) == len(levels_db):
            self.held_db = np.maximum(levels_db, self.held_db)
        elif hold_peaks:
            self.held_db = levels_db
        self.levels_db = levels_db

    def read_cursor(self, box: QRectF, point: QPointF, tuning: Tuning) -> tuple[float, str] | None:
        """Return the x and the description of the band at `point`, or None if there is none."""
        if not (count := len(self.levels_db)) or not box.contains(point):
            return None
        index = min(int((point.x() - box.left()) / box.width() * count), count - 1)
        # Bands have their standard numbers: band n is centred on 10 ** (n / 10) Hz.
        band, full_scale_db = LOWEST_BAND + index, self.full_scale_db
        text = f"{band_name(band)} band   around {tuning.read(10 ** (band / 10)).name}   "
        text += f"{level_text(self.levels_db[index], 1, full_scale_db)} {unit(full_scale_db)}"
        if self.held_db is not None:
            text += f" now, {level_text(self.held_db[index], 1, full_scale_db)} held"
        return box.left() + box.width() * (index + 0.5) / count, text

    def draw(self, painter: QPainter, box: QRectF, font_px: float, title: str) -> None:
        plot, full_scale_db = sub_rect(box, 0, 0, 1, 1 - AXIS_HEIGHT), self.full_scale_db
        axis = sub_rect(box, 0, 1 - AXIS_HEIGHT, 1, AXIS_HEIGHT)
        painter.fillRect(plot, theme.WHITE_ROW)
        # The grid has a line every 20 dB. When calibrated, shift it onto round values of dB SPL.
        shift_db = round(full_scale_db, -1) - full_scale_db if full_scale_db else 0
        grid_db = np.arange(-20, FLOOR_DB, -20) + shift_db
        for line_db in grid_db:
            line = sub_rect(plot, 0, line_db / FLOOR_DB, 1, 1 / plot.height())
            painter.fillRect(line, theme.GRID)
        width = 1 / max(len(self.levels_db), 1)
        for index, top in enumerate(np.clip(self.levels_db / FLOOR_DB, 0, 1)):
            bar = sub_rect(plot, (index + 0.1) * width, top, 0.8 * width, 1 - top)
            painter.fillRect(bar, theme.faded(theme.NOTE, opacity=0.6))
            if self.held_db is not None and self.held_db[index] > FLOOR_DB:
                bar.moveTop(plot.top() + plot.height() * max(self.held_db[index] / FLOOR_DB, 0))
                bar.setHeight(2)
                painter.fillRect(bar, theme.WARNING)
            if (LOWEST_BAND + index) % 6 == 3:  # label every second octave
                label = sub_rect(axis, (index - 2.3) * width, 0, 5.6 * width, 1)
                draw_text(painter, label, band_name(LOWEST_BAND + index), font_px, DIM_TEXT)
        line = QRectF(plot.left() + 4, plot.top(), plot.width() - 8, 1.3 * font_px)
        draw_text(painter, line, f"{title}, {unit(full_scale_db)}", font_px, DIM_TEXT, LEFT)
        for line_db in grid_db:
            line.moveBottom(plot.top() + plot.height() * line_db / FLOOR_DB)
            draw_text(painter, line, level_text(line_db, 0, full_scale_db), font_px, DIM_TEXT, LEFT)
