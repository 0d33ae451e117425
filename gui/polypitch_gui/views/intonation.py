"""For each note of a take: how sharp or flat it tends to be, and how steady."""

import math

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from polypitch.live.updates import MAIN
from polypitch.music.intonation import Tendency, tendencies

from .. import theme
from ..model.state import clock_time
from ..theme import DIM_TEXT, LEFT, RIGHT, part, write
from .base import PaintedPane

REACH_CENTS, IN_TUNE_CENTS = 50, 5.0
EVERY_S = 0.5
MIN_ROW_PX = 22


class Pane(PaintedPane):
    def restart(self) -> None:
        self.rows: list[Tendency] = []
        self._scope = ""
        self._counted: object = None
        self._since_s = EVERY_S

    def advance(self, elapsed_s: float) -> bool:
        controller = self.controller
        history, selection_s = (
            controller.histories.of(MAIN),
            controller.transport.timeline.selection_s,
        )
        since_s, analysis = controller.histories.since_s, controller.histories.analyses.get(MAIN)
        is_whole = bool(analysis and analysis.done.is_set() and not analysis.error)
        counted = history, len(history.notes.all), selection_s, since_s, is_whole
        self._since_s += elapsed_s
        if counted == self._counted or self._since_s < EVERY_S:
            return False
        self._counted, self._since_s = counted, 0
        notes = history.notes_between(*selection_s or (since_s, math.inf))
        notes = notes[np.isfinite(notes["told_s"])]
        played = np.transpose([notes["hz"], notes["end"] - notes["start"], notes["wobble_cents"]])
        self.rows = tendencies(played.tolist(), controller.tuning)
        if selection_s:
            self._scope = "The selection, {} to {}".format(*map(clock_time, selection_s))
        elif controller.state.is_file:
            self._scope = "The whole file" if is_whole else "The file, as far as it is analysed"
        else:
            self._scope = "What was just played, up to ten minutes back"
        return True

    def draw(self, painter: QPainter, box: QRectF) -> None:
        if not self.rows:
            self.hint(painter, box, "Play a scale or a piece. Each note's tendency appears here.")
            return
        small, head = max(12, box.height() / 46), part(box, 0.02, 0.01, 0.96, 0.05)
        write(painter, part(head, 0, 0, 0.35, 1), self._scope, small, DIM_TEXT, LEFT)
        legend = "Mark: how it tends to be · Band: how much that varies · ~ wobble within the note"
        write(painter, part(head, 0.37, 0, 0.63, 1), legend, small, DIM_TEXT, RIGHT)
        table = part(box, 0.01, 0.07, 0.98, 0.92)
        columns = math.ceil(len(self.rows) / max(table.height() // MIN_ROW_PX - 1, 1))
        depth = math.ceil(len(self.rows) / columns)
        tall, highest_first = 1 / (max(depth, 9) + 1), self.rows[::-1]
        for column in range(columns):
            area = part(table, column / columns, 0, 1 / columns - 0.01, 1)
            self._draw_scale(painter, part(area, 0, 0, 1, tall), small)
            for place, row in enumerate(highest_first[column * depth : (column + 1) * depth], 1):
                self._draw_row(painter, part(area, 0, place * tall, 1, tall), row)

    def _draw_scale(self, painter: QPainter, box: QRectF, small: float) -> None:
        for cents, text in ((-40, "flat"), (-20, "−20"), (0, "0"), (20, "+20"), (40, "sharp")):
            write(painter, _along(box, cents - 9, cents + 9, 1), text, small, DIM_TEXT)

    def _draw_row(self, painter: QPainter, box: QRectF, row: Tendency) -> None:
        pixels, colour = (
            min(0.66 * box.height(), 34),
            theme.tuning_colour(round(row.cents), IN_TUNE_CENTS),
        )
        write(painter, part(box, 0.01, 0, 0.11, 1), row.name, pixels, align=LEFT, bold=True)
        painter.fillRect(_along(box, -REACH_CENTS, REACH_CENTS, 0.8), theme.WHITE_ROW)
        painter.fillRect(
            _along(box, -IN_TUNE_CENTS, IN_TUNE_CENTS, 1), theme.faded(theme.NOTE, 0.12)
        )
        if spread := row.spread_cents:
            band = _along(box, row.cents - spread, row.cents + spread, 0.36)
            painter.fillRect(band, theme.faded(colour, 0.5))
        painter.fillRect(_along(box, row.cents - 0.6, row.cents + 0.6, 0.8), colour)
        cents = f"{theme.signed(row.cents)} ¢"
        write(painter, part(box, 0.66, 0, 0.12, 1), cents, pixels, colour, RIGHT, bold=True)
        wobble = f"~{row.wobble_cents:.0f} ¢"
        write(painter, part(box, 0.79, 0, 0.1, 1), wobble, 0.75 * pixels, theme.TEXT, RIGHT)
        write(painter, part(box, 0.9, 0, 0.09, 1), f"{row.count}×", 0.75 * pixels, DIM_TEXT, RIGHT)


def _along(row: QRectF, from_cents: float, to_cents: float, height: float) -> QRectF:
    """A stretch of a row's scale."""
    left, right = (
        0.39 + 0.26 * min(max(cents / REACH_CENTS, -1), 1) for cents in (from_cents, to_cents)
    )
    return part(row, left, (1 - height) / 2, right - left, height)
