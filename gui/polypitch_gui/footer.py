"""The strip under every view: messages, progress, what is on, and any unusual tuning."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette, QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QHBoxLayout, QSizePolicy, QWidget

from polypitch.outputs import palette

from . import theme
from .model.state import State, clock_time
from .widgets import button, plain_label, show_text

HEIGHT_PX = 40  # room for two lines, so that a message seldom moves the view
NARROW_PX = 1000  # below this, messages get a row of their own
LONGEST_CHIP = 60


class Footer(QWidget):
    def __init__(
        self,
        open_tuning: Callable[[], object],
        unselect: Callable[[], object],
        leave_stage: Callable[[], object],
    ) -> None:
        super().__init__()
        self.messages = plain_label()
        self.messages.setWordWrap(True)
        self.messages.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.messages.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.messages.setMinimumWidth(160)
        self.task = plain_label()
        self.badges = plain_label("font-weight: bold; font-size: 15px")
        self.latency = plain_label(f"color: {palette.DIM_TEXT}")
        self.latency.setToolTip("Latency, from a sound to its pitch")
        self.selection = button("", "Select nothing (Esc)", unselect)
        self.tuning = button("", "This is not the default tuning. Change it (T)", open_tuning)
        self.tuning.setStyleSheet(f"color: {palette.WARNING}; font-size: 15px; font-weight: bold")
        self.leave = button("Leave the stage", "Esc, or a double click", leave_stage)
        self._parts, row = QBoxLayout(QBoxLayout.Direction.LeftToRight, self), QHBoxLayout()
        self._parts.setContentsMargins(8, 0, 6, 0)
        self._parts.addWidget(self.messages, 1)
        self._parts.addLayout(row)
        row.setSpacing(14)
        row.addStretch(0)
        for widget in (
            self.task,
            self.badges,
            self.selection,
            self.tuning,
            self.latency,
            self.leave,
        ):
            row.addWidget(widget)
        self.setMinimumHeight(HEIGHT_PX)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Minimum)
        self.setAutoFillBackground(True)

    def refresh(
        self,
        state: State,
        lines: list[str],
        is_held: bool,
        selection_s: tuple[float, float] | None,
        latency_s: float | None,
    ) -> None:
        colour = palette.TEXT if lines == [state.news] else palette.WARNING
        if colour not in self.messages.styleSheet():
            self.messages.setStyleSheet(f"color: {colour}; font-size: 15px")
        self.messages.setText("\n".join(lines) if len(lines) < 3 else "  ".join(lines))
        show_text(self.task, _progress(state.task.title, state.task.share) if state.task else None)
        show_text(self.badges, "   ".join([*["Paused"] * is_held, *state.badges]))
        stretch = selection_s and "{} to {}  ×".format(*(clock_time(t, 1) for t in selection_s))
        show_text(self.selection, stretch and f"Selected {stretch}")
        tuning = state.tuning or ""
        half = LONGEST_CHIP // 2
        show_text(
            self.tuning, f"{tuning[:half]}…{tuning[-half:]}" if tuning[LONGEST_CHIP:] else tuning
        )
        show_text(self.latency, f"{1000 * latency_s:.0f} ms" if latency_s else None)

    def resizeEvent(self, event: QResizeEvent) -> None:
        ways = QBoxLayout.Direction
        self._parts.setDirection(ways.TopToBottom if self.width() < NARROW_PX else ways.LeftToRight)

    def set_on_stage(self, on_stage: bool) -> None:
        colours = self.palette()
        colours.setColor(QPalette.ColorRole.Window, QColor("black") if on_stage else theme.PANEL)
        self.setPalette(colours)
        self.leave.setVisible(on_stage)


def _progress(title: str, share: float | None) -> str:
    return f"{title}…" if share is None else f"{title}: {share:.0%}"
