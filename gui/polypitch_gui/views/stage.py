"""For the stage: the chord, its notes and how sharp or flat each is, and nothing else."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter

from polypitch.live.updates import MAIN, Update
from polypitch.readouts import FIGURES_EVERY_S
from polypitch.readouts.chord import MAX_NOTES, ChordReadout
from polypitch.readouts.needle import STAGE_IN_TUNE_CENTS, stage_needle

from .. import theme
from .base import PaintedPane

POINTER_S = 3.0


class Pane(PaintedPane):
    background = QColor("black")

    def arrange(self, view: str) -> None:
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.setMouseTracking(True)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """The pointer shows for a moment, so that it can find the way out."""
        self.unsetCursor()
        self._pointer_s = POINTER_S

    def restart(self) -> None:
        self.readout = ChordReadout(self.controller.tuning)
        self._notes: dict[int, int] = {}
        self._chord = ""
        self._opacity = self._since_s = self._pointer_s = 0.0
        self._has_sounded = False

    def feed(self, update: Update) -> None:
        if MAIN in update.results:
            self.readout.feed(update.results[MAIN], update.time_s)

    def advance(self, elapsed_s: float) -> bool:
        before = self._notes, self._chord, self._opacity
        self._since_s += elapsed_s
        if 0 < self._pointer_s <= elapsed_s:
            self.setCursor(Qt.CursorShape.BlankCursor)
        self._pointer_s -= elapsed_s
        self._opacity = self.readout.opacity(self.controller.transport.now_s)
        if self._since_s > FIGURES_EVERY_S or self._notes.keys() != self.readout.notes.keys():
            self._since_s = 0
            self._notes = {key: round(cents) for key, cents in self.readout.notes.items()}
        self._chord = self.readout.chord.name if self.readout.chord else ""
        self._has_sounded |= bool(self._notes or self._chord)
        return before != (self._notes, self._chord, self._opacity)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        if not self._has_sounded:
            self.hint(painter, box, "Play. Esc or a double click goes back.")
        painter.setOpacity(self._opacity)
        notes = list(self._notes.items())[:MAX_NOTES]
        alone = len(notes) == 1 and not self._chord
        title = self.readout.name(notes[0][0]) if alone else self._chord
        theme.write(
            painter, theme.part(box, 0.04, 0.02, 0.92, 0.56), title, 0.48 * box.height(), bold=True
        )
        width = 0.6 if alone else 0.96 / max(len(notes), 4)
        for place, (key, cents) in enumerate(notes):
            cell = theme.part(box, 0.5 + width * (place - len(notes) / 2), 0.6, width, 0.37)
            name = "" if alone else self.readout.name(key)
            self._draw_note(painter, theme.part(cell, 0.07, 0, 0.86, 1), name, cents)

    def _draw_note(self, painter: QPainter, box: QRectF, name: str, cents: int) -> None:
        colour = theme.tuning_colour(cents, STAGE_IN_TUNE_CENTS)
        pixels = min(0.42 * box.height(), box.width() / 2.4)
        theme.write(painter, theme.part(box, 0, 0, 1, 0.5), name, pixels, bold=True)
        painter.fillRect(theme.part(box, 0, 0.57, 1, 0.04), theme.GRID)
        painter.fillRect(theme.part(box, 0.495, 0.51, 0.01, 0.16), theme.DIM_TEXT)
        painter.fillRect(
            theme.part(box, 0.45 + 0.45 * stage_needle(cents), 0.53, 0.1, 0.12), colour
        )
        theme.write(
            painter,
            theme.part(box, 0, 0.7, 1, 0.3),
            theme.signed(cents),
            0.62 * pixels,
            colour,
            bold=True,
        )
