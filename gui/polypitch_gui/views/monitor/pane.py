"""The monitor view's pane, which lays out its parts and passes measurements to them.

`sub_rect(box, left, top, width, height)` places an area, in fractions of the size of `box`.
"""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF
from PySide6.QtGui import QAction, QColor, QMouseEvent, QPainter, QResizeEvent

from polypitch.frame import Pitch
from polypitch.live.updates import MAIN, Update
from polypitch.monitor import Report
from polypitch.monitor.levels import Meter
from polypitch.monitor.sound_level import SoundLevelReading
from polypitch.outputs import palette
from polypitch.readouts import DIGITS_REFRESH_S
from polypitch.readouts.verdict import Verdict, verdict

from ... import theme
from ...model.controller import Controller
from ...model.metering import INPUT_STOPPED
from ...model.state import Phase, clock_time
from ...theme import DIM_TEXT, LEFT, draw_text, sub_rect
from ..base import PaintedPane
from .bands import FLOOR_DB, BandPlot
from .controls import Controls
from .fault_log import FaultList
from .layout import Boxes, lay_out
from .meters import draw_meters
from .scales import level_text, unit
from .spectrogram import SpectrogramPlot
from .spectrum import SpectrumPlot

_NOT_RUNNING = {
    Phase.OPENING: Verdict("Opening…"),
    Phase.LOST: Verdict(INPUT_STOPPED, "Check its cable and its power.", palette.WARNING),
    Phase.FAILED: Verdict("There is no input", "The reason is below.", palette.WARNING),
}


