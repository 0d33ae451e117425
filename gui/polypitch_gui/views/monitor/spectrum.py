"""The monitor's spectrum, with harmonics marked. Levels are in dBFS."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from polypitch.dsp.log_axis import LogAxis
from polypitch.frame import Pitch
from polypitch.monitor import BIN_HZ, TOP_HZ
from polypitch.music.tuning import Tuning
from polypitch.readouts.needle import format_signed

from ... import theme
from ...theme import draw_text
from .scales import draw_labels_below, draw_level_grid, level_text, line_px

MIN_HZ, MAX_HZ = 30.0, TOP_HZ - 3 * BIN_HZ
POINTS = 640  # on the frequency axis
FLOOR_DB = -110.0
TICKS_HZ = (50, 100, 200, 500, 1000, 2000, 5000, 10_000)
HARMONICS = 10  # how many harmonics of each pitch are marked
MAX_FALL_DB = 2.0  # the curve falls by at most this much per spectrum, which steadies it
SNAP_PX = 6  # the cursor snaps to a peak within this distance
LOG_AXIS = LogAxis(np.geomspace(MIN_HZ, MAX_HZ, POINTS + 1), BIN_HZ)


def axis_fraction(hz: float) -> float:
    """Return the position of a frequency on the logarithmic axis, from 0 to 1."""
    return math.log(hz / MIN_HZ) / math.log(MAX_HZ / MIN_HZ)


def axis_hz(fraction: float) -> float:
    """Return the frequency at a position on the logarithmic axis."""
    return float(MIN_HZ * (MAX_HZ / MIN_HZ) ** fraction)


class SpectrumPlot:
    """Holds and draws the spectrum, and its maximum during peak hold."""

    def __init__(self) -> None:
        self.pitches: tuple[Pitch, ...] = ()
        self._curve_db = np.full(POINTS, FLOOR_DB)
        # These two spectra have a level for each FFT bin, not for each point on the axis.
        self._latest_db: np.ndarray | None = None
        self.held_db: np.ndarray | None = None

    def add(self, spectra_db: np.ndarray, hold_peaks: bool) -> np.ndarray:
        """Add spectra, oldest first, and return their levels at the points of the axis."""
        self._latest_db = spectra_db[-1]
        if hold_peaks:
            # -200 dB stands for silence until there is a held spectrum.
            held_db = -200 if self.held_db is None else self.held_db
            self.held_db = np.maximum(spectra_db.max(axis=0), held_db)
        levels_db = np.maximum(LOG_AXIS.resample(spectra_db), FLOOR_DB)
        for row_db in levels_db:
            self._curve_db = np.maximum(row_db, self._curve_db - MAX_FALL_DB)
        return levels_db

    def read_cursor(self, box: QRectF, point: QPointF, tuning: Tuning) -> tuple[float, str] | None:
        """Return the cursor's x and the description of the spectrum at `point`, or None.

        The cursor snaps to a nearby peak, which is a peak of the held curve during peak hold.
        """
        levels_db = self._latest_db if self.held_db is None else self.held_db
        if levels_db is None or self._latest_db is None or not box.contains(point):
            return None
        fractions = (point.x() - box.left() + np.array([-SNAP_PX, 0, SNAP_PX])) / box.width()
        bins = np.array([axis_hz(fraction) for fraction in fractions]) / BIN_HZ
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
        text = f"{hz:.1f} Hz   {note.name} {format_signed(note.cents)} ¢   "
        text += f"{level_text(level_db, decimals=1)} dBFS"
        if self.held_db is not None:
            text += f" held, {level_text(float(self._latest_db[cursor_bin]), decimals=1)} now"
        return box.left() + box.width() * axis_fraction(hz), text

    def draw(self, painter: QPainter, box: QRectF, font_px: float, tuning: Tuning) -> None:
        """Draw the curves in `box`, with the scales to its left and below it."""
        draw_level_grid(painter, box, FLOOR_DB, font_px)
        # A narrow plot has room only for the decades.
        ticks_hz = TICKS_HZ if box.width() > 40 * font_px else TICKS_HZ[1::3]
        names = (f"{hz / 1000:g} kHz" if hz >= 1000 else f"{hz} Hz" for hz in ticks_hz)
        labels = list(zip(map(axis_fraction, ticks_hz), names, strict=True))
        draw_labels_below(painter, box, labels, font_px)
        x = box.left() + box.width() * (np.arange(POINTS) + 0.5) / POINTS
        y = box.top() + box.height() * np.minimum(self._curve_db, 0) / FLOOR_DB
        if self.held_db is not None:
            fractions = np.clip(LOG_AXIS.resample(self.held_db) / FLOOR_DB, 0, 1)
            theme.draw_curve(painter, x, box.top() + box.height() * fractions, colour=theme.WARNING)
        theme.draw_curve(painter, x, y)
        # The notes are named along the top. Where two names collide, the louder note's is drawn.
        named: list[QRectF] = []
        for pitch in self.pitches:
            _mark_harmonics(painter, x, np.maximum(y, box.top() + font_px), pitch.hz, font_px)
            name, middle = tuning.read(pitch.hz).name, axis_fraction(pitch.hz) * box.width()
            width_px = font_px * (theme.width_per_pixel(name, bold=True) + 0.3)
            label = QRectF(
                box.left() + middle - width_px / 2, box.top(), width_px, line_px(font_px)
            )
            if box.contains(label) and not any(map(label.intersects, named)):
                named.append(label)
                draw_text(painter, label, name, font_px, theme.NOTE, bold=True)


def _mark_harmonics(
    painter: QPainter, x: np.ndarray, y: np.ndarray, f0_hz: float, font_px: float
) -> None:
    """Draw a square above the curve (x, y) at each harmonic, and a larger one at the first."""
    for harmonic in range(1, HARMONICS + 1):
        if 0 <= (point := int(axis_fraction(harmonic * f0_hz) * POINTS)) < POINTS:
            size = font_px * (0.5 if harmonic == 1 else 0.3)
            top = y[max(point - 1, 0) : point + 2].min()
            painter.fillRect(QRectF(x[point] - size / 2, top - size - 2, size, size), theme.NOTE)
