"""The base class of the plots, and the canvas that they draw on."""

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

GRIP_PX = 6  # a press this close to an edge of the selection grabs that edge
WHEEL_NOTCH = 120  # the angle that Qt reports for one notch of the mouse wheel
# The lookup table from frequency to MIDI key runs from 16 Hz to 7.3 kHz, in steps of 2 cents.
MIN_HZ, STEPS_PER_OCTAVE, STEPS = 16.0, 600, 5300


@functools.lru_cache(maxsize=2)
def _key_table(tuning: Tuning) -> Table:
    frequencies_hz = (MIN_HZ * 2 ** (n / STEPS_PER_OCTAVE) for n in range(STEPS + 1))
    return np.array([tuning.height(hz) for hz in frequencies_hz])


def fractional_keys(hz: Table, tuning: Tuning) -> Table:
    """Return the fractional MIDI key of each frequency in an array, to within a cent."""
    steps = np.log2(hz / MIN_HZ) * STEPS_PER_OCTAVE + 0.5
    return np.asarray(_key_table(tuning).take(steps.astype(int), mode="clip"))


class Canvas(pg.GraphicsWidget):  # type: ignore[misc]
    """An item that a function paints in pixels. A Qt item for each note would be far too slow."""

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

    def set_cached(self, is_cached: bool) -> None:
        """Turn caching on or off. While it is on, a passing playhead costs only a copy."""
        modes = QGraphicsItem.CacheMode
        mode = modes.DeviceCoordinateCache if is_cached else modes.NoCache
        if mode != self.cacheMode():
            self.setCacheMode(mode)


class Plot(pg.ViewBox):  # type: ignore[misc]
    """A view box with a canvas, a playhead and a selection.

    Its x coordinate is in seconds from `origin_s`. Mouse gestures change the shared timeline, and
    the timeline then sets the range of every plot.
    """

    drag_selects = False  # whether a plain drag selects time instead of scrolling
    side_panel: Any  # the panel to the right of the plot

    def __init__(self, controller: Controller) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.disableAutoRange()
        self.controller, self.origin_s = controller, 0.0
        self.canvas = Canvas(self.draw)
        self.canvas.setParentItem(self)
        self.canvas.setZValue(-200)  # behind the playhead, the selection and the label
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
            edge.sigDragged.connect(self._on_edge_dragged)
        for item in (self.playhead, self.selection):
            self.addItem(item, ignoreBounds=True)
            item.hide()
        self._anchor_s = 0.0  # the end of the selection that is not being dragged
        self._last_content: object = None
        self._last_overlays: object = None

    @property
    def timeline(self) -> Timeline:
        return self.controller.transport.timeline

    def draw(self, painter: QPainter, box: QRectF) -> None:
        raise NotImplementedError

    def prepare(self, elapsed_s: float) -> object:
        """Gather what `draw` needs, and return a value that changes whenever the picture does.

        `advance` only compares the value with the previous one, and redraws if they differ.
        """
        raise NotImplementedError

    def advance(self, origin_s: float, elapsed_s: float) -> bool:
        """Update the canvas, the playhead and the selection. Return whether any has changed."""
        self.origin_s, timeline = origin_s, self.timeline
        is_file = not timeline.is_live
        content = self.prepare(elapsed_s), self.controller.tuning
        redrawn, self._last_content = content != self._last_content, content
        self.canvas.set_cached(is_file and not redrawn)
        if redrawn:
            self.canvas.update()
        region = timeline.selection_s and tuple(t - origin_s for t in timeline.selection_s)
        overlays = timeline.head_s if is_file else None, region
        moved, self._last_overlays = overlays != self._last_overlays, overlays
        if moved:
            self.playhead.setVisible(is_file)
            self.playhead.setValue(timeline.head_s)
            self.selection.setVisible(bool(region))
            if region and region != tuple(self.selection.getRegion()):
                self.selection.setRegion(region)
        return redrawn or moved

    def x_of(self, time_s: Any) -> Any:
        """Return the x, in pixels, of a time or an array of times."""
        left, right = self.state["viewRange"][0]
        return (time_s - self.origin_s - left) * (self.width() / (right - left))

    def time_at(self, scene_point: Any) -> float:
        return float(self.mapSceneToView(scene_point).x() + self.origin_s)

    def _on_edge_dragged(self) -> None:
        self.timeline.select(*(edge.value() + self.origin_s for edge in self.selection.lines))

    def _anchor_for(self, pressed_s: float) -> float:
        """Return the end of the selection that stays fixed in a drag that starts at `pressed_s`.

        A press on one edge of the selection moves that edge. Any other press starts a new
        selection.
        """
        for edge_s, other_s in itertools.permutations(self.timeline.selection_s or (), 2):
            if abs(self.x_of(edge_s) - self.x_of(pressed_s)) <= GRIP_PX:
                return other_s
        return pressed_s

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        # One notch scrolls by a tenth of the visible span, or zooms by a factor of 1.25.
        sideways = event.orientation() == Qt.Orientation.Horizontal
        if sideways or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.timeline.scroll(-event.delta() / (10 * WHEEL_NOTCH))
        else:
            notches = event.delta() / WHEEL_NOTCH
            self.timeline.zoom(1.25**notches, self.time_at(event.scenePos()))

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self.controller.transport.seek(self.time_at(event.scenePos()))

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        """Select or scroll. `axis` is 0 for a drag on the time axis."""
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
