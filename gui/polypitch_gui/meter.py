"""A level meter: RMS as a bar, the peak as a line."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from polypitch.monitor import Monitor
from polypitch.monitor.levels import Meter

from . import theme

FLOOR_DB = -72.0
HOT_DB = -3.0


def _share(level_db: float) -> float:
    return min(max(1 - level_db / FLOOR_DB, 0), 1)


def draw_meter(painter: QPainter, box: QRectF, meter: Meter) -> None:
    """Upwards in a tall box, rightwards in a wide one."""

    def fill(start: float, length: float) -> QRectF:
        if box.height() > box.width():
            return theme.part(box, 0, 1 - start - length, 1, length)
        return theme.part(box, start, 0, length, 1)

    painter.fillRect(box, theme.GRID)
    painter.fillRect(fill(0, _share(meter.rms_db)), theme.NOTE)
    if peak := _share(meter.peak_db):
        line = 3 / max(box.width(), box.height())
        painter.fillRect(
            fill(max(peak - line, 0), line), theme.WARNING if meter.peak_db > HOT_DB else theme.TEXT
        )


class InputMeter(QWidget):
    """The loudest of the channels that are heard, with a clip light that a click clears."""

    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        self._monitor, self._meter = monitor, Meter(FLOOR_DB, FLOOR_DB, False)
        self.setMinimumSize(60, 14)
        self.setMaximumSize(220, 14)
        self.setToolTip("Input level. X clears the clip light.")

    def advance(self, is_resting: bool) -> None:
        meters, channel = self._monitor.report.meters, self._monitor.channel
        meters = () if is_resting else meters
        heard = meters[channel - 1 : channel] if channel else meters
        meter = Meter(
            round(max([FLOOR_DB, *(each.peak_db for each in heard)])),
            round(max([FLOOR_DB, *(each.rms_db for each in heard)])),
            any(each.clipped for each in heard),
        )
        if meter != self._meter:
            self._meter = meter
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._monitor.clear_clips()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            draw_meter(painter, QRectF(0, 0, self.width() - 16, 14), self._meter)
            painter.fillRect(
                self.width() - 14, 0, 14, 14, theme.CLIP if self._meter.clipped else theme.GRID
            )
