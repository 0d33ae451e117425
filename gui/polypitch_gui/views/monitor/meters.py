"""The monitor's channel meters, each with a clip light and its peak and RMS levels in dBFS.

`sub_rect(box, left, top, width, height)` places an area, in fractions of the size of `box`.
"""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from polypitch.monitor.levels import Meter
from polypitch.readouts.level import FLOOR_DB

from ... import theme
from ...meter import draw_meter
from ...theme import DIM_TEXT, RIGHT, draw_text, sub_rect

SILENCE_DB = -140  # a lower level is shown as minus infinity


def level_text(level_db: float, decimals: int = 0, full_scale_db: float | None = None) -> str:
    """Format a dBFS level, converted to dB SPL if `full_scale_db` gives the SPL of 0 dBFS."""
    if level_db < SILENCE_DB:
        return "−∞"
    if full_scale_db is None:
        return theme.format_signed(level_db, decimals)
    return theme.format_signed(level_db + full_scale_db, decimals).lstrip("+")


def unit(full_scale_db: float | None) -> str:
    return "dBFS" if full_scale_db is None else "dB SPL"


def draw_meters(painter: QPainter, box: QRectF, meters: tuple[Meter, ...], font_px: float) -> None:
    """Draw a dBFS scale and, to its right, one meter for each channel."""
    scale_px = 3 * font_px
    # In fractions of the height, the bars start at 0.07 and span 0.78. Mark every 12 dB.
    marks = [(0.07 + 0.78 * db / FLOOR_DB, level_text(db)) for db in range(0, int(FLOOR_DB), -12)]
    for fraction, text in ((0.02, "dBFS"), *marks, (0.88, "peak"), (0.925, "RMS")):
        label = QRectF(box.left(), box.top() + fraction * box.height() - 10, scale_px - 4, 20)
        draw_text(painter, label, text, font_px, DIM_TEXT, RIGHT)
    area = box.adjusted(scale_px, 0, 0, 0)
    for index, meter in enumerate(meters):
        column = sub_rect(area, (index + 0.08) / len(meters), 0, 0.84 / len(meters), 1)
        light = sub_rect(column, 0, 0, 1, 0.055)
        fill, ink = (theme.CLIP, theme.BACKGROUND) if meter.clipped else (theme.PANEL, theme.GRID)
        painter.fillRect(light, fill)
        draw_text(painter, sub_rect(light, 0.05, 0, 0.9, 1), "CLIP", font_px, ink, bold=True)
        draw_meter(painter, sub_rect(column, 0, 0.07, 1, 0.78), meter)
        peak, rms, name = (sub_rect(column, 0, top, 1, 0.05) for top in (0.855, 0.9, 0.95))
        draw_text(painter, peak, level_text(meter.peak_db), font_px)
        draw_text(painter, rms, level_text(meter.rms_db), font_px, theme.NOTE)
        draw_text(painter, name, f"in {index + 1}", font_px, DIM_TEXT)
