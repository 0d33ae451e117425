"""The monitor's channel meters, each with a clip light and its peak and RMS levels in dBFS."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from polypitch.monitor.levels import Meter

from ... import theme
from ...meter import FLOOR_DB, draw_meter
from ...theme import DIM_TEXT, RIGHT, part, write

SILENCE_DB = -140  # a lower level is shown as minus infinity


def level_text(level_db: float, decimals: int = 0, full_scale_db: float | None = None) -> str:
    """Format a dBFS level, converted to dB SPL if `full_scale_db` gives the SPL of 0 dBFS."""
    if level_db < SILENCE_DB:
        return "−∞"
    if full_scale_db is None:
        return theme.signed(level_db, decimals)
    return theme.signed(level_db + full_scale_db, decimals).lstrip("+")


def unit(full_scale_db: float | None) -> str:
    return "dBFS" if full_scale_db is None else "dB SPL"


def draw_meters(painter: QPainter, box: QRectF, meters: tuple[Meter, ...], font_px: float) -> None:
    """Draw a dBFS scale and, to its right, one meter for each channel."""
    scale_px = 3 * font_px
    marks = [(0.07 + 0.78 * db / FLOOR_DB, level_text(db)) for db in range(0, int(FLOOR_DB), -12)]
    for fraction, text in ((0.02, "dBFS"), *marks, (0.88, "peak"), (0.925, "RMS")):
        label = QRectF(box.left(), box.top() + fraction * box.height() - 10, scale_px - 4, 20)
        write(painter, label, text, font_px, DIM_TEXT, RIGHT)
    area = box.adjusted(scale_px, 0, 0, 0)
    for index, meter in enumerate(meters):
        cell = part(area, (index + 0.08) / len(meters), 0, 0.84 / len(meters), 1)
        painter.fillRect(part(cell, 0, 0, 1, 0.055), theme.CLIP if meter.clipped else theme.PANEL)
        text_colour = theme.BACKGROUND if meter.clipped else theme.GRID
        write(painter, part(cell, 0.05, 0, 0.9, 0.055), "CLIP", font_px, text_colour, bold=True)
        draw_meter(painter, part(cell, 0, 0.07, 1, 0.78), meter)
        write(painter, part(cell, 0, 0.855, 1, 0.05), level_text(meter.peak_db), font_px)
        write(painter, part(cell, 0, 0.9, 1, 0.05), level_text(meter.rms_db), font_px, theme.NOTE)
        write(painter, part(cell, 0, 0.95, 1, 0.05), f"in {index + 1}", font_px, DIM_TEXT)
