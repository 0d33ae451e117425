"""What the window asks of a pane."""

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from polypitch.live.updates import MAIN, Update

from .. import theme
from ..model.controller import Controller, PipelineSettings
from ..model.state import Phase, State


def hint(painter: QPainter, box: QRectF, state: State, pipeline_name: str, text: str) -> None:
    """What an empty view says: `text`, if its lane runs."""
    if state.phase is Phase.OPENING:
        text = "Opening…"
    elif state.phase is not Phase.RUNNING:
        return
    elif pipeline_name in state.waiting:
        text = "Getting ready. A method's first use takes up to a minute."
    inner = theme.part(box, 0.05, 0, 0.9, 1)
    theme.write(painter, inner, text, max(15, box.width() / 55), theme.DIM_TEXT)


class BasePane(QWidget):
    """Fed every update, shown or not. It is drawn only when `advance` says that it has changed."""

    pipeline_name = MAIN  # whose latency the footer shows
    retuned = Signal()  # it has changed the tuning

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller = controller

    def arrange(self, view: str) -> None:
        """It is about to be shown as this view."""

    def pipelines(self) -> PipelineSettings:
        """The analyses that it needs beside the main one."""
        return {}

    def restart(self) -> None:
        """The source or the tuning is new."""

    def feed(self, update: Update) -> None:
        """Take the next results."""

    def advance(self, elapsed_s: float) -> bool:
        """Move on to the present; return whether that changes the picture."""
        raise NotImplementedError

    def unsaved(self) -> str | None:
        """A sentence about work that quitting would lose."""
        return None

    def redraw(self) -> None:
        self.update()


class PaintedPane(BasePane):
    background = theme.BACKGROUND

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        raise NotImplementedError

    def hint(self, painter: QPainter, box: QRectF, text: str) -> None:
        hint(painter, box, self.controller.state, self.pipeline_name, text)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.background)
            self.draw(painter, QRectF(self.rect()))
