"""The tuner: a large note, a needle, a strobe, a short history and a row of strings."""

import math
from collections import deque

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QMouseEvent, QPainter
from PySide6.QtWidgets import QVBoxLayout

from polypitch.live.updates import Update
from polypitch.music.tuning import Reading
from polypitch.readouts.needle import tuner_needle
from polypitch.readouts.tuner import TUNER, TunerReadout

from .. import theme
from ..model.controller import Controller, PipelineSettings
from ..model.timeline import glide
from ..theme import DIM_TEXT, LEFT, RIGHT, part, write
from .base import PaintedPane
from .stretch_curve import draw_stretch
from .tuner_header import TunerHeader

HISTORY_S = 6.0
MARKS_CENTS = (2, 5, 10, 20, 50)
STROBE_PERIODS = 12  # across the band
STROBE_PERIODS_PER_CENT_S = 0.35  # so a tenth of a cent still visibly creeps
FASTEST_STROBE = 9.0  # periods a second; at 60 frames a second, faster would blur


class Pane(PaintedPane):
    pipeline_name = TUNER

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.header = TunerHeader(controller, self.retuned.emit)
        self._kept: dict[int, float] = {}
        self._kept_for = ""
        self._targets: list[tuple[QRectF, int]] = []  # where a click locks, and to which key
        layout = QVBoxLayout(self)
        layout.addWidget(self.header)
        layout.addStretch(1)

    def pipelines(self) -> PipelineSettings:
        return self.readout.pipelines()

    def restart(self) -> None:
        controller = self.controller
        self.header.refresh()
        self.readout = TunerReadout(controller.preferences, controller.tuning, controller.locked)
        if str(controller.tuning) != self._kept_for:  # they were cents from other targets
            self._kept, self._kept_for = {}, str(controller.tuning)
        self.readout.last_cents = self._kept
        self._history: deque[tuple[float, float]] = deque()  # time, and spread or NaN
        self._needle = self._strobe = self._opacity = 0.0
        self._was_showing = True

    def feed(self, update: Update) -> None:
        if self.controller.state.paused:
            return
        readout, history = self.readout, self._history
        key = readout.reading and readout.reading.key
        readout.feed(update)
        if TUNER in update.results and readout.reading and readout.is_fresh(update.time_s):
            if history and (key != readout.reading.key or update.time_s - history[-1][0] > 0.1):
                history.append((update.time_s, math.nan))
            history.append((update.time_s, tuner_needle(readout.reading.cents)))
        while history and history[0][0] < update.time_s - HISTORY_S:
            history.popleft()

    def advance(self, elapsed_s: float) -> bool:
        if self.controller.state.paused:
            return False
        now_s, readout = self.controller.transport.now_s, self.readout
        self._opacity = 0 if readout.strumming(now_s) else readout.opacity(now_s)
        cents = readout.reading.cents if readout.reading and self._opacity else 0
        self._needle = glide(self._needle, tuner_needle(cents), elapsed_s, 1e-4, 0.05)
        if readout.is_fresh(now_s):
            speed = FASTEST_STROBE * math.tanh(STROBE_PERIODS_PER_CENT_S * cents / FASTEST_STROBE)
            self._strobe = (self._strobe + speed * elapsed_s) % 1
        showing = bool(self._history) or any(o for _, o in readout.string_readings(now_s))
        changed, self._was_showing = showing or self._was_showing, showing
        return changed

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """A string, or the note's name, locks the tuner to it. A second click lets go."""
        for box, key in self._targets:
            if box.contains(event.position()):
                self.header.lock(None if key == self.readout.locked else key)
                return

    def draw(self, painter: QPainter, box: QRectF) -> None:
        readout, box = self.readout, box.adjusted(0, self.header.geometry().bottom(), 0, 0)
        foot, self._targets = part(box, 0.035, 0.74, 0.93, 0.24), []
        if readout.tuning.stretch:
            current = readout.reading.key if readout.reading and self._opacity else None
            draw_stretch(
                painter, foot, readout.tuning, readout.last_cents, current, readout.in_tune_cents
            )
        elif readout.strings:
            self._draw_strings(painter, foot)
        main = part(
            box, 0.04, 0.01, 0.92, 0.71 if readout.strings or readout.tuning.stretch else 0.96
        )
        top, colour = part(main, 0, 0, 1, 0.42), theme.GRID
        if readout.reading and self._opacity:
            colour = theme.tuning_colour(readout.reading.cents, self.readout.in_tune_cents)
            colour = theme.faded(colour, max(self._opacity, 0.2))
            self._draw_reading(painter, top, readout.reading, colour)
        elif readout.strumming(self.controller.transport.now_s):
            write(painter, top, "Strum", 0.5 * top.height(), DIM_TEXT, bold=True)
        else:
            self.hint(painter, top, readout.hint)
        self._draw_needle(painter, part(main, 0, 0.44, 1, 0.22), colour)
        self._draw_strobe(painter, part(main, 0, 0.68, 1, 0.1), colour)
        self._draw_history(painter, part(main, 0, 0.8, 1, 0.2))

    def _draw_reading(
        self, painter: QPainter, box: QRectF, reading: Reading, colour: QColor
    ) -> None:
        white, tall, cents = theme.faded(theme.TEXT, self._opacity), box.height(), reading.cents
        word = (
            "in tune"
            if abs(cents) <= self.readout.in_tune_cents
            else "sharp"
            if cents > 0
            else "flat"
        )
        left, right = part(box, 0, 0.15, 0.28, 0.7), part(box, 0.72, 0.15, 0.28, 0.7)
        beat_hz = self.readout.beat_hz
        upper, lower = (0, 0, 1, 0.65), (0, 0.65, 1, 0.35)
        write(painter, part(box, 0.3, 0, 0.4, 1), reading.name, 0.9 * tall, white, bold=True)
        self._targets.append((part(box, 0.3, 0, 0.4, 1), reading.key))
        pixels = min(0.35 * tall, right.width() / 4.6)
        write(
            painter,
            part(right, *upper),
            f"{theme.signed(cents, 1)} ¢",
            pixels,
            colour,
            RIGHT,
            bold=True,
        )
        write(painter, part(right, *lower), word, 0.5 * pixels, colour, RIGHT)
        write(painter, part(left, *upper), f"{self.readout.hz:.2f} Hz", 0.7 * pixels, white, LEFT)
        write(
            painter,
            part(left, *lower),
            f"beats {beat_hz:.1f} Hz" if beat_hz else f"aim {reading.target_hz:.2f}",
            0.45 * pixels,
            theme.faded(theme.WARNING, self._opacity) if beat_hz else DIM_TEXT,
            LEFT,
        )

    def _draw_needle(self, painter: QPainter, box: QRectF, colour: QColor) -> None:
        zone = tuner_needle(self.readout.in_tune_cents) / 2
        painter.fillRect(part(box, 0.5 - zone, 0.1, 2 * zone, 0.55), theme.faded(theme.NOTE, 0.18))
        for cents in (0, *MARKS_CENTS, *(-mark for mark in MARKS_CENTS)):
            x = 0.5 + tuner_needle(cents) / 2
            painter.fillRect(part(box, x - 0.001, 0.2, 0.002, 0.35), DIM_TEXT)
            write(
                painter,
                part(box, x - 0.04, 0.76, 0.08, 0.24),
                theme.signed(cents),
                0.19 * box.height(),
                DIM_TEXT,
            )
        if self._opacity:
            painter.fillRect(part(box, 0.494 + self._needle / 2, 0, 0.012, 0.75), colour)

    def _draw_strobe(self, painter: QPainter, box: QRectF, colour: QColor) -> None:
        """It stands still when the note is in tune, and drifts right when it is sharp."""
        painter.fillRect(box, theme.PANEL)
        for stripe in range(-1, STROBE_PERIODS):
            band = part(box, (stripe + self._strobe) / STROBE_PERIODS, 0, 0.5 / STROBE_PERIODS, 1)
            painter.fillRect(band.intersected(box), colour)

    def _draw_history(self, painter: QPainter, box: QRectF) -> None:
        painter.fillRect(box, theme.WHITE_ROW)
        zone = tuner_needle(self.readout.in_tune_cents) / 2
        painter.fillRect(part(box, 0, 0.5 - zone, 1, 2 * zone), theme.faded(theme.NOTE, 0.18))
        if len(self._history) > 1:
            times_s, spreads = np.array(self._history).T
            x = box.right() - box.width() * np.clip(
                (self.controller.transport.now_s - times_s) / HISTORY_S, 0, 1
            )
            theme.curve(painter, x, box.center().y() - spreads * box.height() / 2, strokes=2)

    def _draw_strings(self, painter: QPainter, box: QRectF) -> None:
        readout = self.readout
        width = 1 / max(len(readout.strings), 6)
        for place, (cents, opacity) in enumerate(
            readout.string_readings(self.controller.transport.now_s)
        ):
            left = 0.5 + width * (place - len(readout.strings) / 2)
            cell = part(part(box, left, 0, width, 1), 0.04, 0, 0.92, 1)
            self._targets.append((cell, readout.strings[place]))
            if readout.strings[place] == readout.locked:
                painter.fillRect(cell.adjusted(-3, -3, 3, 3), theme.WARNING)
            painter.fillRect(cell, theme.PANEL)
            name, tall = readout.tuning.name(readout.strings[place]), cell.height()
            write(
                painter,
                part(cell, 0, 0.03, 1, 0.4),
                name,
                0.32 * tall,
                theme.TEXT if opacity else DIM_TEXT,
                bold=True,
            )
            painter.fillRect(part(cell, 0.06, 0.54, 0.88, 0.02), theme.GRID)
            painter.fillRect(part(cell, 0.495, 0.45, 0.01, 0.2), DIM_TEXT)
            if opacity:
                colour = theme.faded(
                    theme.tuning_colour(cents, self.readout.in_tune_cents), opacity
                )
                painter.fillRect(
                    part(cell, 0.47 + 0.41 * tuner_needle(cents), 0.46, 0.06, 0.18), colour
                )
                write(
                    painter,
                    part(cell, 0, 0.68, 1, 0.3),
                    theme.signed(cents, 1),
                    0.22 * tall,
                    colour,
                    bold=True,
                )
