"""What the roll and the duet share: a note grid whose range glides, and time that scrolls."""

import math

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen, QTransform, QWheelEvent

from polypitch.music.names import is_black

from .. import theme
from ..timeline import glide
from .base import BasePane
from .traces import Trace, Traces

FEWEST_KEYS, MARGIN_KEYS = 26, 2
SURE_S = 0.1  # a shorter note does not move the axis
SHRINK_AFTER_S = 6.0


class ScrollingPane(BasePane):
    empty_hint = ""

    def restart(self) -> None:
        self.traces = Traces()
        self.visible: list[Trace] = []
        self.right_s = 0.0
        self.low, self.high = self._wanted = (45.0, 81.0)
        self._roomy_s = 0.0
        self._shown: object = None
        self._drag_x = 0.0
        self.plot = QRectF()

    def advance(self, elapsed_s: float) -> bool:
        timeline = self.timeline
        self.right_s = timeline.right_s - self.controller.session.latency_s.get(self.lane, 0)
        self.visible = list(self.traces.between(self.right_s - timeline.span_s, self.right_s + 0.1))
        self._fit_axis(elapsed_s)
        moving = self.right_s if self.visible or timeline.paused else None
        shown = moving, timeline.span_s, self.low, self.high, timeline.paused
        changed, self._shown = shown != self._shown, shown
        return changed

    def _fit_axis(self, elapsed_s: float) -> None:
        """It grows at once to hold a new note, and shrinks only after a while."""
        if sure := [trace for trace in self.visible if trace.end_s - trace.start_s > SURE_S]:
            low, high = min(trace.low for trace in sure), max(trace.high for trace in sure)
            spare = max(MARGIN_KEYS, (FEWEST_KEYS - high + low) / 2)
            fitted = math.floor(low - spare), math.ceil(high + spare)
            roomy = self._wanted[1] - self._wanted[0] > fitted[1] - fitted[0] + 7
            self._roomy_s = (self._roomy_s + elapsed_s) * (roomy and not self.timeline.paused)
            if self._roomy_s > SHRINK_AFTER_S:
                self._wanted = fitted
            elif low - 1 < self._wanted[0] or high + 1 > self._wanted[1]:
                self._wanted = (
                    min(self._wanted[0], low // 1 - 3),
                    max(self._wanted[1], high // 1 + 4),
                )
        self.low = glide(self.low, self._wanted[0], elapsed_s, 0.01, 0.2)
        self.high = glide(self.high, self._wanted[1], elapsed_s, 0.01, 0.2)

    def begin_plot(self, painter: QPainter, box: QRectF) -> QRectF:
        """Draw the grid, and return the panel at its side, which is as wide in every pane."""
        side = round(min(max(0.14 * box.width(), 130), 300))
        self.plot = box.adjusted(0, 0, -side, 0)
        self.row_px = box.height() / (self.high - self.low)
        self.px_per_s = self.plot.width() / self.timeline.span_s
        self._draw_grid(painter)
        return QRectF(self.plot.right(), 0, side, box.height())

    def y_of(self, key: float) -> float:
        return (self.high - key) * self.row_px

    def x_of(self, time_s: float) -> float:
        return (time_s - self.right_s + self.timeline.span_s) * self.px_per_s

    def keys(self) -> range:
        return range(math.floor(self.low), math.ceil(self.high) + 1)

    def _draw_grid(self, painter: QPainter) -> None:
        width = int(self.plot.width())
        for key in self.keys():
            top, bottom = round(self.y_of(key + 0.5)), round(self.y_of(key - 0.5))
            if not is_black(key):
                painter.fillRect(0, top, width, bottom - top - (self.row_px > 5), theme.WHITE_ROW)
            if key % 12 == 0:
                painter.fillRect(0, bottom - 1, width, 1, theme.GRID)
        if self.timeline.paused:
            self._draw_times(painter)
        elif not self.visible:
            self.hint(painter, self.plot, self.empty_hint)

    def _draw_times(self, painter: QPainter) -> None:
        span_s = self.timeline.span_s
        step_s = next(step for step in (1, 2, 5, 10, 30) if span_s / step < 11)
        for tick in range(
            max(0, math.ceil((self.right_s - span_s) / step_s)), int(self.right_s / step_s) + 1
        ):
            x, (minutes, seconds) = round(self.x_of(tick * step_s)), divmod(tick * step_s, 60)
            painter.fillRect(x, 0, 1, self.height(), theme.GRID)
            box = QRectF(x + 4, self.height() - 20, 80, 20)
            theme.write(painter, box, f"{minutes}:{seconds:02}", 12, theme.DIM_TEXT, theme.LEFT)

    def draw_curves(
        self, painter: QPainter, traces: list[Trace], colour: QColor, thickness: int
    ) -> None:
        """A thick line is several thin ones, which Qt draws many times faster."""
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(colour, 0))
        ratio = self.devicePixelRatioF()
        strokes = round(thickness * ratio)
        for trace in traces:
            for stroke in range(strokes):
                y = self.y_of(0) + 0.7 * (stroke - (strokes - 1) / 2) / ratio
                x = self.x_of(trace.start_s) + stroke % 2 * 0.6
                painter.setTransform(QTransform(self.px_per_s, 0, 0, -self.row_px, x, y))
                painter.drawPath(trace.path)
        painter.restore()

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta()
        if abs(turn.x()) > abs(turn.y()) or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.timeline.scroll(-(turn.x() or turn.y()) / 1200)
        else:
            self.timeline.zoom(1.2 ** (turn.y() / 120))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._drag_x = event.position().x()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.timeline.scroll((self._drag_x - event.position().x()) / max(self.plot.width(), 1))
        self._drag_x = event.position().x()
