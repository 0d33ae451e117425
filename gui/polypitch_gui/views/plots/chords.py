"""The lane of chord names."""

import functools

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from polypitch.history.history import CHORD, HeardChord
from polypitch.live.updates import MAIN

from ... import theme
from ...model.controller import Controller
from .plot import Canvas, Plot

NARROWEST_PX, LETTER_PX = 10, 6.5  # for a chord to be drawn, and to be named
_name = functools.lru_cache(maxsize=512)(HeardChord.name)


class ChordPlot(Plot):
    drag_selects = True

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.side = Canvas(self._draw_side)
        self.chords = np.zeros(0, CHORD)  # those on show
        self._pointed = ""

    def picture(self, elapsed_s: float) -> object:
        timeline, history = self.timeline, self.controller.histories.of(MAIN)
        self.chords = history.chords_between(timeline.left_s, timeline.right_s)
        if not len(self.chords):
            return None
        return history, len(self.chords), self.chords["end"][-1], timeline.left_s, timeline.right_s

    def draw(self, painter: QPainter, box: QRectF) -> None:
        lefts = np.maximum(self.x_of(self.chords["start"]), 0)
        widths = np.minimum(self.x_of(self.chords["end"]), box.width()) - lefts
        for at in np.flatnonzero(widths >= NARROWEST_PX):
            cell = QRectF(lefts[at] + 1, 2, widths[at] - 2, box.height() - 4)
            painter.fillRect(cell, theme.GRID)
            name = _name(self.chords["chord"][at], self.controller.tuning)
            inner, pixels = cell.adjusted(4, 0, -2, 0), 0.62 * box.height()
            for text in (name, name.partition("/")[0], f"{name[: 1 + (name[1:2] in '♯♭')]}…"):
                if inner.width() >= LETTER_PX * len(text):
                    theme.write(painter, inner, text, pixels, align=theme.LEFT, bold=True)
                    break

    def point_at(self, scene_point: QPointF | None) -> bool:
        """Name the chord under the mouse beside the lane, as its own cell may be too narrow."""
        before, self._pointed = self._pointed, ""
        if scene_point is not None and self.sceneBoundingRect().contains(scene_point):
            at_s = self.time_at(scene_point)
            for heard in self.controller.histories.of(MAIN).chords_between(at_s, at_s)["chord"]:
                self._pointed = _name(heard, self.controller.tuning)
        if changed := self._pointed != before:
            self.side.update()
        return changed

    def _draw_side(self, painter: QPainter, box: QRectF) -> None:
        words = (self._pointed, 20, theme.TEXT) if self._pointed else ("Chords", 13, theme.DIM_TEXT)
        theme.write(painter, box.adjusted(8, 0, 0, 0), *words, theme.LEFT)
