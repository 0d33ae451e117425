"""A level meter that shows the RMS level as a bar and the peak level as a line."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from polypitch.monitor import Monitor
from polypitch.monitor.levels import Meter
from polypitch.readouts.level import EMPTY_METER, WARNING_DB, fraction_of_scale, input_meter

from . import theme


def draw_meter(painter: QPainter, box: QRectF, meter: Meter) -> None:
    """Draw a meter that fills upwards in a tall box, or to the right in a wide one."""

    def segment(start: float, length: float) -> QRectF:
        if box.height() > box.width():
            return theme.sub_rect(box, 0, 1 - start - length, 1, length)
        return theme.sub_rect(box, start, 0, length, 1)

    painter.fillRect(box, theme.GRID)
    painter.fillRect(segment(0, fraction_of_scale(meter.rms_db)), theme.NOTE)
    if peak := fraction_of_scale(meter.peak_db):
        thickness = 3 / max(box.width(), box.height())  # 3 pixels, as a fraction of the length
        colour = theme.WARNING if meter.peak_db > WARNING_DB else theme.TEXT
        painter.fillRect(segment(max(peak - thickness, 0), thickness), colour)


class InputMeter(QWidget):
    """The meter of the loudest analysed channel. A click clears its clip light."""

    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        self._monitor, self._meter = monitor, EMPTY_METER
        self.setMinimumSize(60, 14)
        self.setMaximumSize(220, 14)
        self.setToolTip("Input level. X clears the clip light.")

    def advance(self, is_paused: bool) -> None:
        """Read the levels, and repaint if they have changed once rounded to whole decibels."""
        meter = EMPTY_METER if is_paused else input_meter(self._monitor)
        if meter != self._meter:
            self._meter = meter
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._monitor.clear_clips()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            # The clip light is a square at the right end, 2 pixels from the bar.
            side = self.height()
            draw_meter(painter, QRectF(0, 0, self.width() - side - 2, side), self._meter)
            light = theme.CLIP if self._meter.clipped else theme.GRID
            painter.fillRect(self.width() - side, 0, side, side, light)
