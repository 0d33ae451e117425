"""Lays out the monitor's parts, and feeds them unless they are frozen."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF
from PySide6.QtGui import QMouseEvent, QPainter, QResizeEvent

from polypitch.frame import Pitch
from polypitch.live.updates import MAIN, Update
from polypitch.monitor.sound_level import SoundLevelReading
from polypitch.readouts import FIGURES_EVERY_S

from ... import theme
from ...model.controller import Controller
from ...model.state import Phase, clock_time
from ...theme import DIM_TEXT, LEFT, RIGHT, part, write
from ..base import PaintedPane
from .bands import FLOOR_DB, BandPlot
from .controls import Controls
from .meters import draw_meters, level_text, unit
from .spectrum import SpectrumPlot


class Pane(PaintedPane):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.controls = Controls(controller, self)
        self._pointer: QPointF | None = None
        self.setMouseTracking(True)

    def arrange(self, view: str) -> None:
        self.controls.attach(self.window().actions())
        self.controls.refresh()

    def restart(self) -> None:
        self.spectrum, self.bands = SpectrumPlot(), BandPlot()
        self.controller.metering.is_frozen = False
        self.controller.monitor.spectra.clear()
        self._channel = self.controller.selector.channel
        self._pitches: tuple[Pitch, ...] = ()
        self._sound: SoundLevelReading | None = None
        self._figures_s, self._figures = 0.0, ("", "")
        self._shown: object = None

    def feed(self, update: Update) -> None:
        if MAIN in update.results and (frames := update.results[MAIN].frames):
            self._pitches = frames[-1].pitches

    def advance(self, elapsed_s: float) -> bool:
        controller, monitor, metering = (
            self.controller,
            self.controller.monitor,
            self.controller.metering,
        )
        if self._channel != controller.selector.channel:
            self.restart()
        if not metering.holds_peaks:
            self.spectrum.held_db = self.bands.held_db = None
        self._figures_s += elapsed_s
        is_due = self._figures_s > FIGURES_EVERY_S
        if is_due:
            self._figures_s = 0
            self.controls.refresh()
        moved = False
        if metering.is_frozen:
            monitor.spectra.clear()
        elif not controller.state.paused:
            moved = self._take(is_due)
        if self._sound and self._sound.bands_db:
            if metering.is_frozen:  # the speed may still be changed
                self.bands.history(self._sound.bands_db[metering.file.speed], False)
            self.bands.full_scale_db = metering.full_scale_db(self._sound.channel)
        clipped = [meter.clipped for meter in monitor.report.meters]
        bars = np.maximum(self.bands.levels_db, FLOOR_DB).round().tolist()
        switches = metering.holds_peaks, metering.is_frozen, self._pointer
        if (figures := self.figures()) != self._figures:  # which is no reason to stop resting
            self._figures = figures
            self.update()
        shown = monitor.report.warnings, clipped, controller.state.phase, bars, switches
        changed, self._shown = shown != self._shown, shown
        return moved or changed

    def _take(self, with_figures: bool) -> bool:
        monitor, metering, moved = self.controller.monitor, self.controller.metering, False
        self.spectrum.pitches = self._pitches
        while monitor.spectra:
            moved |= self.spectrum.add(monitor.spectra.popleft(), metering.holds_peaks)
        sound = monitor.sound if self.controller.state.phase is Phase.RUNNING else None
        if with_figures or not sound or not self._sound:
            self._sound = sound
        if sound and sound.bands_db:
            self.bands.history(sound.bands_db[metering.file.speed], metering.holds_peaks)
        elif not sound:
            self.bands = BandPlot()
        return moved

    def figures(self) -> tuple[str, str]:
        """The sound level and Leq, in words."""
        metering, sound = self.controller.metering, self._sound
        weighting, speed = metering.file.weighting, metering.file.speed
        now, mean = f"L{weighting}{speed[0].upper()}", f"L{weighting}eq"
        if not sound:
            return f"{now} –", f"{mean} –"
        scale_db = metering.full_scale_db(sound.channel)
        now += f" {level_text(sound.level_db[weighting, speed], 1, scale_db)} {unit(scale_db)}"
        mean += f" {level_text(sound.leq_db[weighting], 1, scale_db)} {unit(scale_db)}"
        return now, f"{mean} over {clock_time(sound.leq_s // 1)}{', clipped' * sound.leq_clipped}"

    def reading(self) -> tuple[QRectF, float, str] | None:
        """The plot under the pointer, the cursor's x, and its words."""
        for read, box in zip((self.spectrum.read, self.bands.read), self.boxes()[2:4], strict=True):
            if self._pointer and (found := read(box, self._pointer, self.controller.tuning)):
                return box, *found
        return None

    def boxes(self) -> tuple[QRectF, ...]:
        """Of the meters, the figures, the spectrum, the bands and the words."""
        box = QRectF(self.rect()).adjusted(0, self.controls.height(), 0, 0)
        meters = min(0.05 + 0.045 * max(len(self.controller.monitor.report.meters), 1), 0.4)
        rest = part(box, meters + 0.025, 0, 0.965 - meters, 0.81)
        return (
            part(box, 0.01, 0.01, meters, 0.8),
            part(rest, 0, 0, 1, 0.17),
            part(rest, 0, 0.18, 0.6, 0.82),
            part(rest, 0.61, 0.18, 0.39, 0.82),
            part(box, 0.015, 0.82, 0.97, 0.17),
        )

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.controls.resize(self.width(), self.controls.sizeHint().height())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.controller.monitor.clear_clips()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None

    def draw(self, painter: QPainter, box: QRectF) -> None:
        self._small = small = max(11, box.height() / 50)
        controller, (meters, figures, spectrum, bands, words) = self.controller, self.boxes()
        draw_meters(painter, meters, controller.monitor.report.meters, small)
        self.spectrum.draw(painter, spectrum, small, controller.tuning)
        title = f"Third octaves, unweighted, {controller.metering.file.speed}"
        self.bands.draw(painter, bands, small, title)
        self._draw_figures(painter, figures)
        self._draw_words(painter, words)

    def _draw_figures(self, painter: QPainter, box: QRectF) -> None:
        metering, (now, mean), tall = self.controller.metering, self.figures(), box.height()
        clips = self._sound and self._sound.recently_clipped
        colour = theme.WARNING if clips else theme.TEXT
        write(painter, part(box, 0, 0, 0.46, 0.66), now, 0.56 * tall, colour, LEFT, bold=True)
        write(painter, part(box, 0.48, 0, 0.52, 0.66), mean, 0.4 * tall, theme.TEXT, RIGHT)
        size, frozen = max(self._small, 0.22 * tall), "Frozen. " * metering.is_frozen
        if found := self.reading():
            plot, x, words = found
            painter.fillRect(QRectF(x, plot.top(), 1, plot.height()), theme.TEXT)
            write(
                painter, part(box, 0, 0.66, 1, 0.34), frozen + words, size, theme.NOTE, LEFT, True
            )
        elif self._sound:
            words = f"{frozen}Level and bands of input {self._sound.channel}."
            words += " 0 dBFS is a full-scale sine." * (not metering.is_calibrated)
            write(painter, part(box, 0, 0.66, 1, 0.34), words, size, DIM_TEXT, LEFT)

    def _draw_words(self, painter: QPainter, box: QRectF) -> None:
        session, report = self.controller.session, self.controller.monitor.report
        floor = "–" if report.noise_floor_db is None else level_text(report.noise_floor_db)
        health = (
            f"Noise floor {floor} dBFS    Latency {1000 * session.latency_s.get(MAIN, 0):.0f} ms    "
            f"Load {session.stats.load:.0%}    Lost samples {session.stats.lost_samples}    "
            f"Reconnects {session.stats.reconnects}"
        )
        write(painter, part(box, 0, 0, 1, 0.26), health, 1.25 * self._small, DIM_TEXT, LEFT)
        lines = [f"⚠ {warning}" for warning in report.warnings] or ["No faults found."] * bool(
            report.meters and self.controller.state.phase is Phase.RUNNING
        )
        tall, colour = 0.72 / max(len(lines), 2), theme.WARNING if report.warnings else theme.NOTE
        for place, line in enumerate(lines):
            row = part(box, 0, 0.28 + place * tall, 1, tall)
            write(
                painter,
                row,
                line,
                max(0.6 * row.height(), min(row.height(), 13)),
                colour,
                LEFT,
                bold=True,
            )
