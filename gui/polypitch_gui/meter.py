"""A level meter that shows the RMS level as a bar and the peak level as a line."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from polypitch.monitor import Monitor
from polypitch.monitor.levels import Meter

from . import theme

FLOOR_DB = -72.0
WARNING_DB = -3.0  # a higher peak is drawn in the warning colour


def _fraction_of_scale(level_db: float) -> float:
    return min(max(1 - level_db / FLOOR_DB, 0), 1)


def draw_meter(painter: QPainter, box: QRectF, meter: Meter) -> None:
    """Draw a meter that fills upwards in a tall box, or to the right in a wide one."""

    def segment(start: float, length: float) -> QRectF:
        if box.height() > box.width():
            return theme.sub_rect(box, 0, 1 - start - length, 1, length)
        return theme.sub_rect(box, start, 0, length, 1)

    painter.fillRect(box, theme.GRID)
    painter.fillRect(segment(0, _fraction_of_scale(meter.rms_db)), theme.NOTE)
    if peak := _fraction_of_scale(meter.peak_db):
        thickness = 3 / max(box.width(), box.height())  # 3 pixels, as a fraction of the length
        colour = theme.WARNING if meter.peak_db > WARNING_DB else theme.TEXT
        painter.fillRect(segment(max(peak - thickness, 0), thickness), colour)


class InputMeter(QWidget):
    """The toolbar's meter. It shows the loudest analysed channel; a click clears its clip light."""

    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        self._monitor, self._meter = monitor, Meter(FLOOR_DB, FLOOR_DB, clipped=False)
        self.setMinimumSize(60, 14)
        self.setMaximumSize(220, 14)
        self.setToolTip("Input level. X clears the clip light.")

    def advance(self, is_paused: bool) -> None:
        """Read the levels, and repaint if they have changed once rounded to whole decibels."""
        meters, channel = self._monitor.report.meters, self._monitor.channel
        meters = () if is_paused else meters
        selected = meters[channel - 1 : channel] if channel else meters
        meter = Meter(
            round(max([FLOOR_DB, *(each.peak_db for each in selected)])),
            round(max([FLOOR_DB, *(each.rms_db for each in selected)])),
            any(each.clipped for each in selected),
        )
        if meter != self._meter:
            self._meter = meter
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._monitor.clear_clips()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            # The clip light is a square of 14 pixels at the right end, 2 pixels from the bar.
            draw_meter(painter, QRectF(0, 0, self.width() - 16, 14), self._meter)
            light = theme.CLIP if self._meter.clipped else theme.GRID
            painter.fillRect(self.width() - 14, 0, 14, 14, light)
