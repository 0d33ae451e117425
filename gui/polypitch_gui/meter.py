"""A level meter that shows the RMS level as a bar and the peak level as a line."""

from dataclasses import replace

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from polypitch.monitor import Monitor
from polypitch.monitor.levels import Meter
from polypitch.readouts.level import EMPTY_METER, fraction_of_scale, input_meter
from polypitch.readouts.verdict import ZONE_COLOURS

from . import theme

PEAK_LINE_PX = 3


def _draw_bar(painter: QPainter, box: QRectF, meter: Meter) -> None:
    """Draw a bar that grows to the right."""
    painter.fillRect(box, theme.GRID)
    bar = theme.sub_rect(box, 0, 0, fraction_of_scale(meter.rms_db), 1)
    painter.fillRect(bar, QColor(ZONE_COLOURS[meter.zone]))
    if peak := fraction_of_scale(meter.peak_db):
        left = box.left() + max(peak * box.width() - PEAK_LINE_PX, 0)
        painter.fillRect(QRectF(left, box.top(), PEAK_LINE_PX, box.height()), theme.TEXT)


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
        meter = input_meter(self._monitor)
        if is_paused:
            meter = replace(EMPTY_METER, clipped=meter.clipped)
        if meter != self._meter:
            self._meter = meter
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._monitor.clear_clips()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            # The clip light is a square at the right end, 2 pixels from the bar.
            side = self.height()
            _draw_bar(painter, QRectF(0, 0, self.width() - side - 2, side), self._meter)
            light = theme.CLIP if self._meter.clipped else theme.GRID
            painter.fillRect(self.width() - side, 0, side, side, light)
