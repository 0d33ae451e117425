"""The strip of chord names above the pitch plots."""

import functools

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QFontMetricsF, QPainter

from polypitch.history.history import CHORD, StoredChord
from polypitch.live.updates import MAIN

from ... import theme
from ...model.controller import Controller
from .plot import Canvas, Plot

FONT_SIZES_PX = 19, 13  # a name is drawn in the first of these at which it fits
GAP_PX, PADDING_PX = 2, 3  # between two cells, and on each side of a name within its cell
MIN_NAMED_PX = 12  # no name fits a narrower chord, so none is looked up
LINE_PX = 2  # the thickness of the line that marks a chord whose name does not fit
_chord_name = functools.lru_cache(maxsize=512)(StoredChord.name)


@functools.lru_cache(maxsize=1024)
def _name_width_px(name: str, font_px: int) -> float:
    return QFontMetricsF(theme.font(font_px, bold=True)).horizontalAdvance(name)


class ChordPlot(Plot):
    """Draws each chord as a named cell on the time axis, or as a line if its name does not fit.

    A name is never shortened, because a part of it would be the name of another chord.
    """

    drag_selects = True

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.side_panel = Canvas(self._draw_side)
        self.chords = np.zeros(0, CHORD)  # the visible chords
        self._hovered_name = ""

    def prepare(self, elapsed_s: float) -> object:
        timeline, history = self.timeline, self.controller.histories.of(MAIN)
        self.chords = history.chords_between(timeline.left_s, timeline.right_s)
        if not len(self.chords):
            return None
        return history, len(self.chords), self.chords["end"][-1], timeline.left_s, timeline.right_s

    def draw(self, painter: QPainter, box: QRectF) -> None:
        lefts = np.maximum(self.x_of(self.chords["start"]), 0)
        widths = np.minimum(self.x_of(self.chords["end"]), box.width()) - lefts
        is_named = np.zeros(len(lefts), bool)
        for index in np.flatnonzero(widths >= MIN_NAMED_PX):
            cell = QRectF(lefts[index], 2, widths[index] - GAP_PX, box.height() - 4)
            name = _chord_name(self.chords["chord"][index], self.controller.tuning)
            is_named[index] = self._draw_cell(painter, cell, name)
        # In a long file many chords fall on the same pixels, which are drawn only once.
        lines = np.c_[lefts, np.maximum(widths - GAP_PX, 1)][~is_named].round().astype(int)
        top, colour = box.height() - 2 - LINE_PX, theme.faded(theme.DIM_TEXT, 0.6)
        for left, width in dict.fromkeys(map(tuple, lines.tolist())):
            painter.fillRect(QRectF(left, top, width, LINE_PX), colour)

    def _draw_cell(self, painter: QPainter, cell: QRectF, name: str) -> bool:
        """Draw a cell with its name if the whole name fits, and return whether it does."""
        inner = cell.adjusted(PADDING_PX, 0, -PADDING_PX, 0)
        for font_px in FONT_SIZES_PX:
            if _name_width_px(name, font_px) <= inner.width():
                painter.fillRect(cell, theme.GRID)
                theme.draw_text(painter, inner, name, font_px, align=theme.LEFT, bold=True)
                return True
        return False

    def point_at(self, scene_point: QPointF | None) -> bool:
        """Name the chord under the mouse in the side panel, and return whether the name changed.

        The chord's own cell may be too narrow for its name.
        """
        before, self._hovered_name = self._hovered_name, ""
        if scene_point is not None and self.sceneBoundingRect().contains(scene_point):
            at_s = self.time_at(scene_point)
            for chord in self.controller.histories.of(MAIN).chords_between(at_s, at_s)["chord"]:
                self._hovered_name = _chord_name(chord, self.controller.tuning)
        if changed := self._hovered_name != before:
            self.side_panel.update()
        return changed

    def _draw_side(self, painter: QPainter, box: QRectF) -> None:
        font_px, colour = (20, theme.TEXT) if self._hovered_name else (13, theme.DIM_TEXT)
        text = self._hovered_name or "Chords"
        theme.draw_text(painter, box.adjusted(8, 0, 0, 0), text, font_px, colour, theme.LEFT)
