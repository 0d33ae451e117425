"""The spectrum with its harmonics marked, and the spectrogram under it. Levels are dBFS."""

import math

import numpy as np
from pyqtgraph import arrayToQPath, colormap
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QImage, QPainter, QPen

from polypitch.frame import Pitch
from polypitch.monitor import BIN_HZ, TOP_HZ
from polypitch.music.tuning import Tuning

from ... import theme
from ...theme import DIM_TEXT, RIGHT, part, write
from .meters import level_text

LOWEST_HZ, POINTS, ROWS = 30.0, 640, 280
QUIETEST_DB = -110.0
MARKS_HZ = (50, 100, 200, 500, 1000, 2000, 5000, 10_000)
HARMONICS = 10
FALL_DB = 2.0  # in each spectrum, so that the curve is calm
SNAP_PX = 6
_EDGES = np.geomspace(LOWEST_HZ, TOP_HZ - BIN_HZ, POINTS + 1) / BIN_HZ


def across(hz: float) -> float:
    return math.log(hz / LOWEST_HZ) / math.log(TOP_HZ / LOWEST_HZ)


def on_log_axis(spectrum_db: np.ndarray) -> np.ndarray:
    """Between bins where they are wide, and their maximum where they are narrow."""
    between = np.interp(np.sqrt(_EDGES[:-1] * _EDGES[1:]), np.arange(len(spectrum_db)), spectrum_db)
    highest = np.maximum.reduceat(spectrum_db, np.round(_EDGES[:-1]).astype(int))
    return np.where(np.diff(_EDGES) < 1, between, highest)


class SpectrumPlot:
    def __init__(self) -> None:
        self.pitches: tuple[Pitch, ...] = ()
        self._curve_db = np.full(POINTS, QUIETEST_DB)
        self._latest_db: np.ndarray | None = None  # in bins, as is the next
        self.held_db: np.ndarray | None = None
        red, green, blue = (
            colormap.get("inferno").getLookupTable(nPts=256)[:, :3].astype(np.uint32).T
        )
        self._colours = 0xFF000000 | red << 16 | green << 8 | blue
        self._rows = np.full((ROWS, POINTS), self._colours[0], np.uint32)  # the newest first
        self._quiet_rows = 0

    def add(self, spectrum_db: np.ndarray, holds: bool) -> bool:
        """Return whether the picture changes."""
        self._latest_db = spectrum_db
        if holds:
            self.held_db = np.maximum(spectrum_db, -200 if self.held_db is None else self.held_db)
        levels_db = np.maximum(on_log_axis(spectrum_db), QUIETEST_DB)
        self._curve_db = np.maximum(levels_db, self._curve_db - FALL_DB)
        self._rows[1:] = self._rows[:-1]
        self._rows[0] = self._colours[np.minimum((levels_db - QUIETEST_DB) * 2.6, 255).astype(int)]
        self._quiet_rows = (self._quiet_rows + 1) * bool(levels_db.max() <= QUIETEST_DB)
        return self._quiet_rows <= ROWS

    def read(self, box: QRectF, point: QPointF, tuning: Tuning) -> tuple[float, str] | None:
        """The cursor's x and its words. It snaps to a peak near by, of the held curve if any."""
        levels_db = self._latest_db if self.held_db is None else self.held_db
        if levels_db is None or self._latest_db is None or not box.contains(point):
            return None
        shares = (point.x() - box.left() + np.array([-SNAP_PX, 0, SNAP_PX])) / box.width()
        bins = LOWEST_HZ * (TOP_HZ / LOWEST_HZ) ** shares / BIN_HZ
        low, k, high = np.clip(np.round(bins), 1, len(levels_db) - 2).astype(int).tolist()
        top = low + int(levels_db[low : high + 1].argmax())
        below, level_db, above = levels_db[top - 1 : top + 2].tolist()
        if level_db > max(below, above, QUIETEST_DB):  # the parabola through three bins
            shift = 0.5 * (above - below) / (2 * level_db - below - above)
            k, hz, level_db = top, (top + shift) * BIN_HZ, level_db + (above - below) * shift / 4
        else:
            hz, level_db = float(bins[1]) * BIN_HZ, float(levels_db[k])
        note = tuning.read(hz)
        words = f"{hz:.1f} Hz   {note.name} {theme.signed(note.cents)} ¢   {level_text(level_db, 1)} dBFS"
        if self.held_db is not None:
            words += f" held, {level_text(float(self._latest_db[k]), 1)} now"
        return box.left() + box.width() * across(hz), words

    def draw(self, painter: QPainter, box: QRectF, small: float, tuning: Tuning) -> None:
        self._draw_curve(painter, part(box, 0, 0, 1, 0.54), small, tuning)
        for hz in MARKS_HZ if box.width() > 40 * small else MARKS_HZ[1::3]:
            label = f"{hz / 1000:g} kHz" if hz >= 1000 else f"{hz} Hz"
            write(painter, part(box, across(hz) - 0.1, 0.54, 0.2, 0.08), label, small, DIM_TEXT)
        image = QImage(self._rows.data, POINTS, ROWS, 4 * POINTS, QImage.Format.Format_RGB32)
        painter.drawImage(part(box, 0, 0.62, 1, 0.38), image)

    def _draw_curve(self, painter: QPainter, box: QRectF, small: float, tuning: Tuning) -> None:
        painter.fillRect(box, theme.WHITE_ROW)
        for level_db in range(-20, int(QUIETEST_DB), -20):
            line = box.top() + box.height() * level_db / QUIETEST_DB
            painter.fillRect(QRectF(box.left(), line, box.width(), 1), theme.GRID)
            label = QRectF(box.right() - 104, line - 1.3 * small, 100, 1.3 * small)
            write(painter, label, f"{level_text(level_db)} dBFS", small, DIM_TEXT, RIGHT)
        x = box.left() + box.width() * (np.arange(POINTS) + 0.5) / POINTS
        y = box.top() + box.height() * np.minimum(self._curve_db, 0) / QUIETEST_DB
        if self.held_db is not None:
            shares = np.clip(on_log_axis(self.held_db) / QUIETEST_DB, 0, 1)
            painter.save()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(theme.WARNING, 0))
            painter.drawPath(arrayToQPath(x, box.top() + box.height() * shares))
            painter.restore()
        theme.curve(painter, x, y)
        for pitch in self.pitches:
            for number in range(1, HARMONICS + 1):
                if 0 <= (point := int(across(number * pitch.hz) * POINTS)) < POINTS:
                    size, top = (
                        small * (0.6 if number == 1 else 0.36),
                        y[max(point - 1, 0) : point + 2].min(),
                    )
                    painter.fillRect(
                        QRectF(x[point] - size / 2, top - size - 2, size, size), theme.NOTE
                    )
                    if number == 1:
                        label = QRectF(x[point] - 40, top - 2.4 * small, 80, 1.4 * small)
                        name = tuning.read(pitch.hz).name
                        write(painter, label, name, 1.1 * small, theme.NOTE, bold=True)
