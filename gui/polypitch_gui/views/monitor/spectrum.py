"""The monitor's spectrum, with harmonics marked, and its spectrogram. Levels are in dBFS.

`sub_rect(box, left, top, width, height)` places an area, in fractions of the size of `box`.
"""

import math

import numpy as np
from pyqtgraph import colormap
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from polypitch.frame import Pitch
from polypitch.monitor import BIN_HZ, TOP_HZ
from polypitch.music.tuning import Tuning

from ... import theme
from ...theme import DIM_TEXT, RIGHT, draw_text, sub_rect
from .meters import level_text

MIN_HZ = 30.0
POINTS, ROWS = 640, 280  # the spectrogram's size in pixels; the curve also has POINTS points
FLOOR_DB = -110.0
TICKS_HZ = (50, 100, 200, 500, 1000, 2000, 5000, 10_000)
HARMONICS = 10  # how many harmonics of each pitch are marked
MAX_FALL_DB = 2.0  # the curve falls by at most this much per spectrum, which steadies it
COLOURS_PER_DB = 2.6  # steps of the spectrogram's 256-colour map
SNAP_PX = 6  # the cursor snaps to a peak within this distance
# The frequency range of each point on the logarithmic axis, as edges in FFT bins.
_EDGES = np.geomspace(MIN_HZ, TOP_HZ - BIN_HZ, POINTS + 1) / BIN_HZ


def axis_fraction(hz: float) -> float:
    """Return the position of a frequency on the logarithmic axis, from 0 to 1."""
    return math.log(hz / MIN_HZ) / math.log(TOP_HZ / MIN_HZ)


def on_log_axis(spectrum_db: np.ndarray) -> np.ndarray:
    """Resample a spectrum from FFT bins to the points of the logarithmic axis.

    A point that is narrower than a bin is interpolated. A wider one takes its bins' maximum.
    """
    centres = np.sqrt(_EDGES[:-1] * _EDGES[1:])
    interpolated = np.interp(centres, np.arange(len(spectrum_db)), spectrum_db)
    maxima = np.maximum.reduceat(spectrum_db, np.round(_EDGES[:-1]).astype(int))
    return np.where(np.diff(_EDGES) < 1, interpolated, maxima)