class Pane(PaintedPane):
    """The monitor view. Pause holds its plots and figures.

    The verdict, the meters and the log go on, or they would hide a fault that begins meanwhile.
    The "figures" are the two large numbers: the sound level, and its mean over time (Leq).
    """

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.controls = Controls(controller, self)
        self.fault_list = FaultList(controller.metering.clear_log, self)
        self._pointer: QPointF | None = None
        self.setMouseTracking(True)

    def add_actions(self, actions: dict[str, QAction]) -> None:
        self.controls.add_actions(actions)

    def set_view(self, view: str) -> None:
        self.controls.refresh()

    def restart(self) -> None:
        self.spectrum, self.spectrogram, self.bands = SpectrumPlot(), SpectrogramPlot(), BandPlot()
        # The meters and the verdict are both drawn from this one report.
        self.report, self.verdict = Report(), Verdict("")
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
            self.fault_list.show_entries(monitor.log.entries)
        self._read_report()
        is_held = controller.transport.paused
        spectrum_changed = not is_held and self._read_monitor(figures_due)
        if self._sound and self._sound.bands_db:
            if is_held:  # the speed may still be changed
                self.bands.set_levels(self._sound.bands_db[metering.file.speed], hold_peaks=False)
            self.bands.full_scale_db = metering.full_scale_db(self._sound.channel)
        meters = [(round(m.peak_db), round(m.rms_db), m.zone) for m in self.report.meters]
        bars = np.maximum(self.bands.levels_db, FLOOR_DB).round().tolist()
        switches = metering.holds_peaks, is_held, self._pointer
        # New figures are repainted, but do not count as a change, so the window can stay idle.
        if (figures := self.figures()) != self._figures:
            self._figures = figures
            self.update()
        # The pane is redrawn whenever this tuple differs from the previous one.
        state = self.verdict, meters, bars, switches
        changed, self._last_state = state != self._last_state, state
        return spectrum_changed or changed

    def _read_report(self) -> None:
        """Take the monitor's latest report, and the verdict on it."""
        controller, channels = self.controller, len(self.report.meters)
        report, phase = controller.monitor.report, controller.state.phase
        if phase is Phase.RUNNING:
            selector = controller.selector
            self.verdict = verdict(report, selector.channel, selector.source.is_device)
        else:  # the last levels are no longer true
            silent = (Meter(-160, -160, meter.clipped) for meter in report.meters)
            report, self.verdict = Report(tuple(silent)), _NOT_RUNNING[phase]
        self.report = report
        if len(report.meters) != channels:
            self._place_widgets()

    def _read_monitor(self, figures_due: bool) -> bool:
        """Pass new measurements to the plots, and return whether the spectrum plot changed."""
        monitor, metering = self.controller.monitor, self.controller.metering
        spectrum_changed = False
        self.spectrum.pitches = self._pitches
        if spectra := [monitor.spectra.popleft() for _ in range(len(monitor.spectra))]:
            levels_db = self.spectrum.add(np.array(spectra), metering.holds_peaks)
            spectrum_changed = self.spectrogram.add(levels_db)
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
        for plot, box in (
            (self.spectrum, boxes.spectrum),
            (self.spectrogram, boxes.spectrogram),
            (self.bands, boxes.bands),
        ):
            if self._pointer and (found := plot.read_cursor(box, self._pointer, tuning)):
                return box, *found
        return None

    def boxes(self) -> Boxes:
        area = QRectF(self.rect()).adjusted(0, self.controls.height(), 0, 0)
        return lay_out(area, max(len(self.report.meters), 1))

    def _place_widgets(self) -> None:
        self.controls.resize(self.width(), self.controls.sizeHint().height())
        boxes = self.boxes()
        self.fault_list.set_font_size(boxes.font_px)
        self.fault_list.setGeometry(boxes.log.toRect())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_widgets()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.controller.monitor.clear_clips()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None

    def draw(self, painter: QPainter, box: QRectF) -> None:
        controller, boxes = self.controller, self.boxes()
        font_px = boxes.font_px
        draw_meters(painter, boxes.meters, self.report.meters, font_px)
        self._draw_verdict(painter, boxes.verdict, font_px)
        self.spectrum.draw(painter, boxes.spectrum, font_px, controller.tuning)
        self.spectrogram.draw(painter, boxes.spectrogram, font_px, controller.transport.paused)
        self._draw_figures(painter, boxes.figures, font_px)
        title = f"Third octaves, unweighted, {controller.metering.file.speed}"
        self.bands.draw(painter, boxes.bands, font_px, title)
        if found := self.cursor_reading():
            plot, x, text = found
            painter.fillRect(QRectF(x, plot.top(), 1, plot.height()), theme.TEXT)
            draw_text(painter, boxes.caption, text, 1.2 * font_px, theme.NOTE, LEFT, bold=True)
        else:
            draw_text(painter, boxes.caption, self.caption(), font_px, DIM_TEXT, LEFT)

    def _draw_verdict(self, painter: QPainter, box: QRectF, font_px: float) -> None:
        headline, advice = sub_rect(box, 0, 0, 1, 0.6), sub_rect(box, 0, 0.6, 1, 0.4)
        colour = QColor(self.verdict.colour)
        draw_text(painter, headline, self.verdict.headline, 2.1 * font_px, colour, LEFT, bold=True)
        draw_text(painter, advice, self.verdict.advice, 1.25 * font_px, theme.TEXT, LEFT)

    def _draw_figures(self, painter: QPainter, box: QRectF, font_px: float) -> None:
        """Draw the sound level, and Leq under it."""
        level, leq = self.figures()
        colour = theme.WARNING if self._sound and self._sound.recently_clipped else theme.TEXT
        upper, lower = sub_rect(box, 0, 0, 1, 0.6), sub_rect(box, 0, 0.6, 1, 0.4)
        draw_text(painter, upper, level, 2.1 * font_px, colour, LEFT, bold=True)
        draw_text(painter, lower, leq, 1.2 * font_px, theme.TEXT, LEFT)

    def caption(self) -> str:
        """Return the line under the plots, which the cursor's reading replaces."""
        controller, floor_db = self.controller, self.report.noise_floor_db
        if controller.transport.paused and not controller.selector.source.is_paused:
            return "The plots and the sound level are paused. The meters and the log go on."
        if not self._sound:
            return ""
        return (
            f"Sound level and bands of input {self._sound.channel}    "
            f"Noise floor {'–' if floor_db is None else level_text(floor_db)} dBFS    "
            f"Latency {1000 * controller.session.latency_s.get(MAIN, 0):.0f} ms    "
            f"Load {controller.session.stats.load:.0%}"
        )
