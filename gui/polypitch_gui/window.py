"""The window: a bar, the chosen view, a footer, and the timer that feeds and draws them."""

import time
from pathlib import Path

from PySide6.QtCore import QBuffer, QCoreApplication, QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QVBoxLayout, QWidget

from polypitch.errors import PolypitchError
from polypitch.files.safe_write import atomic_write
from polypitch.live import session

from . import theme
from .actions import Actions
from .bar import Bar
from .footer import Footer
from .frame_rate import FrameRate
from .icons import program_icon
from .model.controller import Controller
from .model.state import Phase
from .panes import Panes
from .quitting import QuitGuard
from .views import VIEWS

TICK_MS, METER_TICK_MS, RESTING_TICK_MS = 16, 50, 250
REST_AFTER_S = 0.5
WORDS_EVERY_S = 0.2
_WAKING = {QEvent.Type.MouseMove, QEvent.Type.MouseButtonPress, QEvent.Type.Wheel}


class Window(QWidget):
    _woken = Signal()

    def __init__(self, controller: Controller) -> None:
        theme.apply()
        super().__init__()
        QApplication.setWindowIcon(program_icon())
        self.controller, self.pace = controller, FrameRate()
        self.failure: BaseException | None = None  # for an unattended run to report
        self.panes = Panes(controller)
        self.bar = Bar(controller, self.panes)
        self.commands = Actions(self, controller, self.panes, self.bar)
        self.bar.add_buttons(self.commands.named)
        self.footer = Footer(
            self.commands.named["tuning"].trigger,
            lambda: setattr(controller.transport.timeline, "selection_s", None),
            self.panes.leave_stage,
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for widget in (self.bar, self.panes, self.footer):
            layout.addWidget(widget, widget is self.panes)
        self.setAcceptDrops(True)
        self.setMinimumSize(640, 360)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._guard = QuitGuard(self, controller.histories, self.panes.unsaved)
        self._session: session.Session | None = None
        self._ticked_s = self._worded_s = self._moved_s = time.perf_counter()
        self._words: object = None
        self._seeks = 0
        self.timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer, interval=TICK_MS)
        self.timer.timeout.connect(self.tick)
        self.panes.arranged.connect(self._follow_view)
        self._woken.connect(self._wake)
        for action in self.actions():
            action.triggered.connect(self._wake)

    def start(self) -> None:
        """The controller may have been started before, so as to miss no sound meanwhile."""
        self.panes.arrange(self.controller.preferences.view)
        self.windowHandle().installEventFilter(self)
        self.timer.start()

    def tick(self) -> None:
        now_s, controller = time.perf_counter(), self.controller
        elapsed_s, self._ticked_s = now_s - self._ticked_s, now_s
        updates = controller.poll(elapsed_s)
        if controller.session is not self._session:
            self._session = controller.session
            self.panes.restart()
        if controller.transport.seeks != self._seeks:  # what was read belongs to another place
            self._seeks = controller.transport.seeks
            self.panes.restart()
        for pane in self.panes.made.values():
            for update in updates:
                pane.feed(update)
        exposed, last = self.windowHandle().isExposed(), self._is_over()
        if exposed or last:
            self._draw(now_s, 10.0 if last else elapsed_s)
        controller.monitor.is_watched = exposed and self.panes.view == "monitor"
        resting = now_s - self._moved_s > REST_AFTER_S
        controller.mailbox.ring = self._woken.emit if resting and exposed else None
        interval_ms = METER_TICK_MS if resting else TICK_MS
        if not exposed or (resting and controller.mailbox.is_quiet and not controller.state.task):
            interval_ms = RESTING_TICK_MS
        if self.timer.interval() != interval_ms:
            self.timer.setInterval(interval_ms)
        if last:
            self._finish()
        else:
            self._guard.poll()

    def _wake(self) -> None:
        self._moved_s, self._worded_s = time.perf_counter(), 0
        if self.timer.isActive() and self.timer.interval() != TICK_MS:
            self.timer.setInterval(0)

    def _follow_view(self) -> None:
        on_stage = VIEWS[self.panes.view].full_screen
        self.bar.setVisible(not on_stage)
        self.footer.set_on_stage(on_stage)
        if on_stage != self.isFullScreen() and not self.controller.request.screenshot:
            self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
        self.show()
        self.setFocus()
        self._wake()

    def _draw(self, now_s: float, elapsed_s: float) -> None:
        pane = self.panes.shown
        self.bar.meter.advance(self.controller.selector.source.is_resting)
        if now_s - self._worded_s > WORDS_EVERY_S:
            self._worded_s = now_s
            self._refresh_words()
        if changed := pane.advance(elapsed_s):
            self._moved_s = now_s
            pane.redraw()
            QCoreApplication.sendPostedEvents(self, QEvent.Type.UpdateRequest)
        self.pace.count(now_s, changed)

    def _refresh_words(self) -> None:
        controller, tone, info = self.controller, self.commands.tone, VIEWS[self.panes.view]
        state, is_held = controller.state, self.commands.is_held
        self.commands.refresh()
        self.bar.refresh(is_held)
        lines = list(state.messages)
        if (
            info.warns
            and state.phase is Phase.RUNNING
            and not controller.selector.source.is_resting
        ):
            lines += controller.monitor.report.warnings
        if tone:
            lines.append(f"Reference tone: {tone}. ↑ and ↓ change it; A ends it.")
        selection_s = controller.transport.timeline.selection_s
        latency_s = state.latency_s.get(self.panes.shown.pipeline_name)
        if info.full_screen:  # which a live pause does not hold
            is_held, selection_s, latency_s = controller.selector.source.is_resting, None, None
        words = state, lines, is_held, selection_s, None if state.is_file else latency_s
        if words != self._words:
            self._words = words
            self.footer.refresh(*words)
            self.setWindowTitle(f"polypitch: {state.source}")
            self.panes.shown.update()

    def _is_over(self) -> bool:
        controller, player = self.controller, self.controller.selector.player
        if not controller.request.is_unattended:
            return False
        is_up = controller.session.time_s >= controller.request.limit_s
        is_up |= bool(player and player.has_ended)
        is_drawn = not (controller.request.screenshot and controller.histories.is_analyzing)
        return bool(controller.failure) or (is_up and is_drawn and not controller.histories.exports)

    def _finish(self) -> None:
        self.timer.stop()
        self.failure = self.controller.failure
        if picture := self.controller.request.screenshot:
            self._refresh_words()
            png = QBuffer()
            self.grab().save(png, "PNG")
            try:
                with atomic_write(picture) as file:
                    file.write(png.data().data())
            except PolypitchError as error:
                self.failure = error
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.timer.isActive() and not self._guard.allows():
            event.ignore()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in _WAKING:
            self._moved_s = time.perf_counter()
            if self.timer.interval() > TICK_MS:
                self._wake()
        return False

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.panes.leave_stage()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        files = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        self.controller.selector.open_file(Path(files[0]))
