"""The piano roll: bars shaded by level, the exact pitch through them, and a keyboard that lights."""

from collections.abc import Hashable

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from polypitch import palette
from polypitch.io.events import identity
from polypitch.live.updates import MAIN, Update
from polypitch.music.names import is_black

from .. import theme
from .scrolling import ScrollingPane
from .traces import Trace

WHITE_KEY, BLACK_KEY = QColor("#aeb6c2"), QColor("#12161c")
SHADE_STEP_S = 0.02
LOUDEST_FALL_DB_PER_S = 0.3
# Where each white key's edges lie, in semitones from its own row's centre.
_WHITE_EDGES = {
    step: (-0.5 - 0.5 * is_black(step - 1), 0.5 + 0.5 * is_black(step + 1))
    for step in range(12)
    if not is_black(step)
}


class Pane(ScrollingPane):
    empty_hint = "Play or sing. Every note that sounds appears here."
    stretch = 3

    def restart(self) -> None:
        super().restart()
        self._loudest_db, self._fed_s = -70.0, 0.0

    def feed(self, update: Update) -> None:
        if not (result := update.results.get(MAIN)):
            return
        tuning = self.controller.tuning
        if result.sounding:
            self._loudest_db -= LOUDEST_FALL_DB_PER_S * min(max(update.time_s - self._fed_s, 0), 1)
        self._fed_s = update.time_s
        for note in (*result.ended, *result.sounding):
            key, height = tuning.read(note.hz).key, tuning.height(note.latest.hz)
            self.traces.add(identity(note), note.start, note.end, key, height, note.latest)
            self._loudest_db = max(self._loudest_db, note.latest.level_db)
        ends_s: dict[Hashable, float] = {identity(note): note.end for note in result.ended}
        for who in self.traces.open.keys() - map(identity, result.sounding):
            self.traces.close(who, ends_s.get(who))

    def sounding(self) -> dict[int, Trace]:
        """By key: the notes at the keyboard's edge."""
        if self.timeline.paused:
            return {t.key: t for t in self.visible if t.start_s <= self.right_s <= t.end_s + 0.03}
        return {trace.key: trace for trace in self.visible if trace.open}

    def draw(self, painter: QPainter, box: QRectF) -> None:
        side = self.begin_plot(painter, box)
        bars = [self._bar(trace) for trace in self.visible]
        for trace, bar in zip(self.visible, bars, strict=True):
            painter.drawImage(bar, self._shading(trace))
        self.draw_curves(painter, self.visible, theme.TEXT, 1 + (self.row_px > 16))
        self._draw_names(painter, bars)
        self._draw_keyboard(painter, side)

    def _bar(self, trace: Trace) -> QRectF:
        left = self.x_of(trace.start_s) + (not trace.continued)
        live = trace.open and not self.timeline.paused
        right = max(self.x_of(trace.end_s), self.plot.right() * live, left + 1)
        return QRectF(left, self.y_of(trace.key + 0.46), right - left, 0.92 * self.row_px)

    def _colour(self, trace: Trace) -> QColor:
        if trace.pan_deg is None or not self.controller.colour_by_pan:
            return QColor(palette.voice_colour(trace.voice))
        side, share = theme.VOICES[trace.pan_deg > 45], min(1.0, abs(trace.pan_deg - 45) / 15)
        mixed = (1 - share) * _channels(theme.NOTE) + share * _channels(side)
        return QColor(*mixed.astype(int).tolist())

    def _shading(self, trace: Trace) -> QImage:
        """One row of pixels, to be stretched over the bar."""
        loudest_db = 3 * round(self._loudest_db / 3)
        style = loudest_db, self.controller.colour_by_pan
        if not trace.shading or trace.shading[0] != style:
            times_s = np.arange(0, trace.times_s[-1] + 1e-3, SHADE_STEP_S)
            shares = 0.85 * palette.brightness(
                np.interp(times_s, trace.times_s, trace.levels_db), loudest_db
            )
            ground = _channels(theme.BACKGROUND)
            pixels = (ground + np.outer(shares, _channels(self._colour(trace)) - ground)).astype(
                np.uint8
            )
            image = QImage(pixels.data, len(pixels), 1, pixels.nbytes, QImage.Format.Format_RGB888)
            trace.shading = style, image.convertToFormat(QImage.Format.Format_RGB32)
        return trace.shading[1]

    def _draw_names(self, painter: QPainter, bars: list[QRectF]) -> None:
        pixels = min(max(self.row_px, 11), 22)
        for trace, bar in zip(self.visible, bars, strict=True):
            if not trace.continued and bar.width() > 2.6 * pixels:
                box = QRectF(bar.left(), bar.top() - 1.2 * pixels, bar.width(), 1.2 * pixels)
                theme.write(
                    painter, box, self.controller.tuning.name(trace.key), pixels, align=theme.LEFT
                )

    def _draw_keyboard(self, painter: QPainter, box: QRectF) -> None:
        painter.fillRect(box, theme.BACKGROUND)
        lit, tuning = self.sounding(), self.controller.tuning
        left, width = box.left() + 2, 0.5 * box.width()
        for key in sorted(self.keys(), key=is_black):
            below, above = _WHITE_EDGES.get(key % 12, (-0.5, 0.5))
            top, length = self.y_of(key + above), width * (0.6 if is_black(key) else 1)
            colour = (
                self._colour(lit[key]) if key in lit else BLACK_KEY if is_black(key) else WHITE_KEY
            )
            painter.fillRect(
                QRectF(left, top + 0.5, length, self.y_of(key + below) - top - 1), colour
            )
        pixels, free_below = min(max(box.width() / 7, 13), 34), float("inf")
        for key in self.keys():
            if key % 12 == 0:
                row = QRectF(left, self.y_of(key + 0.25) - 6, width - 3, 12)
                theme.write(
                    painter,
                    row,
                    tuning.name(key),
                    min(1.4 * self.row_px, 14),
                    BLACK_KEY,
                    theme.RIGHT,
                )
            if key in lit:
                free_below = min(self.y_of(key), free_below - pixels)
                row = QRectF(
                    left + width + 6, free_below - pixels, box.width() - width - 10, 2 * pixels
                )
                theme.write(
                    painter, row, tuning.name(key), pixels, theme.TEXT, theme.LEFT, bold=True
                )


def _channels(colour: QColor) -> np.ndarray:
    return np.array([colour.red(), colour.green(), colour.blue()], float)
