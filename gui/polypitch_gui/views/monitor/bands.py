"""The third-octave bars."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from polypitch.monitor.bands import LOWEST, band_name
from polypitch.music.tuning import Tuning

from ... import theme
from ...theme import DIM_TEXT, LEFT, part, write
from .meters import level_text, unit

FLOOR_DB = -100.0
AXIS = 0.08  # its share of the height


class BandPlot:
    def __init__(self) -> None:
        self.levels_db: np.ndarray = np.zeros(0)
        self.held_db: np.ndarray | None = None
        self.full_scale_db: float | None = None

    def history(self, levels_db: np.ndarray, holds: bool) -> None:
        if holds:
            is_alike = self.held_db is not None and len(self.held_db) == len(levels_db)
            self.held_db = np.maximum(levels_db, self.held_db) if is_alike else levels_db  # type: ignore[arg-type]
        self.levels_db = levels_db

    def read(self, box: QRectF, point: QPointF, tuning: Tuning) -> tuple[float, str] | None:
        """The cursor's x and its words."""
        if not (count := len(self.levels_db)) or not box.contains(point):
            return None
        place = min(int((point.x() - box.left()) / box.width() * count), count - 1)
        band, scale_db = LOWEST + place, self.full_scale_db
        words = f"{band_name(band)} band   around {tuning.read(10 ** (band / 10)).name}   "
        words += f"{level_text(self.levels_db[place], 1, scale_db)} {unit(scale_db)}"
        if self.held_db is not None:
            words += f" now, {level_text(self.held_db[place], 1, scale_db)} held"
        return box.left() + box.width() * (place + 0.5) / count, words

    def draw(self, painter: QPainter, box: QRectF, small: float, title: str) -> None:
        plot, scale_db = part(box, 0, 0, 1, 1 - AXIS), self.full_scale_db
        painter.fillRect(plot, theme.WHITE_ROW)
        marks_db = np.arange(-20, FLOOR_DB, -20) + (
            round(scale_db, -1) - scale_db if scale_db else 0
        )
        for mark_db in marks_db:
            painter.fillRect(part(plot, 0, mark_db / FLOOR_DB, 1, 1 / plot.height()), theme.GRID)
        width = 1 / max(len(self.levels_db), 1)
        for place, top in enumerate(np.clip(self.levels_db / FLOOR_DB, 0, 1)):
            bar = part(plot, (place + 0.1) * width, top, 0.8 * width, 1 - top)
            painter.fillRect(bar, theme.faded(theme.NOTE, 0.6))
            if self.held_db is not None and self.held_db[place] > FLOOR_DB:
                bar.moveTop(plot.top() + plot.height() * max(self.held_db[place] / FLOOR_DB, 0))
                bar.setHeight(2)
                painter.fillRect(bar, theme.WARNING)
            if (LOWEST + place) % 6 == 3:
                label = part(box, (place - 2.3) * width, 1 - AXIS, 5.6 * width, AXIS)
                write(painter, label, band_name(LOWEST + place), small, DIM_TEXT)
        line = QRectF(plot.left() + 4, plot.top(), plot.width() - 8, 1.3 * small)
        write(painter, line, f"{title}, {unit(scale_db)}", small, DIM_TEXT, LEFT)
        for mark_db in marks_db:
            line.moveBottom(plot.top() + plot.height() * mark_db / FLOOR_DB)
            text = level_text(mark_db, 0, scale_db)
            write(painter, line, text, small, DIM_TEXT, LEFT)
