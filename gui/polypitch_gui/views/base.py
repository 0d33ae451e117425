"""The base classes of the panes, which are the widgets that draw the views."""

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from polypitch.live.updates import MAIN, Update
from polypitch.monitor.levels import NO_SIGNAL

from .. import theme
from ..model.controller import Controller, PipelineSettings
from ..model.state import Phase, State

COMPILING_HINT = "Getting ready. This takes a while, the first time only."
PAUSED_HINT, PAUSED_FILE_HINT = "Paused. Space resumes.", "The file is paused. Space plays it."


def hint_for(state: State, pipeline_name: str, text: str) -> str:
    """Return an empty view's message: `text` if the pipeline is running, else what it waits for.

    The message is empty if the input is lost or has no signal, which another message explains.
    """
    if pipeline_name in state.unhinted or state.phase in (Phase.LOST, Phase.FAILED):
        return ""
    if state.phase is Phase.OPENING:
        return "Opening…"
    if pipeline_name in state.waiting:
        return COMPILING_HINT if pipeline_name in state.compiling and not state.is_file else ""
    if state.paused:
        return PAUSED_FILE_HINT if state.is_file else PAUSED_HINT
    return "" if any(warning.startswith(NO_SIGNAL) for warning in state.warnings) else text


def draw_hint(painter: QPainter, box: QRectF, text: str, min_px: float = 15) -> None:
    inner = theme.sub_rect(box, 0.05, 0, 0.9, 1)
    theme.draw_text(painter, inner, text, max(min_px, box.width() / 55), theme.DIM_TEXT)


class BasePane(QWidget):
    """The interface between the window and a pane.

    A pane is fed every update, even while hidden. It is redrawn when `advance` returns True.
    """

    retuned = Signal()  # emitted when the pane has changed the tuning

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller = controller

    def set_view(self, view: str) -> None:
        """Prepare to be shown as `view`, a key of VIEWS."""

    def add_actions(self, actions: dict[str, QAction]) -> None:
        """Receive the window's actions by name, to make buttons for. Called once, after creation."""

    def advance_keys(self) -> bool:
        """Between two frames, light the keys that sound. Return whether any has changed."""
        return False

    def pipelines(self) -> PipelineSettings:
        """Return the settings of the pipelines that the pane needs besides the main one."""
        return {}

    def restart(self) -> None:
        """Reset the pane. Called after creation, a seek, or a change of source or tuning."""

    def feed(self, update: Update) -> None:
        """Receive the next analysis results."""

    def advance(self, elapsed_s: float) -> bool:
        """Advance by `elapsed_s` seconds, and return whether the pane needs redrawing."""
        raise NotImplementedError

    def unsaved(self) -> str | None:
        """Return a sentence about work that quitting would lose, or None."""
        return None

    def redraw(self) -> None:
        self.update()


class PaintedPane(BasePane):
    """A pane that paints itself with a QPainter. Subclasses implement `draw`."""

    background = theme.BACKGROUND
    pipeline_name = MAIN  # the pipeline whose results the pane shows

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        raise NotImplementedError

    def draw_hint(self, painter: QPainter, box: QRectF, text: str, min_px: float = 15) -> None:
        draw_hint(painter, box, hint_for(self.controller.state, self.pipeline_name, text), min_px)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.background)
            self.draw(painter, QRectF(self.rect()))
