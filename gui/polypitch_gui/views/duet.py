"""Two players, a line each, and how far their interval lies from pure."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from polypitch.live.updates import Update
from polypitch.music.names import is_black
from polypitch.readouts.duet import DUET, PURE_CENTS, DuetReadout

from .. import theme
from ..controller import Lanes
from .scrolling import ScrollingPane

REST_S = 0.04  # a longer silence is a gap in the line
SHORTEST_S = 0.05  # a shorter piece is a stray frame or two
LEAP_KEYS = 1.5  # the line is not drawn through a larger step


class Pane(ScrollingPane):
    empty_hint = "Two players, one microphone: each gets a line here."
    lane = DUET
    stretch = 2

    def lanes(self) -> Lanes:
        return {DUET: self.controller.lane_settings({"method": "duet"})}

    def restart(self) -> None:
        super().restart()
        self.readout = DuetReadout()

    def feed(self, update: Update) -> None:
        tuning, traces = self.controller.tuning, self.traces
        for frame in update.results[DUET].frames if DUET in update.results else ():
            self.readout.feed(frame)
            for pitch in frame.pitches:
                height, last = tuning.height(pitch.hz), traces.open.get(pitch.voice)
                if last and (
                    abs(height - last.heights[-1]) > LEAP_KEYS or frame.time - last.end_s > REST_S
                ):
                    traces.close(pitch.voice)
                traces.add(pitch.voice, frame.time, frame.time, round(height), height, pitch)
        for voice, trace in list(traces.open.items()):
            if update.time_s - trace.end_s > 0.5:
                traces.close(voice)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        side = self.begin_plot(painter, box)
        for key in self.keys():
            named = (
                not is_black(key) if self.row_px > 13 else key % 12 in (0, 7 * (self.row_px > 3))
            )
            if named:
                row, name = QRectF(6, self.y_of(key) - 10, 80, 20), self.controller.tuning.name(key)
                theme.write(
                    painter, row, name, min(max(self.row_px, 11), 16), theme.DIM_TEXT, theme.LEFT
                )
        lasting = [t for t in self.visible if t.continued or t.end_s - t.start_s > SHORTEST_S]
        for voice, colour in enumerate(theme.VOICES):
            own = [trace for trace in lasting if trace.voice == voice]
            self.draw_curves(painter, own, colour, 4 + (box.height() > 600))
        painter.fillRect(side, theme.PANEL)
        spare = max(0, side.height() - 2.6 * side.width()) / 2
        self._draw_readings(painter, side.adjusted(6, spare, -6, -spare))

    def _draw_readings(self, painter: QPainter, box: QRectF) -> None:
        unit, tuning = min(box.height() / 10, box.width() / 4.6), self.controller.tuning
        now_s = self.readout.time_s
        for voice, top in ((1, 0.02), (0, 0.66)):
            hz, opacity = self.readout.voice(voice, now_s)
            colour = theme.faded(theme.VOICES[voice], max(opacity, 0.35))
            reading = tuning.read(hz) if opacity else None
            name = reading.name if reading else "–"
            theme.write(
                painter, theme.part(box, 0, top, 1, 0.2), name, 1.9 * unit, colour, bold=True
            )
            text = f"{theme.signed(reading.cents)} ¢" if reading else ("lower", "upper")[voice]
            theme.write(painter, theme.part(box, 0, top + 0.2, 1, 0.12), text, unit, colour)
        if between := self.readout.interval(now_s):
            theme.write(painter, theme.part(box, 0, 0.39, 1, 0.1), between.name, 0.8 * unit)
            off, word = abs(between.cents), "wide" if between.cents > 0 else "narrow"
            text, colour = (
                ("pure", theme.NOTE) if off <= PURE_CENTS else (f"{off:.0f} ¢ {word}", theme.TEXT)
            )
            theme.write(
                painter, theme.part(box, 0, 0.49, 1, 0.12), text, 0.9 * unit, colour, bold=True
            )
