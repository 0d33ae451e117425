"""One plot: a view box that the mouse steers, with a picture of our own under its items."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QGraphicsItem

from polypitch.history.history import Table
from polypitch.music.tuning import Tuning

from ... import theme
from ...model.controller import Controller
from ...model.timeline import Timeline

GRIP_PX = 6
LOWEST_HZ, STEPS_AN_OCTAVE, STEPS = 16.0, 600, 5300


@functools.lru_cache(maxsize=2)
def _grid_heights(tuning: Tuning) -> Table:
    return np.array(
        [tuning.height(LOWEST_HZ * 2 ** (n / STEPS_AN_OCTAVE)) for n in range(STEPS + 1)]
    )


def heights(hz: Table, tuning: Tuning) -> Table:
    """`Tuning.height` for many pitches at once, to within a cent."""
    steps = np.log2(hz / LOWEST_HZ) * STEPS_AN_OCTAVE + 0.5
    return np.asarray(_grid_heights(tuning).take(steps.astype(int), mode="clip"))


class Canvas(pg.GraphicsWidget):  # type: ignore[misc]
    """Drawn in pixels by a function. An item for each note would be far too slow."""

    def __init__(self, draw: Callable[[QPainter, QRectF], None]) -> None:
        super().__init__()
        self._draw = draw

    def boundingRect(self) -> QRectF:
        return QRectF(self.rect())

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.save()
        painter.setClipRect(self.rect(), Qt.ClipOperation.IntersectClip)
        self._draw(painter, self.rect())
        painter.restore()

    def keep_picture(self, keep: bool) -> None:
        """Then a playhead that passes over it costs only a copy."""
        modes = QGraphicsItem.CacheMode
        mode = modes.DeviceCoordinateCache if keep else modes.NoCache
        if mode != self.cacheMode():
            self.setCacheMode(mode)


class Plot(pg.ViewBox):  # type: ignore[misc]
    """Its x is in seconds from `origin_s`. The mouse changes the timeline, which then sets it."""

    drag_selects = False
    side: Any  # what stands to its right

    def __init__(self, controller: Controller) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.disableAutoRange()
        self.controller, self.origin_s = controller, 0.0
        self.canvas = Canvas(self.draw)
        self.canvas.setParentItem(self)
        self.canvas.setZValue(-200)
        self.sigResized.connect(lambda: self.canvas.setGeometry(self.rect()))
        self.playhead = pg.InfiniteLine(pen=pg.mkPen(theme.TEXT, width=2))
        self.selection = pg.LinearRegionItem(
            brush=theme.faded(theme.TEXT, 0.1),
            pen=pg.mkPen(theme.WARNING),
            hoverPen=pg.mkPen(theme.WARNING, width=3),
            movable=False,
        )
        for edge in self.selection.lines:
            edge.setMovable(True)
            edge.setCursor(Qt.CursorShape.SizeHorCursor)
            edge.sigDragged.connect(self._take_selection)
        for item in (self.playhead, self.selection):
            self.addItem(item, ignoreBounds=True)
            item.hide()
        self._anchor_s = 0.0  # the end of the selection that is not being dragged
        self._picture: object = None
        self._marks: object = None

    @property
    def timeline(self) -> Timeline:
        return self.controller.transport.timeline

    def draw(self, painter: QPainter, box: QRectF) -> None:
        raise NotImplementedError

    def picture(self, elapsed_s: float) -> object:
        """Get ready to draw. The picture is drawn again whenever the value returned changes."""
        raise NotImplementedError

    def advance(self, origin_s: float, elapsed_s: float) -> bool:
        self.origin_s, timeline = origin_s, self.timeline
        is_file = timeline.length_s is not None
        picture = self.picture(elapsed_s), self.controller.tuning
        redrawn, self._picture = picture != self._picture, picture
        self.canvas.keep_picture(is_file and not redrawn)
        if redrawn:
            self.canvas.update()
        region = timeline.selection_s and tuple(t - origin_s for t in timeline.selection_s)
        marks = timeline.head_s if is_file else None, region
        moved, self._marks = marks != self._marks, marks
        if moved:
            self.playhead.setVisible(is_file)
            self.playhead.setValue(timeline.head_s)
            self.selection.setVisible(bool(region))
            if region and region != tuple(self.selection.getRegion()):
                self.selection.setRegion(region)
        return redrawn or moved

    def x_of(self, time_s: Any) -> Any:
        left, right = self.state["viewRange"][0]
        return (time_s - self.origin_s - left) * (self.width() / (right - left))

    def time_at(self, scene_point: Any) -> float:
        return float(self.mapSceneToView(scene_point).x() + self.origin_s)

    def _take_selection(self) -> None:
        self.timeline.select(*(edge.value() + self.origin_s for edge in self.selection.lines))

    def _anchor_for(self, pressed_s: float) -> float:
        """A press on one edge of the selection moves that edge."""
        for edge_s, other_s in itertools.permutations(self.timeline.selection_s or (), 2):
            if abs(self.x_of(edge_s) - self.x_of(pressed_s)) <= GRIP_PX:
                return other_s
        return pressed_s

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        sideways = event.orientation() == Qt.Orientation.Horizontal
        if sideways or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.timeline.scroll(-event.delta() / 1200)
        else:
            self.timeline.zoom(1.25 ** (event.delta() / 120), self.time_at(event.scenePos()))

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self.controller.transport.seek(self.time_at(event.scenePos()))

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        """`axis` is 0 for a drag on the time axis."""
        event.accept()
        timeline, at_s = self.timeline, self.time_at(event.scenePos())
        shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if axis == 0 or shifted or self.drag_selects or event.button() != Qt.MouseButton.LeftButton:
            if timeline.is_scrolling:
                timeline.follow(False)
            if event.isStart():
                self._anchor_s = self._anchor_for(self.time_at(event.buttonDownScenePos()))
            timeline.select(self._anchor_s, at_s)
        else:
            moved_s = self.time_at(event.lastScenePos()) - at_s
            timeline.scroll(moved_s / timeline.span_s, at_once=True)
