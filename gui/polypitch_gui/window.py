"""The main window: a toolbar, the current view, a footer, and the timer that updates them."""

import time
from pathlib import Path

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QVBoxLayout, QWidget

from polypitch.errors import PolypitchError
from polypitch.files.safe_write import atomic_write
from polypitch.system.screen_awake import ScreenAwake

from . import theme
from .actions import Actions
from .bar import Toolbar
from .footer import Footer
from .frame_rate import FrameRate
from .icons import png_of, program_icon
from .model.controller import Controller
from .panes import Panes
from .placement import Placement
from .quitting import QuitGuard
from .views import VIEWS

TICK_MS = 16  # the timer's interval while the view is changing
METER_TICK_MS = 50  # while the view is idle, but the level meter or a task may still change
IDLE_TICK_MS = 250  # while the view is idle and the input is silent, or the window is hidden
IDLE_AFTER_S = 0.5  # the view is idle after this long without a change or any user input
STATUS_INTERVAL_S = 0.2  # how often the toolbar and the footer are updated
SETTLE_S = 10.0  # a time step long enough to finish every animation before the last frame
_WAKING_EVENTS = {QEvent.Type.MouseMove, QEvent.Type.MouseButtonPress, QEvent.Type.Wheel}


class Window(QWidget):
    """The main window. On each timer tick it passes new results to the panes and draws.

    An "unattended" run, as with `--seconds` or `--screenshot`, closes the window by itself.
    """

    painted = Signal()  # the visible pane has been painted
    _sounded = Signal()  # lets the analysis thread call `_on_sound` on the GUI thread

    def __init__(self, controller: Controller) -> None:
        theme.apply()
        super().__init__()
        QApplication.setWindowIcon(program_icon())
        self.controller, self.frame_rate = controller, FrameRate()
        # The error that ended an unattended run, which the caller reports.
        self.failure: BaseException | None = None
        self.panes = Panes(controller)
        self.bar = Toolbar(controller, self.panes)
        self.setMinimumSize(640, 320)
        self._placement = Placement(self, controller)
        self.commands = Actions(self, controller, self.panes, self.bar, self._placement)
        self.panes.named_actions = self.commands.named
        self.bar.add_actions(self.commands.named)
        open_tuning = self.commands.named["tuning"].trigger
        self.footer = Footer(open_tuning, controller.transport.deselect, self.panes.leave_stage)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for widget in (self.bar, self.panes, self.footer):
            layout.addWidget(widget, stretch=1 if widget is self.panes else 0)
        self.setAcceptDrops(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._quit_guard = QuitGuard(self, controller.histories, self.panes.unsaved)
        self._screen_awake = ScreenAwake(is_x11=QApplication.platformName() == "xcb")
        self._playback: object = None  # the session and the number of seeks at the last tick
        self._last_tick_s = self._last_status_s = self._last_activity_s = time.perf_counter()
        self._last_poll_s = self._last_tick_s
        self._status: object = None  # the arguments of the footer's latest refresh
        self.timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer, interval=TICK_MS)
        self.timer.timeout.connect(self.tick)
        self.panes.view_changed.connect(self._on_view_changed)
        self._sounded.connect(self._on_sound)
        for action in self.actions():
            action.triggered.connect(self._wake)

    def start(self) -> None:
        """Show the window and start its timer.

        The controller may already be running, so that no audio is missed while the window loads.
        """
        self.panes.set_view(self.controller.preferences.view)
        self.windowHandle().installEventFilter(self)
        self.timer.start()

    def tick(self) -> None:
        """Poll the controller, pass its updates to every pane, and draw the visible pane."""
        now_s, controller = time.perf_counter(), self.controller
        elapsed_s, self._last_tick_s = now_s - self._last_tick_s, now_s
        self._poll(now_s)
        exposed, is_last = self.windowHandle().isExposed(), self._is_run_over()
        if exposed or is_last:
            self._draw(now_s, SETTLE_S if is_last else elapsed_s)
        controller.monitor.is_displayed = exposed and self.panes.view == "monitor"
        self._screen_awake.set(exposed and VIEWS[self.panes.view].full_screen)
        self._set_tick_rate(now_s, exposed)
        if is_last:
            self._finish()
        else:
            self._quit_guard.poll()

    def _set_tick_rate(self, now_s: float, exposed: bool) -> None:
        """Tick less often while the view is idle. The mailbox wakes the window on new sound."""
        controller = self.controller
        is_idle = now_s - self._last_activity_s > IDLE_AFTER_S
        controller.mailbox.is_idle = is_idle
        interval_ms = METER_TICK_MS if is_idle else TICK_MS
        if not exposed or (is_idle and controller.mailbox.is_quiet and not controller.state.task):
            interval_ms = IDLE_TICK_MS
        if self.timer.interval() != interval_ms:
            self.timer.setInterval(interval_ms)

    def _poll(self, now_s: float) -> None:
        controller = self.controller
        # Set this first, so that a note that begins from here on is not missed.
        controller.mailbox.on_sound = (
            self._sounded.emit if self.windowHandle().isExposed() else None
        )
        elapsed_s, self._last_poll_s = now_s - self._last_poll_s, now_s
        updates = controller.poll(elapsed_s)
        # After a change of source or a seek, the panes' readings belong to other audio.
        if (playback := (controller.session, controller.transport.seek_count)) != self._playback:
            self._playback = playback
            self.panes.restart()
        for pane in self.panes.by_name.values():
            for update in updates:
                pane.feed(update)

    def _on_sound(self) -> None:
        """Show a new note at once. A whole frame takes too long to draw, so keys come first."""
        if not self.timer.isActive():
            return
        self._poll(time.perf_counter())
        if self.panes.shown.advance_keys():
            self._paint()
        self._wake()

    def _paint(self) -> None:
        """Paint the visible pane now, and not when Qt next returns to its event loop."""
        self.panes.shown.redraw()
        QCoreApplication.sendPostedEvents(self, QEvent.Type.UpdateRequest)
        self.painted.emit()

    def _wake(self) -> None:
        """Leave the idle state, and tick at once if the timer had slowed down."""
        self._last_activity_s, self._last_status_s = time.perf_counter(), 0
        if self.timer.isActive() and self.timer.interval() != TICK_MS:
            self.timer.setInterval(0)

    def _on_view_changed(self) -> None:
        on_stage = VIEWS[self.panes.view].full_screen
        self.bar.setVisible(not on_stage)
        self.footer.set_on_stage(on_stage)
        self._placement.set_on_stage(on_stage)
        self.show()
        self.setFocus()
        self._refresh_status()
        self._wake()

    def _draw(self, now_s: float, elapsed_s: float) -> None:
        pane = self.panes.shown
        self.bar.meter.advance(self.controller.selector.source.is_paused)
        if now_s - self._last_status_s > STATUS_INTERVAL_S:
            self._last_status_s = now_s
            self._refresh_status()
        if changed := pane.advance(elapsed_s):
            self._last_activity_s = now_s
            self._paint()
        self.frame_rate.count(now_s, changed)

    def _refresh_status(self) -> None:
        """Update the actions, the toolbar, the footer and the window's title."""
        controller, info = self.controller, VIEWS[self.panes.view]
        state, is_held = controller.state, self.commands.is_held
        self.commands.refresh()
        self.bar.refresh(is_held)
        lines = *state.messages, *(state.warnings if info.warns else ()), *state.remarks
        selection_s = None if info.full_screen else controller.transport.timeline.selection_s
        status = state, list(dict.fromkeys(lines)), is_held, selection_s
        if status != self._status:
            self._status = status
            self.footer.refresh(*status)
            self.setWindowTitle(f"polypitch: {state.source}")
            self.panes.shown.update()

    def _is_run_over(self) -> bool:
        """Return whether an unattended run has failed, or has ended with no work pending."""
        controller, player = self.controller, self.controller.selector.player
        if not controller.request.is_unattended:
            return False
        has_ended = controller.session.time_s >= controller.request.limit_s
        has_ended |= bool(player and player.has_ended)
        histories = controller.histories
        is_busy = histories.exports or (controller.request.screenshot and histories.is_analyzing)
        return bool(controller.failure) or (has_ended and not is_busy)

    def _finish(self) -> None:
        """End an unattended run: save the screenshot if one was requested, and close."""
        self.timer.stop()
        self.failure = self.controller.failure
        if path := self.controller.request.screenshot:
            self._refresh_status()
            try:
                with atomic_write(path) as file:
                    file.write(png_of(self.grab()))
            except PolypitchError as error:
                self.failure = error
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.timer.isActive() and not self._quit_guard.may_quit():
            event.ignore()
        else:
            self._screen_awake.set(False)
            self._placement.save()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Wake the window on any mouse activity, and let the event pass."""
        if event.type() in _WAKING_EVENTS:
            self._last_activity_s = time.perf_counter()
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
