"""Two players, a line each, and how far their interval lies from pure."""

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from polypitch.music.names import is_black
from polypitch.readouts.duet import DUET, HOLD_S, PURE_CENTS, SETTLE_S, DuetReadout

from ... import theme
from ...model.controller import Controller
from ...theme import part, write
from .pitch_plot import PitchPlot
from .plot import Canvas, heights

REST_S = 0.04  # a longer silence is a gap in the line
MIN_POINTS = 5  # a shorter piece is a stray frame or two
LEAP_KEYS = 1.5  # the line is not drawn through a larger step
SMALLEST_PX = 11
RECALL_S = 1.0  # what the readings need after a jump


class Duet(PitchPlot):
    pipeline_name, empty_hint = DUET, "Two players, one microphone: each gets a line here."
    stretch = 2

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.side = Canvas(self._draw_side)
        self.readout, self._read_s = DuetReadout(), 0.0
        self._read: object = None
        self.readings: tuple[tuple[str, str, float], ...] = ()  # name, cents and opacity
        self.interval: tuple[str, str] | None = None

    def advance_side(self) -> bool:
        timeline, history, tuning = self.timeline, self.history, self.controller.tuning
        at_s = timeline.right_s if timeline.length_s is None else timeline.head_s
        at_s += SETTLE_S * (not timeline.is_scrolling)
        if not len(history.pitches_between(at_s - RECALL_S, at_s)):
            self.readout, self._read, self._read_s = DuetReadout(), history, at_s
        elif history is not self._read or not -0.1 <= at_s - self._read_s < RECALL_S:
            self.readout, self._read, self._read_s = DuetReadout(), history, at_s - RECALL_S
        for time_s, hz, voice in history.pitches_between(self._read_s, at_s)[
            ["time", "hz", "voice"]
        ].tolist():
            self.readout.feed(time_s, int(voice), hz)
            self._read_s = time_s + 1e-6
        stands = self.controller.state.paused or not (timeline.following or timeline.length_s)
        if stands:  # a held reading would pass for what is under the playhead
            at_s += HOLD_S - REST_S
        before, readings = (self.readings, self.interval), []
        for voice, role in enumerate(("lower", "upper")):
            hz, opacity = self.readout.voice(voice, at_s)
            opacity *= opacity == 1 or not stands
            reading = tuning.read(hz) if opacity else None
            words = (reading.name, f"{theme.signed(reading.cents)} ¢") if reading else ("–", role)
            readings.append((*words, max(opacity, 0.35)))
        self.readings, self.interval = tuple(readings), None
        if between := self.readout.interval(at_s):
            off, word = abs(between.cents), "wide" if between.cents > 0 else "narrow"
            self.interval = between.name, "pure" if off <= PURE_CENTS else f"{off:.0f} ¢ {word}"
        if changed := before != (self.readings, self.interval):
            self.side.update()
        return changed

    def draw(self, painter: QPainter, box: QRectF) -> None:
        super().draw(painter, box)
        row_px = self.row_px
        for key in self.key_range():
            if not is_black(key) if row_px > 13 else key % 12 in (0, 7 * (row_px > 3)):
                name, pixels = self.controller.tuning.name(key), min(max(row_px, 11), 16)
                theme.stamp(painter, 6, self.y_of(key), name, pixels, theme.DIM_TEXT)

    def draw_notes(self, painter: QPainter) -> None:
        pitches = self.history.pitches_between(
            self.timeline.left_s - 0.1, self.timeline.right_s + 0.1
        )
        for voice, colour in enumerate(theme.VOICES):
            own = pitches[pitches["voice"] == voice]
            times_s, keys = own["time"], heights(own["hz"], self.controller.tuning)
            joined = np.r_[(np.diff(times_s) <= REST_S) & (abs(np.diff(keys)) <= LEAP_KEYS), False]
            pieces = np.r_[0, np.cumsum(~joined[:-1])]
            if len(own) and (kept := np.bincount(pieces)[pieces] >= MIN_POINTS).any():
                x, y = self.x_of(times_s[kept]), self.y_of(keys[kept])
                self.draw_curve(painter, x, y, joined[kept], colour, 4 + (self.height() > 600))

    def _draw_side(self, painter: QPainter, side: QRectF) -> None:
        painter.fillRect(side, theme.PANEL)
        spare = max(0, side.height() - 2.6 * side.width()) / 2
        box = side.adjusted(6, spare, -6, -spare)
        unit = min(box.height() / 10, box.width() / 4.6)
        for voice, (name, cents, opacity) in enumerate(self.readings):
            if unit < SMALLEST_PX:
                row, colour = part(box, 0, 0.5 - 0.5 * voice, 1, 0.5), theme.VOICES[voice]
                write(painter, row, f"{name} {cents}", 16, theme.faded(colour, opacity), bold=True)
                continue
            colour, top = theme.faded(theme.VOICES[voice], opacity), (0.66, 0.02)[voice]
            write(painter, part(box, 0, top, 1, 0.2), name, 1.9 * unit, colour, bold=True)
            write(painter, part(box, 0, top + 0.2, 1, 0.12), cents, unit, colour)
        if self.interval and unit >= SMALLEST_PX:
            name, off = self.interval
            colour = theme.NOTE if off == "pure" else theme.TEXT
            write(painter, part(box, 0, 0.39, 1, 0.1), name, 0.8 * unit)
            write(painter, part(box, 0, 0.49, 1, 0.12), off, 0.9 * unit, colour, bold=True)
