"""The stage's pane: one of the two layouts, its controls, and a strip about the input."""

from functools import partial

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QResizeEvent
from PySide6.QtWidgets import QWidget

from polypitch.config.preferences import STAGE_LAYOUTS
from polypitch.live.updates import MAIN, Update
from polypitch.readouts.level import summarize_warnings
from polypitch.readouts.stage import StageReadout, StageSnapshot
from polypitch.readouts.stage_display import StageDisplay, stage_display

from ...meter import InputMeter
from ...model.controller import Controller
from ...model.state import Phase
from ...theme import LEFT, RIGHT, WARNING, draw_text, font, sub_rect
from ...widgets import button, errors_to_footer, show_text, toolbar_layout
from ..base import PaintedPane
from .layouts import draw_chords, draw_voice

POINTER_VISIBLE_S = 3.0  # how long the pointer and the layout buttons stay after it has moved
STRIP_HEIGHT = 0.11  # of the strip at the bottom, as a fraction of the view's
NO_INPUT = "No input"  # the footer says why


class Pane(PaintedPane):
    """Draws `display`, with the input's level and `warning` below it."""

    background = QColor("black")

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.meter = InputMeter(controller.monitor)
        self.meter.setParent(self)
        self.use_a4 = button("", "Make this the reference pitch", self._use_offered_a4)
        self.use_a4.setParent(self)
        self._controls = QWidget(self)
        row = toolbar_layout(self._controls)
        self.layout_buttons = {
            name: button(name.title(), "Change the layout (V)", partial(self._choose, name))
            for name in STAGE_LAYOUTS
        }
        for each in self.layout_buttons.values():
            each.setCheckable(True)
            each.setAutoExclusive(True)
            each.setFont(font(22))
            each.setMinimumSize(110, 44)
            row.addWidget(each)
        self._controls.setAutoFillBackground(True)
        self._controls.adjustSize()
        self._hide_pointer_in_s = 0.0
        self.setMouseTracking(True)

    def set_view(self, view: str) -> None:
        self._show_pointer()

    def restart(self) -> None:
        self._readout = StageReadout(self.controller.tuning)
        self._snapshot: StageSnapshot | None = None
        self.display, self.warning, self._advice = StageDisplay(), "", ""
        self.use_a4.hide()

    def feed(self, update: Update) -> None:
        if MAIN in update.results:
            self._readout.feed(update.results[MAIN], update.time_s)

    def advance(self, elapsed_s: float) -> bool:
        controller, before = self.controller, (self.display, self.warning, self._advice)
        layout = controller.preferences.stage_layout
        self.layout_buttons[layout].setChecked(True)
        self._hide_pointer_in_s -= elapsed_s
        if self._hide_pointer_in_s <= 0 and self._controls.isVisible():
            self._show_pointer(False)
        self._read_input()
        snapshot = self._readout.snapshot(layout, controller.transport.now_s)
        if snapshot != self._snapshot:
            self._snapshot, self.display = snapshot, stage_display(snapshot, controller.tuning)
            # A keyboard map sets its own reference pitch.
            a4_hz = snapshot.offered_a4_hz if controller.preferences.keymap is None else None
            show_text(self.use_a4, f"Use {a4_hz} Hz" if a4_hz else None)
        return before != (self.display, self.warning, self._advice)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        display = self.display
        draw_layout = draw_voice if display.grid else draw_chords
        hint_box = draw_layout(painter, sub_rect(box, 0, 0, 1, 1 - STRIP_HEIGHT), display)
        if display.hint and not self.warning:
            self.draw_hint(painter, hint_box, display.hint, box.height() / 18)
        self._draw_strip(painter)

    def resizeEvent(self, event: QResizeEvent) -> None:
        meter = self._strip(0.02, 0.38, 0.12, 0.34).toRect()
        self.meter.setFixedSize(meter.size())
        self.meter.move(meter.topLeft())
        self.use_a4.setGeometry(place := self._strip(0.86, 0.25, 0.13, 0.6).toRect())
        self.use_a4.setFont(font(min(place.height() // 2, place.width() // 8), bold=True))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._show_pointer()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Show the buttons on a touch screen too, where the pointer does not move first."""
        self._show_pointer()
        event.ignore()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        event.ignore()  # the window leaves the stage

    def _show_pointer(self, is_shown: bool = True) -> None:
        """Show the pointer and the layout buttons for a moment, or hide them."""
        self.setCursor(Qt.CursorShape.ArrowCursor if is_shown else Qt.CursorShape.BlankCursor)
        self._controls.setVisible(is_shown)
        self._hide_pointer_in_s = POINTER_VISIBLE_S

    def _choose(self, layout: str) -> None:
        self.controller.set_preferences(stage_layout=layout)
        self._show_pointer()

    def _use_offered_a4(self) -> None:
        if self._snapshot and (a4_hz := self._snapshot.offered_a4_hz):
            with errors_to_footer(self.controller):
                self.controller.set_preferences(a4_hz=float(a4_hz))
                self.retuned.emit()

    def _read_input(self) -> None:
        """Update the meter and the warning."""
        state, source = self.controller.state, self.controller.selector.source
        self.meter.advance(is_paused=state.phase is not Phase.RUNNING or source.is_paused)
        is_gone = state.phase in (Phase.LOST, Phase.FAILED)
        self.warning, self._advice = summarize_warnings((NO_INPUT,) if is_gone else state.warnings)

    def _strip(self, left: float, top: float, width: float, height: float) -> QRectF:
        """Return a part of the strip at the bottom, given in fractions of the strip."""
        strip = sub_rect(QRectF(self.rect()), 0, 1 - STRIP_HEIGHT, 1, STRIP_HEIGHT)
        return sub_rect(strip, left, top, width, height)

    def _draw_strip(self, painter: QPainter) -> None:
        a4_message, height = self.display.a4_message, STRIP_HEIGHT * self.height()
        width = 0.35 if a4_message else 0.82
        top, advice = (0.08 if self._advice else 0.25), self._strip(0.16, 0.68, width, 0.3)
        warning = self._strip(0.16, top, width, 0.6)
        draw_text(painter, warning, self.warning, 0.55 * height, WARNING, LEFT, bold=True)
        draw_text(painter, advice, self._advice, 0.27 * height, WARNING, LEFT)
        a4 = self._strip(0.52, 0.25, 0.33, 0.6)
        draw_text(painter, a4, a4_message, 0.4 * height, WARNING, RIGHT)
