"""The monitor view's pane, which lays out its parts and passes measurements to them.

`sub_rect(box, left, top, width, height)` places an area, in fractions of the size of `box`.
"""

from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF
from PySide6.QtGui import QMouseEvent, QPainter, QResizeEvent

from polypitch.frame import Pitch
from polypitch.live.updates import MAIN, Update
from polypitch.monitor.sound_level import SoundLevelReading
from polypitch.readouts import DIGITS_REFRESH_S

from ... import theme
from ...model.controller import Controller
from ...model.state import Phase, clock_time
from ...theme import DIM_TEXT, LEFT, RIGHT, draw_text, sub_rect
from ..base import PaintedPane
from .bands import FLOOR_DB, BandPlot
from .controls import Controls
from .meters import draw_meters, level_text, unit
from .spectrum import SpectrumPlot


class Boxes(NamedTuple):
    """The area of each part of the monitor view."""

    meters: QRectF
    figures: QRectF
    spectrum: QRectF
    bands: QRectF
    status: QRectF


class Pane(PaintedPane):
    """The monitor view. Its plots and figures stop updating while it is frozen or paused.

    The "figures" are the two large numbers: the sound level, and its mean over time (Leq).
    """

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.controls = Controls(controller, self)
        self._pointer: QPointF | None = None
        self.setMouseTracking(True)

    def set_view(self, view: str) -> None:
        self.controls.attach(self.window().actions())
        self.controls.refresh()

    def restart(self) -> None:
        self.spectrum, self.bands = SpectrumPlot(), BandPlot()
        self.controller.metering.is_frozen = False
        self.controller.monitor.spectra.clear()
        self._channel = self.controller.selector.channel
        self._pitches: tuple[Pitch, ...] = ()
        self._sound: SoundLevelReading | None = None
        self._since_figures_s = 0.0
        self._figures = ("", "")
        self._last_state: object = None

    def feed(self, update: Update) -> None:
        if MAIN in update.results and (frames := update.results[MAIN].frames):
            self._pitches = frames[-1].pitches

    def advance(self, elapsed_s: float) -> bool:
        controller = self.controller
        monitor, metering = controller.monitor, controller.metering
        if self._channel != controller.selector.channel:
            self.restart()
        if not metering.holds_peaks:
            self.spectrum.held_db = self.bands.held_db = None
        self._since_figures_s += elapsed_s
        figures_due = self._since_figures_s > DIGITS_REFRESH_S
        if figures_due:
            self._since_figures_s = 0
            self.controls.refresh()
        spectrum_changed = False
        if metering.is_frozen:
            monitor.spectra.clear()
        elif not controller.state.paused:
            spectrum_changed = self._read_monitor(figures_due)
        if self._sound and self._sound.bands_db:
            if metering.is_frozen:  # the speed may still be changed
                self.bands.set_levels(self._sound.bands_db[metering.file.speed], hold_peaks=False)
            self.bands.full_scale_db = metering.full_scale_db(self._sound.channel)
        clipped = [meter.clipped for meter in monitor.report.meters]
        bars = np.maximum(self.bands.levels_db, FLOOR_DB).round().tolist()
        switches = metering.holds_peaks, metering.is_frozen, self._pointer
        # New figures are repainted, but do not count as a change, so the window can stay idle.
        if (figures := self.figures()) != self._figures:
            self._figures = figures
            self.update()
        # The pane is redrawn whenever this tuple differs from the previous one.
        state = monitor.report.warnings, clipped, controller.state.phase, bars, switches
        changed, self._last_state = state != self._last_state, state
        return spectrum_changed or changed

    def _read_monitor(self, figures_due: bool) -> bool:
        """Pass new measurements to the plots, and return whether the spectrum plot changed."""
        monitor, metering = self.controller.monitor, self.controller.metering
        spectrum_changed = False
        self.spectrum.pitches = self._pitches
        while monitor.spectra:
            spectrum_changed |= self.spectrum.add(monitor.spectra.popleft(), metering.holds_peaks)
        sound = monitor.sound if self.controller.state.phase is Phase.RUNNING else None
        if figures_due or not sound or not self._sound:
            self._sound = sound
        if sound and sound.bands_db:
            self.bands.set_levels(sound.bands_db[metering.file.speed], metering.holds_peaks)
        elif not sound:
            self.bands = BandPlot()
        return spectrum_changed

    def figures(self) -> tuple[str, str]:
        """Return the texts for the sound level and for Leq, such as "LAF −20.0 dBFS"."""
        metering, sound = self.controller.metering, self._sound
        weighting, speed = metering.file.weighting, metering.file.speed
        level, leq = f"L{weighting}{speed[0].upper()}", f"L{weighting}eq"
        if not sound:
            return f"{level} –", f"{leq} –"
        full_scale_db = metering.full_scale_db(sound.channel)
        units = unit(full_scale_db)
        level += f" {level_text(sound.level_db[weighting, speed], 1, full_scale_db)} {units}"
        leq += f" {level_text(sound.leq_db[weighting], 1, full_scale_db)} {units}"
        leq += f" over {clock_time(sound.leq_s // 1)}"
        return level, f"{leq}, clipped" if sound.leq_clipped else leq

    def cursor_reading(self) -> tuple[QRectF, float, str] | None:
        """Return the box of the plot under the mouse, the cursor's x and its text, or None."""
        boxes, tuning = self.boxes(), self.controller.tuning
        for plot, box in ((self.spectrum, boxes.spectrum), (self.bands, boxes.bands)):
            if self._pointer and (found := plot.read_cursor(box, self._pointer, tuning)):
                return box, *found
        return None

    def boxes(self) -> Boxes:
        box = QRectF(self.rect()).adjusted(0, self.controls.height(), 0, 0)
        # The meters' fraction of the width grows with the number of channels.
        meters = min(0.05 + 0.045 * max(len(self.controller.monitor.report.meters), 1), 0.4)
        rest = sub_rect(box, meters + 0.025, 0, 0.965 - meters, 0.81)
        return Boxes(
            meters=sub_rect(box, 0.01, 0.01, meters, 0.8),
            figures=sub_rect(rest, 0, 0, 1, 0.17),
            spectrum=sub_rect(rest, 0, 0.18, 0.6, 0.82),
            bands=sub_rect(rest, 0.61, 0.18, 0.39, 0.82),
            status=sub_rect(box, 0.015, 0.82, 0.97, 0.17),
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
        controller, boxes = self.controller, self.boxes()
        font_px = max(11, box.height() / 50)
        draw_meters(painter, boxes.meters, controller.monitor.report.meters, font_px)
        self.spectrum.draw(painter, boxes.spectrum, font_px, controller.tuning)
        title = f"Third octaves, unweighted, {controller.metering.file.speed}"
        self.bands.draw(painter, boxes.bands, font_px, title)
        self._draw_figures(painter, boxes.figures, font_px)
        self._draw_status(painter, boxes.status, font_px)

    def _draw_figures(self, painter: QPainter, box: QRectF, font_px: float) -> None:
        """Draw the sound level and Leq, and under them the cursor's reading or a caption."""
        metering, height = self.controller.metering, box.height()
        level, leq = self.figures()
        colour = theme.WARNING if self._sound and self._sound.recently_clipped else theme.TEXT
        left, right = sub_rect(box, 0, 0, 0.46, 0.66), sub_rect(box, 0.48, 0, 0.52, 0.66)
        draw_text(painter, left, level, 0.56 * height, colour, LEFT, bold=True)
        draw_text(painter, right, leq, 0.4 * height, theme.TEXT, RIGHT)
        caption, caption_px = sub_rect(box, 0, 0.66, 1, 0.34), max(font_px, 0.22 * height)
        prefix = "Frozen. " if metering.is_frozen else ""
        if found := self.cursor_reading():
            plot, x, text = found
            painter.fillRect(QRectF(x, plot.top(), 1, plot.height()), theme.TEXT)
            draw_text(painter, caption, prefix + text, caption_px, theme.NOTE, LEFT, bold=True)
        elif self._sound:
            text = f"{prefix}Level and bands of input {self._sound.channel}."
            if not metering.is_calibrated:
                text += " 0 dBFS is a full-scale sine."
            draw_text(painter, caption, text, caption_px, DIM_TEXT, LEFT)

    def _draw_status(self, painter: QPainter, box: QRectF, font_px: float) -> None:
        """Draw the stream's statistics and the warnings about the input."""
        session, report = self.controller.session, self.controller.monitor.report
        floor = "–" if report.noise_floor_db is None else level_text(report.noise_floor_db)
        health = (
            f"Noise floor {floor} dBFS    "
            f"Latency {1000 * session.latency_s.get(MAIN, 0):.0f} ms    "
            f"Load {session.stats.load:.0%}    Lost samples {session.stats.lost_samples}    "
            f"Reconnects {session.stats.reconnects}"
        )
        draw_text(painter, sub_rect(box, 0, 0, 1, 0.26), health, 1.25 * font_px, DIM_TEXT, LEFT)
        lines = [f"⚠ {warning}" for warning in report.warnings]
        if not lines and report.meters and self.controller.state.phase is Phase.RUNNING:
            lines = ["No faults found."]
        colour = theme.WARNING if report.warnings else theme.NOTE
        height = 0.72 / max(len(lines), 2)
        for index, line in enumerate(lines):
            row = sub_rect(box, 0, 0.28 + index * height, 1, height)
            line_px = max(0.6 * row.height(), min(row.height(), 13))
            draw_text(painter, row, line, line_px, colour, LEFT, bold=True)
