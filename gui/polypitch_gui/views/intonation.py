"""The intonation view: how sharp or flat each note tends to be played, and how steadily.

`sub_rect(box, left, top, width, height)` places an area, in fractions of the size of `box`.
"""

import math

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from polypitch.live.updates import MAIN
from polypitch.music.intonation import Tendency, tendencies
from polypitch.readouts.needle import format_signed

from .. import theme
from ..model.state import clock_time
from ..theme import DIM_TEXT, LEFT, RIGHT, draw_text, sub_rect
from .base import PaintedPane

RANGE_CENTS = 50  # a row's scale runs this far to each side of zero
IN_TUNE_CENTS = 5.0
REFRESH_INTERVAL_S = 0.5  # the shortest time between two recalculations
MIN_ROW_PX = 22
EMPTY_HINT = "Play a scale or a piece. Each note's tendency appears here."


class Pane(PaintedPane):
    """A table with one row for each note in the selection, the file or the live history."""

    def restart(self) -> None:
        self.rows: list[Tendency] = []
        self._scope = ""
        self._last_inputs: object = None
        self._since_refresh_s = REFRESH_INTERVAL_S

    def advance(self, elapsed_s: float) -> bool:
        controller = self.controller
        histories, selection_s = controller.histories, controller.transport.timeline.selection_s
        history, analysis = histories.of(MAIN), histories.analyses.get(MAIN)
        is_complete = bool(analysis and analysis.done.is_set() and not analysis.error)
        # The rows are recalculated only when this tuple differs from the previous one.
        inputs = history, len(history.notes.all), selection_s, histories.since_s, is_complete
        self._since_refresh_s += elapsed_s
        if inputs == self._last_inputs or self._since_refresh_s < REFRESH_INTERVAL_S:
            return False
        self._last_inputs, self._since_refresh_s = inputs, 0
        notes = history.notes_between(*selection_s or (histories.since_s, math.inf))
        notes = notes[np.isfinite(notes["reported_s"])]  # keep only the notes that have ended
        played = np.transpose([notes["hz"], notes["end"] - notes["start"], notes["wobble_cents"]])
        self.rows = tendencies(played.tolist(), controller.tuning)
        if selection_s:
            self._scope = "The selection, {} to {}".format(*map(clock_time, selection_s))
        elif controller.state.is_file:
            self._scope = "The whole file" if is_complete else "The file, as far as it is analysed"
        else:
            self._scope = "What was just played, up to ten minutes back"
        return True

    def draw(self, painter: QPainter, box: QRectF) -> None:
        if not self.rows:
            self.draw_hint(painter, box, EMPTY_HINT)
            return
        font_px, header = max(12, box.height() / 46), sub_rect(box, 0.02, 0.01, 0.96, 0.05)
        draw_text(painter, sub_rect(header, 0, 0, 0.35, 1), self._scope, font_px, DIM_TEXT, LEFT)
        legend = "Mark: how it tends to be · Band: how much that varies · ~ wobble within the note"
        draw_text(painter, sub_rect(header, 0.37, 0, 0.63, 1), legend, font_px, DIM_TEXT, RIGHT)
        table = sub_rect(box, 0.01, 0.07, 0.98, 0.92)
        columns = math.ceil(len(self.rows) / max(table.height() // MIN_ROW_PX - 1, 1))
        rows_per_column = math.ceil(len(self.rows) / columns)
        # A row's height is a fraction of the table's, which has room for at least 9 notes and for
        # one row of scale labels.
        row_height = 1 / (max(rows_per_column, 9) + 1)
        highest_first = self.rows[::-1]
        for column in range(columns):
            area = sub_rect(table, column / columns, 0, 1 / columns - 0.01, 1)
            self._draw_scale(painter, sub_rect(area, 0, 0, 1, row_height), font_px)
            first = column * rows_per_column
            for index, row in enumerate(highest_first[first : first + rows_per_column], 1):
                self._draw_row(painter, sub_rect(area, 0, index * row_height, 1, row_height), row)

    def _draw_scale(self, painter: QPainter, box: QRectF, font_px: float) -> None:
        for cents, text in ((-40, "flat"), (-20, "−20"), (0, "0"), (20, "+20"), (40, "sharp")):
            draw_text(painter, _scale_rect(box, cents - 9, cents + 9, 1), text, font_px, DIM_TEXT)

    def _draw_row(self, painter: QPainter, box: QRectF, row: Tendency) -> None:
        def column(left: float, width: float) -> QRectF:
            return sub_rect(box, left, 0, width, 1)

        font_px = min(0.66 * box.height(), 34)
        colour = theme.tuning_colour(round(row.cents), IN_TUNE_CENTS)
        draw_text(painter, column(left=0.01, width=0.11), row.name, font_px, align=LEFT, bold=True)
        painter.fillRect(_scale_rect(box, -RANGE_CENTS, RANGE_CENTS, height=0.8), theme.WHITE_ROW)
        in_tune_zone = _scale_rect(box, -IN_TUNE_CENTS, IN_TUNE_CENTS, height=1)
        painter.fillRect(in_tune_zone, theme.faded(theme.NOTE, opacity=0.12))
        if spread := row.spread_cents:
            band = _scale_rect(box, row.cents - spread, row.cents + spread, height=0.36)
            painter.fillRect(band, theme.faded(colour, opacity=0.5))
        painter.fillRect(_scale_rect(box, row.cents - 0.6, row.cents + 0.6, height=0.8), colour)
        cents = f"{format_signed(row.cents)} ¢"
        draw_text(painter, column(left=0.66, width=0.12), cents, font_px, colour, RIGHT, bold=True)
        wobble = f"~{row.wobble_cents:.0f} ¢"
        draw_text(painter, column(left=0.79, width=0.1), wobble, 0.75 * font_px, theme.TEXT, RIGHT)
        draw_text(painter, column(0.9, 0.09), f"{row.count}×", 0.75 * font_px, DIM_TEXT, RIGHT)


def _scale_rect(row: QRectF, from_cents: float, to_cents: float, height: float) -> QRectF:
    """Return the rectangle for a range of cents on a row's scale. `height` is a fraction."""
    positions = (min(max(cents / RANGE_CENTS, -1), 1) for cents in (from_cents, to_cents))
    # In fractions of the row's width, 0 cents is at 0.39 and the scale spans 0.26 to each side.
    left, right = (0.39 + 0.26 * position for position in positions)
    return sub_rect(row, left, (1 - height) / 2, right - left, height)
