"""The pane that stacks the plots and keeps them in step with the timeline."""

import pyqtgraph as pg
from PySide6.QtCore import QCoreApplication, QEvent, QPointF
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGraphicsItem, QVBoxLayout

from polypitch.live.updates import Update
from polypitch.methods.table import DEFAULT_METHOD
from polypitch.readouts.duet import DUET, POLYPHONY

from ... import theme
from ...model.controller import Controller, PipelineSettings
from ..base import BasePane
from .axes import TimeAxis
from .chords import ChordPlot
from .duet import Duet
from .overview import Overview
from .pitch_plot import PitchPlot
from .plot import Plot
from .roll import Roll

# The heights of the overview, of the chord strip and of the gap between two plots.
OVERVIEW_PX, CHORDS_PX, GAP_PX = 56, 32, 3


class Pane(BasePane):
    """Shows the chords with the piano roll, the duet or both, and for a file the overview."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.view = pg.GraphicsLayoutWidget()
        self.view.setBackground(theme.BACKGROUND)
        self.view.ci.setContentsMargins(0, 0, 0, 0)
        self.view.ci.layout.setHorizontalSpacing(0)
        self.view.ci.layout.setVerticalSpacing(GAP_PX)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view)
        self.overview, self.chords = Overview(controller), ChordPlot(controller)
        self.roll, self.duet, self.axis = Roll(controller), Duet(controller), TimeAxis()
        self.axis.linkToView(self.chords)
        # The side panels seldom change, so Qt may cache their pictures.
        for plot in (self.overview, self.chords, self.roll, self.duet):
            plot.side_panel.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self._pitch_plots: list[PitchPlot] = []
        self._shown: list[Plot] = []
        self._counting_pipeline = self.duet.counting_pipeline  # as of the last `pipelines`
        self._last_span: object = None
        self._mouse: QPointF | None = None
        self.view.scene().sigMouseMoved.connect(lambda point: setattr(self, "_mouse", point))

    def set_view(self, view: str) -> None:
        single_plots: dict[str, list[PitchPlot]] = {"roll": [self.roll], "duet": [self.duet]}
        self._pitch_plots = single_plots.get(view, [self.roll, self.duet])
        self.restart()

    def pipelines(self) -> PipelineSettings:
        pipelines: PipelineSettings = {}
        self._counting_pipeline = self.duet.counting_pipeline
        if self.duet in self._pitch_plots:
            pipelines[DUET] = {"method": "duet"}
            if self._counting_pipeline == POLYPHONY:
                pipelines[POLYPHONY] = {"method": DEFAULT_METHOD}
        return pipelines

    def feed(self, update: Update) -> None:
        self._follow_backdrop_preference()

    def _follow_backdrop_preference(self) -> None:
        self.controller.histories.keep_spectrogram(self.controller.preferences.backdrop)

    def restart(self) -> None:
        shown: list[Plot] = [self.chords, *self._pitch_plots]
        if self.controller.selector.decoded_file:
            shown.insert(0, self.overview)
        if shown != self._shown:
            self._shown = shown
            self._lay_out()
        self.roll.side_panel.update()

    def advance(self, elapsed_s: float) -> bool:
        self._follow_backdrop_preference()
        if self._counting_pipeline != self.duet.counting_pipeline:  # the method has changed
            self.controller.set_view_pipelines(self.pipelines())
        timeline = self.controller.transport.timeline
        # While scrolling, x counts from the present, so the axis need not be redrawn each frame.
        origin_s = timeline.head_s if timeline.is_scrolling else 0.0
        right = round(timeline.right_s - origin_s, 6)
        span = right - timeline.span_s, right, timeline.is_scrolling
        changed, self._last_span = span != self._last_span, span
        if changed:
            self.axis.is_relative = timeline.is_scrolling
            self.axis.picture = None  # discard pyqtgraph's cached drawing of the axis
            self.chords.setXRange(right - timeline.span_s, right)  # the pitch plots are linked
        for plot in self._shown:
            changed |= plot.advance(origin_s, elapsed_s)
        for plot in self._pitch_plots:
            changed |= plot.advance_side() | plot.point_at(self._mouse)
        return changed | self.chords.point_at(self._mouse)

    def advance_keys(self) -> bool:
        return self.roll in self._pitch_plots and self.roll.advance_side()

    def redraw(self) -> None:
        """Deliver the repaint requests that the scene has put in the event queue."""
        QCoreApplication.sendPostedEvents(self.view.scene(), QEvent.Type.MetaCall)

    def leaveEvent(self, event: QEvent) -> None:
        self._mouse = None

    def resizeEvent(self, event: QResizeEvent) -> None:
        side_px = round(min(max(0.14 * self.width(), 130), 300))
        self.roll.side_panel.setWidth(side_px)
        self.view.ci.layout.setColumnFixedWidth(1, side_px)
        heights_px: dict[Plot, float] = {self.chords: CHORDS_PX}
        heights_px[self.overview] = min(OVERVIEW_PX, self.height() // 10)
        spare_px = self.height() - self.axis.maximumHeight() - GAP_PX * len(self._shown)
        spare_px -= sum(heights_px.get(plot, 0) for plot in self._shown)
        for plot in self._pitch_plots:
            fraction = plot.height_weight / sum(each.height_weight for each in self._pitch_plots)
            heights_px[plot] = max(int(fraction * spare_px), 1)
        for plot, height_px in heights_px.items():
            plot.setFixedHeight(height_px)
            plot.side_panel.setFixedHeight(height_px)

    def _lay_out(self) -> None:
        """Rebuild the grid: a row for each shown plot and its side panel, then the time axis."""
        grid = self.view.ci
        for plot in (self.roll, self.duet):
            plot.setXLink(None)
        for item in list(grid.items):
            grid.removeItem(item)
        for row, shown in enumerate(self._shown):
            grid.addItem(shown, row, 0)
            grid.addItem(shown.side_panel, row, 1)
        grid.addItem(self.axis, len(self._shown), 0)
        self.resizeEvent(QResizeEvent(self.size(), self.size()))
        grid.layout.activate()
        for plot in self._pitch_plots:
            plot.setXLink(self.chords)
        self._last_span = None