class SpectrumPlot:
    """Holds and draws the spectrum, its maximum during peak hold, and the spectrogram."""

    def __init__(self) -> None:
        self.pitches: tuple[Pitch, ...] = ()
        self._curve_db = np.full(POINTS, FLOOR_DB)
        # These two spectra have a level for each FFT bin, not for each point on the axis.
        self._latest_db: np.ndarray | None = None
        self.held_db: np.ndarray | None = None
        self._colours = theme.pack_rgb(colormap.get("inferno").getLookupTable(nPts=256)[:, :3])
        # The spectrogram's pixels, with the newest row first.
        self._spectrogram = np.full((ROWS, POINTS), self._colours[0], np.uint32)
        self._quiet_rows = 0  # how many of the newest rows are silent

    def add(self, spectrum_db: np.ndarray, hold_peaks: bool) -> bool:
        """Add the next spectrum, and return whether that changes the picture."""
        self._latest_db = spectrum_db
        if hold_peaks:
            # -200 dB stands for silence until there is a held spectrum.
            self.held_db = np.maximum(spectrum_db, -200 if self.held_db is None else self.held_db)
        levels_db = np.maximum(on_log_axis(spectrum_db), FLOOR_DB)
        self._curve_db = np.maximum(levels_db, self._curve_db - MAX_FALL_DB)
        self._spectrogram[1:] = self._spectrogram[:-1]
        colour_indices = np.minimum((levels_db - FLOOR_DB) * COLOURS_PER_DB, 255).astype(int)
        self._spectrogram[0] = self._colours[colour_indices]
        self._quiet_rows = self._quiet_rows + 1 if levels_db.max() <= FLOOR_DB else 0
        # The picture stops changing once silence has filled the whole spectrogram.
        return self._quiet_rows <= ROWS

    def read_cursor(self, box: QRectF, point: QPointF, tuning: Tuning) -> tuple[float, str] | None:
        """Return the cursor's x and the description of the spectrum at `point`, or None.

        The cursor snaps to a nearby peak, which is a peak of the held curve during peak hold.
        """
        levels_db = self._latest_db if self.held_db is None else self.held_db
        if levels_db is None or self._latest_db is None or not box.contains(point):
            return None
        fractions = (point.x() - box.left() + np.array([-SNAP_PX, 0, SNAP_PX])) / box.width()
        bins = MIN_HZ * (TOP_HZ / MIN_HZ) ** fractions / BIN_HZ
        low, cursor_bin, high = np.clip(np.round(bins), 1, len(levels_db) - 2).astype(int).tolist()
        top = low + int(levels_db[low : high + 1].argmax())
        below, level_db, above = levels_db[top - 1 : top + 2].tolist()
        if level_db > max(below, above, FLOOR_DB):
            # Refine the peak with a parabola through its bin and the two neighbours.
            shift = 0.5 * (above - below) / (2 * level_db - below - above)
            cursor_bin, hz = top, (top + shift) * BIN_HZ
            level_db += (above - below) * shift / 4
        else:
            hz, level_db = float(bins[1]) * BIN_HZ, float(levels_db[cursor_bin])
        note = tuning.read(hz)
        text = f"{hz:.1f} Hz   {note.name} {theme.format_signed(note.cents)} ¢   "
        text += f"{level_text(level_db, decimals=1)} dBFS"
        if self.held_db is not None:
            text += f" held, {level_text(float(self._latest_db[cursor_bin]), decimals=1)} now"
        return box.left() + box.width() * axis_fraction(hz), text

    def draw(self, painter: QPainter, box: QRectF, font_px: float, tuning: Tuning) -> None:
        self._draw_curve(painter, sub_rect(box, 0, 0, 1, 0.54), font_px, tuning)
        # A narrow plot labels only every third tick.
        for hz in TICKS_HZ if box.width() > 40 * font_px else TICKS_HZ[1::3]:
            label = f"{hz / 1000:g} kHz" if hz >= 1000 else f"{hz} Hz"
            label_box = sub_rect(box, axis_fraction(hz) - 0.1, 0.54, 0.2, 0.08)
            draw_text(painter, label_box, label, font_px, DIM_TEXT)
        painter.drawImage(sub_rect(box, 0, 0.62, 1, 0.38), theme.image_of(self._spectrogram))

    def _draw_curve(self, painter: QPainter, box: QRectF, font_px: float, tuning: Tuning) -> None:
        painter.fillRect(box, theme.WHITE_ROW)
        for level_db in range(-20, int(FLOOR_DB), -20):
            line = box.top() + box.height() * level_db / FLOOR_DB
            painter.fillRect(QRectF(box.left(), line, box.width(), 1), theme.GRID)
            label = QRectF(box.right() - 104, line - 1.3 * font_px, 100, 1.3 * font_px)
            draw_text(painter, label, f"{level_text(level_db)} dBFS", font_px, DIM_TEXT, RIGHT)
        x = box.left() + box.width() * (np.arange(POINTS) + 0.5) / POINTS
        y = box.top() + box.height() * np.minimum(self._curve_db, 0) / FLOOR_DB
        if self.held_db is not None:
            fractions = np.clip(on_log_axis(self.held_db) / FLOOR_DB, 0, 1)
            theme.draw_curve(painter, x, box.top() + box.height() * fractions, colour=theme.WARNING)
        theme.draw_curve(painter, x, y)
        for pitch in self.pitches:
            _mark_harmonics(painter, x, y, pitch.hz, tuning.read(pitch.hz).name, font_px)


def _mark_harmonics(
    painter: QPainter, x: np.ndarray, y: np.ndarray, f0_hz: float, name: str, font_px: float
) -> None:
    """Draw a square above the curve (x, y) at each harmonic, and `name` above the fundamental."""
    for harmonic in range(1, HARMONICS + 1):
        if 0 <= (point := int(axis_fraction(harmonic * f0_hz) * POINTS)) < POINTS:
            size = font_px * (0.6 if harmonic == 1 else 0.36)
            top = y[max(point - 1, 0) : point + 2].min()
            painter.fillRect(QRectF(x[point] - size / 2, top - size - 2, size, size), theme.NOTE)
            if harmonic == 1:
                label = QRectF(x[point] - 40, top - 2.4 * font_px, 80, 1.4 * font_px)
                draw_text(painter, label, name, 1.1 * font_px, theme.NOTE, bold=True)
