"""The tuner view: the note's name, a needle, a strobe, a short trace and a row of strings.

`sub_rect(box, left, top, width, height)` places an area, in fractions of the size of `box`.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QAction, QColor, QMouseEvent, QPainter
from PySide6.QtWidgets import QVBoxLayout

from polypitch.live.updates import Update
from polypitch.music.tuning import Reading
from polypitch.readouts.needle import FLAT, IN_TUNE, SHARP, Deviation, format_signed, tuner_needle
from polypitch.readouts.tuner import TUNER, TunerReadout

from .. import theme
from ..model.controller import Controller, PipelineSettings
from ..model.timeline import glide
from ..theme import DIM_TEXT, LEFT, RIGHT, draw_text, faded, sub_rect
from .base import PaintedPane
from .stretch_curve import draw_stretch
from .string_tiles import draw_pointer, draw_tile, tile_boxes
from .tuner_header import TunerHeader

TRACE_S = 6.0  # how far back the trace of the needle goes
MAX_TRACE_GAP_S = 0.1  # a longer time between two readings breaks the trace
TICKS_CENTS = (2, 5, 10, 20, 50)  # the labelled ticks on each side of the needle's scale
STROBE_PERIODS = 12  # the number of stripes across the strobe
STROBE_HZ_PER_CENT = 0.35  # fast enough that a tenth of a cent still creeps visibly
MAX_STROBE_HZ = 9.0  # at 60 frames a second, a faster strobe would blur
ARROWS = {IN_TUNE: "", FLAT: "↑ ", SHARP: "↓ "}  # the way in which the pitch must go
IN_TUNE_ZONE_COLOUR = faded(theme.NOTE, opacity=0.18)


class Pane(PaintedPane):
    """Draws the reading of one note, above the open strings or a piano's stretch curve.

    After a strum, the strings fill the view.
    """

    pipeline_name = TUNER

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.header = TunerHeader(controller, self.retuned.emit, self._clear_results)
        self.readout = TunerReadout(controller.preferences, controller.tuning)
        self._click_targets: list[tuple[QRectF, int]] = []  # an area, and the key that it locks
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 0)
        layout.addWidget(self.header)
        layout.addStretch(1)

    def add_actions(self, actions: dict[str, QAction]) -> None:
        self.header.add_tone_button(actions["tone"])

    def pipelines(self) -> PipelineSettings:
        return self.readout.pipelines()

    def restart(self) -> None:
        controller, locked = self.controller, self.controller.locked_key
        self.header.refresh()
        preferences = controller.preferences
        # A stretch is a piano's. With strings, two of its keys would be shown as a strum.
        if preferences.stretch:
            preferences = replace(preferences, instrument=None)
        self.readout = TunerReadout(preferences, controller.tuning, locked, self.readout)
        # The time and needle position of each recent reading. A position of NaN is a gap.
        self._trace: deque[tuple[float, float]] = deque()
        self._needle = self._strobe_phase = self._opacity = 0.0
        self._last_state: object = None  # what was last drawn, apart from the moving parts

    def feed(self, update: Update) -> None:
        if self.controller.state.paused:
            return
        readout, trace, time_s = self.readout, self._trace, update.time_s
        old_key = readout.reading.key if readout.reading else None
        if self.controller.reference.tone:
            readout.suspend_results(time_s)
        readout.feed(update)
        if TUNER in update.results and (reading := readout.reading) and readout.is_fresh(time_s):
            if trace and (reading.key != old_key or time_s - trace[-1][0] > MAX_TRACE_GAP_S):
                trace.append((time_s, math.nan))
            trace.append((time_s, tuner_needle(reading.cents)))
        while trace and trace[0][0] < time_s - TRACE_S:
            trace.popleft()

    def advance(self, elapsed_s: float) -> bool:
        if self.controller.state.paused:
            return False
        now_s, readout = self.controller.transport.now_s, self.readout
        self._opacity = readout.opacity(now_s)
        cents = readout.reading.cents if readout.reading and self._opacity else 0
        # The needle glides with a time constant of 0.05 s, and snaps to its target within 1e-4.
        self._needle = glide(self._needle, tuner_needle(cents), elapsed_s, 1e-4, 0.05)
        if readout.is_fresh(now_s):
            # The speed is proportional to small errors, and levels off at MAX_STROBE_HZ.
            strobe_hz = MAX_STROBE_HZ * math.tanh(STROBE_HZ_PER_CENT * cents / MAX_STROBE_HZ)
            self._strobe_phase = (self._strobe_phase + strobe_hz * elapsed_s) % 1
        state = bool(self._trace), readout.shows_strum(now_s), readout.string_readings(now_s)
        previous, self._last_state = self._last_state, state
        return bool(self._trace) or state != previous

    def _clear_results(self) -> None:
        self.readout.clear_results()
        if web := self.controller.web:
            web.tuner.clear_results()
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Lock the tuner to the clicked string or note name, or unlock it on a second click."""
        for box, key in self._click_targets:
            if box.contains(event.position()):
                self.header.lock(None if key == self.readout.locked else key)
                return

    def draw(self, painter: QPainter, box: QRectF) -> None:
        readout, tuning, now_s = self.readout, self.readout.tuning, self.controller.transport.now_s
        reading = readout.reading if self._opacity else None
        box = box.adjusted(0, self.header.geometry().bottom(), 0, 0)
        self._click_targets = []
        if readout.shows_strum(now_s):
            self._draw_strings(painter, sub_rect(box, 0.01, 0.02, 0.98, 0.97), is_strum=True)
            return
        bottom = sub_rect(box, 0.035, 0.73, 0.93, 0.26)
        if tuning.stretch:
            key = reading.key if reading else None
            draw_stretch(painter, bottom, tuning, readout.last_cents, key, readout.in_tune_cents)
        elif readout.strings:
            self._draw_strings(painter, bottom, is_strum=False)
        main = sub_rect(box, 0.04, 0.01, 0.92, 0.71 if readout.strings or tuning.stretch else 0.96)
        top, colour, off_scale = sub_rect(main, 0, 0, 1, 0.42), theme.GRID, 0.0
        is_paused = self.controller.state.paused
        if reading:
            deviation = readout.deviation(reading.cents, readout.has_target)
            colour = faded(theme.SIDE_COLOURS[deviation.side], max(self._opacity, 0.2))
            off_scale = deviation.needle if deviation.is_off_scale else 0.0
            self._draw_reading(painter, top, reading, deviation, colour)
        else:
            self.draw_hint(painter, top, readout.hint(now_s), min_px=0.25 * top.height())
        self._draw_needle(painter, sub_rect(main, 0, 0.44, 1, 0.22), colour, off_scale)
        strobe = sub_rect(main, 0, 0.68, 1, 0.1)
        if reading and is_paused:  # a strobe that stands still would claim that the note is in tune
            self.draw_hint(painter, strobe, "")
        else:
            self._draw_strobe(painter, strobe, colour)
        self._draw_trace(painter, sub_rect(main, 0, 0.8, 1, 0.2))

    def _draw_reading(
        self, painter: QPainter, box: QRectF, note: Reading, deviation: Deviation, colour: QColor
    ) -> None:
        """Draw the note's name, with its cents on the right and its frequency on the left."""
        readout, beat_hz = self.readout, self.readout.beat_hz
        white = faded(theme.TEXT, self._opacity)
        middle = sub_rect(box, 0.3, 0, 0.4, 1)
        draw_text(painter, middle, note.name, 0.9 * box.height(), white, bold=True)
        self._click_targets.append((middle, note.key))

        upper, lower = _two_lines(sub_rect(box, 0.72, 0.08, 0.28, 0.88))
        font_px = min(0.4 * box.height(), upper.width() / 4.6)
        advice = ARROWS[deviation.side] + deviation.advice if readout.has_target else deviation.side
        draw_text(painter, upper, f"{deviation.figure} ¢", font_px, colour, RIGHT, bold=True)
        draw_text(painter, lower, advice, 0.7 * font_px, colour, RIGHT, bold=True)

        upper, lower = _two_lines(sub_rect(box, 0, 0.08, 0.28, 0.88))
        detail = f"beats {beat_hz:.1f} Hz" if beat_hz else f"aim {note.target_hz:.2f}"
        if deviation.is_off_scale and readout.has_target:
            detail = f"now near {readout.tuning.read(readout.hz).name}"
        detail_colour = faded(theme.WARNING, self._opacity) if beat_hz else DIM_TEXT
        draw_text(painter, upper, f"{readout.hz:.2f} Hz", 0.7 * font_px, white, LEFT)
        draw_text(painter, lower, detail, 0.5 * font_px, detail_colour, LEFT)

    def _draw_needle(
        self, painter: QPainter, box: QRectF, colour: QColor, off_scale: float
    ) -> None:
        zone = tuner_needle(self.readout.in_tune_cents)
        painter.fillRect(sub_rect(box, 0.5 - zone / 2, 0.1, zone, 0.55), IN_TUNE_ZONE_COLOUR)
        for cents in (0, *TICKS_CENTS, *(-tick for tick in TICKS_CENTS)):
            x = 0.5 + tuner_needle(cents) / 2
            painter.fillRect(sub_rect(box, x - 0.001, 0.2, 0.002, 0.35), DIM_TEXT)
            label = sub_rect(box, x - 0.04, 0.76, 0.08, 0.24)
            draw_text(painter, label, format_signed(cents), max(0.19 * box.height(), 10), DIM_TEXT)
        if self._opacity:
            needle = sub_rect(box, 0.494 + (off_scale or self._needle) / 2, 0, 0.012, 0.75)
            draw_pointer(painter, needle, colour, off_scale)

    def _draw_strobe(self, painter: QPainter, box: QRectF, colour: QColor) -> None:
        """Draw stripes that stand still when the note is in tune, and drift right when sharp."""
        painter.fillRect(box, theme.PANEL)
        for index in range(-1, STROBE_PERIODS):
            left, width = (index + self._strobe_phase) / STROBE_PERIODS, 0.5 / STROBE_PERIODS
            painter.fillRect(sub_rect(box, left, 0, width, 1).intersected(box), colour)

    def _draw_trace(self, painter: QPainter, box: QRectF) -> None:
        """Draw the needle's recent positions over time, with the present at the right edge."""
        painter.fillRect(box, theme.WHITE_ROW)
        zone = tuner_needle(self.readout.in_tune_cents)
        painter.fillRect(sub_rect(box, 0, 0.5 - zone / 2, 1, zone), IN_TUNE_ZONE_COLOUR)
        if len(self._trace) > 1:
            times_s, positions = np.array(self._trace).T
            ages_s = self.controller.transport.now_s - times_s
            x = box.right() - box.width() * np.clip(ages_s / TRACE_S, 0, 1)
            theme.draw_curve(painter, x, box.center().y() - positions * box.height() / 2, strokes=2)

    def _draw_strings(self, painter: QPainter, box: QRectF, is_strum: bool) -> None:
        strings = self.readout.string_readings(self.controller.transport.now_s)
        for string, tile in zip(strings, tile_boxes(box, len(strings), is_strum), strict=True):
            self._click_targets.append((tile, string.key))
            draw_tile(painter, tile, string, self.readout, is_strum)


def _two_lines(box: QRectF) -> tuple[QRectF, QRectF]:
    """Split `box` into a tall upper line and a short lower one."""
    return sub_rect(box, 0, 0, 1, 0.58), sub_rect(box, 0, 0.58, 1, 0.42)
