"""The full-screen stage view, which shows only the chord, its notes and how in tune each is."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter

from polypitch.live.updates import MAIN, Update
from polypitch.readouts import DIGITS_REFRESH_S
from polypitch.readouts.chord import MAX_NOTES, ChordReadout
from polypitch.readouts.needle import STAGE_IN_TUNE_CENTS, stage_needle

from ..theme import DIM_TEXT, GRID, draw_text, format_signed, sub_rect, tuning_colour
from .base import PaintedPane

POINTER_VISIBLE_S = 3.0  # how long the mouse pointer stays visible after it has moved


class Pane(PaintedPane):
    """Draws the name of the chord or single note, and below it a needle for each note."""

    background = QColor("black")

    def set_view(self, view: str) -> None:
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.setMouseTracking(True)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """Show the pointer for a moment, so that the user can click the button that leaves."""
        self.unsetCursor()
        self._hide_pointer_in_s = POINTER_VISIBLE_S

    def restart(self) -> None:
        self.readout = ChordReadout(self.controller.tuning)
        self._cents: dict[int, int] = {}  # the displayed deviation of each sounding MIDI key
        self._chord = ""
        self._opacity = self._since_figures_s = self._hide_pointer_in_s = 0.0
        self._has_sounded = False

    def feed(self, update: Update) -> None:
        if MAIN in update.results:
            self.readout.feed(update.results[MAIN], update.time_s)

    def advance(self, elapsed_s: float) -> bool:
        readout, before = self.readout, (self._cents, self._chord, self._opacity)
        if 0 < self._hide_pointer_in_s <= elapsed_s:
            self.setCursor(Qt.CursorShape.BlankCursor)
        self._hide_pointer_in_s -= elapsed_s
        self._opacity = readout.opacity(self.controller.transport.now_s)
        # New notes appear at once, but the figures change slowly enough to be read.
        self._since_figures_s += elapsed_s
        if self._since_figures_s > DIGITS_REFRESH_S or self._cents.keys() != readout.notes.keys():
            self._since_figures_s = 0
            self._cents = {key: round(cents) for key, cents in readout.notes.items()}
        self._chord = readout.chord.name if readout.chord else ""
        self._has_sounded |= bool(self._cents or self._chord)
        return before != (self._cents, self._chord, self._opacity)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        if not self._has_sounded:
            self.draw_hint(painter, box, "Play. Esc or a double click goes back.")
        painter.setOpacity(self._opacity)
        notes = list(self._cents.items())[:MAX_NOTES]
        is_single_note = len(notes) == 1 and not self._chord
        title = self.readout.name(notes[0][0]) if is_single_note else self._chord
        title_box = sub_rect(box, 0.04, 0.02, 0.92, 0.56)
        draw_text(painter, title_box, title, 0.48 * box.height(), bold=True)
        width = 0.6 if is_single_note else 0.96 / max(len(notes), 4)
        for index, (key, cents) in enumerate(notes):
            cell = sub_rect(box, 0.5 + width * (index - len(notes) / 2), 0.6, width, 0.37)
            name = "" if is_single_note else self.readout.name(key)
            _draw_note(painter, sub_rect(cell, 0.07, 0, 0.86, 1), name, cents)


def _draw_note(painter: QPainter, box: QRectF, name: str, cents: int) -> None:
    """Draw, from top to bottom, a note's name, a needle on a scale, and the cents."""
    colour = tuning_colour(cents, STAGE_IN_TUNE_CENTS)
    font_px = min(0.42 * box.height(), box.width() / 2.4)
    draw_text(painter, sub_rect(box, 0, 0, 1, 0.5), name, font_px, bold=True)
    painter.fillRect(sub_rect(box, 0, 0.57, 1, 0.04), GRID)
    painter.fillRect(sub_rect(box, 0.495, 0.51, 0.01, 0.16), DIM_TEXT)
    painter.fillRect(sub_rect(box, 0.45 + 0.45 * stage_needle(cents), 0.53, 0.1, 0.12), colour)
    figure = format_signed(cents)
    draw_text(painter, sub_rect(box, 0, 0.7, 1, 0.3), figure, 0.62 * font_px, colour, bold=True)
