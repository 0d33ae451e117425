"""What the window asks of a pane."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from polypitch.live.updates import MAIN, Update

from .. import theme
from ..controller import Controller, Lanes
from ..timeline import Timeline


class BasePane(QWidget):
    """Fed every update, shown or not. It is drawn only when `advance` says that it has changed."""

    lane = MAIN  # whose latency the bar shows
    stretch = 1  # its share of a view with several panes
    background = theme.BACKGROUND

    def __init__(self, controller: Controller, timeline: Timeline) -> None:
        super().__init__()
        self.controller, self.timeline = controller, timeline
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.restart()

    def lanes(self) -> Lanes:
        """The analyses that it needs beside the main one."""
        return {}

    def restart(self) -> None:
        """The source or the tuning is new."""

    def feed(self, update: Update) -> None:
        raise NotImplementedError

    def advance(self, elapsed_s: float) -> bool:
        """Move on to the timeline's present; return whether that changes the picture."""
        raise NotImplementedError

    def draw(self, painter: QPainter, box: QRectF) -> None:
        raise NotImplementedError

    def hint(self, painter: QPainter, box: QRectF, text: str) -> None:
        """What an empty view says."""
        if self.controller.busy:
            text = "Getting ready. A method's first use takes up to a minute."
        elif self.controller.session.error:
            return
        inner = theme.part(box, 0.05, 0, 0.9, 1)
        theme.write(painter, inner, text, max(15, self.width() / 60), theme.DIM_TEXT)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.background)
            self.draw(painter, QRectF(self.rect()))
