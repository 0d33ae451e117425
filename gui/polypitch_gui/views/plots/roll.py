"""The piano roll: bars shaded by level, the exact pitch through them, and a keyboard that lights."""

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from polypitch.history.history import POINT, Table, between

from ... import theme
from ...model.controller import Controller
from .axes import Keyboard
from .pitch_plot import PitchPlot, note_colours, shaded
from .plot import heights
from .raster import image_of


class Roll(PitchPlot):
    empty_hint = "Play or sing. Every note that sounds appears here."

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.side = Keyboard(lambda: controller.tuning)
        self.side.linkToView(self)

    def advance_side(self) -> bool:
        """Light the keys that sound now, at the playhead, or at a held picture's edge."""
        timeline, notes = self.timeline, self.history.sounding
        at_s = timeline.right_s - 0.05 if timeline.length_s is None else timeline.head_s
        if not timeline.is_scrolling:
            notes = self.history.notes_between(at_s, at_s)
        lit = {}
        if len(notes):
            colours = note_colours(notes, self.controller.colour_by_pan).astype(int).tolist()
            keys = [self.controller.tuning.read(hz).key for hz in notes["hz"].tolist()]
            lit = {
                key: (QColor(*colour), self.name_of(key, at_s))
                for key, colour in zip(keys, colours, strict=True)
            }
        return bool(self.side.light(lit))

    def draw_notes(self, painter: QPainter) -> None:
        notes, timeline, row_px = self.notes, self.timeline, self.row_px
        paths = [self._points_on_show(note) for note in notes]
        counts = np.array([len(path) for path in paths])
        points, ends = np.concatenate(paths, dtype=POINT), np.cumsum(counts)
        colours = np.repeat(note_colours(notes, self.controller.colour_by_pan), counts, axis=0)
        # One row of pixels holds all the shading, and each bar stretches its own piece.
        pixels = shaded(colours, points["level_db"], self.loudest_db)[None]
        image = image_of(pixels)
        reaches_edge = np.isinf(notes["told_s"]) & timeline.is_scrolling
        lefts = np.maximum(self.x_of(notes["start"]) + 1, 0)
        rights = np.where(reaches_edge, self.width(), self.x_of(notes["end"]))
        widths = np.maximum(np.minimum(rights, self.width()) - lefts, 1)
        columns = lefts, self.y_of(self.keys + 0.46), widths, ends - counts, counts, self.keys
        size = min(max(row_px, 11), 22)
        bars = np.transpose(columns).tolist()
        for left, top, width, first, count, _ in bars:
            bar = QRectF(left, top, width, 0.92 * row_px)
            painter.drawImage(bar, image, QRectF(first, 0, count, 1))
        joined = np.ones(len(points), bool)
        joined[ends - 1] = False
        x, y = self.x_of(points["time"]), self.y_of(heights(points["hz"], self.controller.tuning))
        self.draw_curve(painter, x, y, joined, theme.TEXT, 1 + (row_px > 16))
        middles_s = ((notes["start"] + notes["end"]) / 2).tolist()
        for (left, top, width, _, _, key), middle_s in zip(bars, middles_s, strict=True):
            if width > 2.6 * size:
                name = self.name_of(int(key), middle_s)
                theme.stamp(painter, left, top - 0.6 * size, name, size, theme.TEXT)

    def _points_on_show(self, note: np.void) -> Table:
        """One at least."""
        path: Table = note["path"]
        timeline = self.timeline
        if note["start"] < timeline.left_s or note["end"] > timeline.right_s:
            path = between(path, timeline.left_s - 0.03, timeline.right_s + 0.1)
        if len(path):
            return path
        return np.array([(note["start"], note["hz"], note["level_db"])], POINT)
