"""The strip of chord names above the pitch plots."""

import functools

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from polypitch.history.history import CHORD, StoredChord
from polypitch.live.updates import MAIN

from ... import theme
from ...model.controller import Controller
from .plot import Canvas, Plot

MIN_CHORD_PX = 10  # a narrower chord is not drawn
LETTER_PX = 6.5  # the width that each character of a chord's name needs
_chord_name = functools.lru_cache(maxsize=512)(StoredChord.name)


class ChordPlot(Plot):
    """Draws each chord as a named cell on the time axis."""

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
        for index in np.flatnonzero(widths >= MIN_CHORD_PX):
            cell = QRectF(lefts[index] + 1, 2, widths[index] - 2, box.height() - 4)
            painter.fillRect(cell, theme.GRID)
            name = _chord_name(self.chords["chord"][index], self.controller.tuning)
            inner, font_px = cell.adjusted(4, 0, -2, 0), 0.62 * box.height()
            root = name[:2] if name[1:2] in "♯♭" else name[:1]
            # Use the first that fits: the whole name, the name without its bass, or the root.
            for text in (name, name.partition("/")[0], f"{root}…"):
                if inner.width() >= LETTER_PX * len(text):
                    theme.draw_text(painter, inner, text, font_px, align=theme.LEFT, bold=True)
                    break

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
