"""The piano view, which measures the keys' inharmonicity and derives a stretch tuning from it.

`sub_rect(box, left, top, width, height)` places an area, in fractions of the size of `box`.
"""

import math
from pathlib import Path

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout

from polypitch.errors import PolypitchError
from polypitch.live.output_thread import OutputThread
from polypitch.live.updates import Update
from polypitch.readouts.piano import (
    NOT_MEASURED_MESSAGE,
    PianoAnalyzer,
    PianoMeasurements,
    format_keys,
)

from .. import theme
from ..files import FileDialogs
from ..form import confirm
from ..model.controller import Controller
from ..model.state import Phase
from ..theme import DIM_TEXT, LEFT, draw_text, sub_rect
from ..widgets import button
from .base import PaintedPane
from .stretch_curve import KeyChart, draw_cents

# The chart shows log10 of the inharmonicity coefficient B. These are its range and tick labels.
LOG_B_RANGE = (-4.7, -1.3)
B_TICKS = {-4.0: "0.0001", -3.0: "0.001", -2.0: "0.01"}


class Pane(PaintedPane):
    """Measures played keys on a separate thread, and only while the pane is visible.

    The `measurements` are kept when the source changes.
    """

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._files = FileDialogs(self, controller)
        self._start_again()
        tooltip = "Forget the measured keys (Backspace)"
        self.again = button("Start again", tooltip, self._ask_to_start_again)
        tooltip = "Save the curve, and tune to it (Enter)"
        self.save = button("Save and use…", tooltip, self._ask_to_save)
        self.save.setShortcut("Return")
        self.again.setShortcut("Backspace")
        row, page = QHBoxLayout(), QVBoxLayout(self)
        row.addStretch()
        for widget in (self.again, self.save):
            widget.setEnabled(False)
            row.addWidget(widget)
        page.addLayout(row)
        page.addStretch()

    def _start_again(self) -> None:
        self._analyzer = PianoAnalyzer(self.controller.tuning.a4_hz)
        self._output_thread = thread = OutputThread("piano", self._analyzer.feed, lambda: None)
        self.destroyed.connect(lambda: thread.mailbox.close())
        self.measurements, self._warning = PianoMeasurements(), ""
        # The measurements that were last saved, and the name of their file.
        self._saved: tuple[PianoMeasurements, str] | None = None
        self._last_state: object = None  # what was last drawn; a change causes a redraw

    def restart(self) -> None:
        self._analyzer.a4_hz = self.controller.tuning.a4_hz

    def feed(self, update: Update) -> None:
        if self.isVisible():
            self._analyzer.channel = self.controller.selector.channel
            self._output_thread.mailbox.put(update)

    def advance(self, elapsed_s: float) -> bool:
        self.measurements = self._analyzer.measurements
        self._warning = self._output_thread.problem or (
            NOT_MEASURED_MESSAGE if self._analyzer.has_missed else ""
        )
        state = self.measurements, self._warning, self._saved
        previous, self._last_state = self._last_state, state
        self.again.setEnabled(bool(self.measurements.measured))
        self.save.setEnabled(self.measurements.stretch is not None)
        return previous != self._last_state

    def unsaved(self) -> str | None:
        is_saved = self._saved and self._saved[0] is self.measurements
        if self.measurements.measured and not is_saved:
            return "The piano's measurement is not saved."
        return None

    def _ask_to_start_again(self) -> None:
        def start_again() -> None:
            self._output_thread.mailbox.close()
            self._start_again()

        if self.unsaved():
            confirm(self, "Start again", "Forget the measured keys?", "Forget", start_again)
        else:
            start_again()

    def _ask_to_save(self) -> None:
        controller, measurements = self.controller, self.measurements

        def save(path: Path) -> None:
            measurements.save(path, controller.tuning)
            self._saved = measurements, path.name
            try:
                controller.set_preferences(stretch=str(path), instrument=None)
            except PolypitchError as error:
                raise PolypitchError(f'"{path.name}" is saved, but not in use. {error}') from None
            controller.notify(f'Saved "{path}". The tuner now aims at it.', is_fault=False)
            self.retuned.emit()

        self._files.save_stretch(save)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        measurements, tuning = self.measurements, self.controller.tuning
        heading_px, font_px = max(14, box.height() / 26), max(11, box.height() / 42)
        page = sub_rect(box, 0.015, 0.01, 0.97, 0.98)
        header = sub_rect(page, 0, 0, 1, 0.09)
        header.setRight(self.again.x() - 12)
        draw_text(painter, header, self._heading(), heading_px, align=LEFT, bold=True)
        line, colour = self._status(), theme.WARNING if self._warning else theme.TEXT
        draw_text(painter, sub_rect(page, 0, 0.1, 1, 0.06), line, 1.2 * font_px, colour, LEFT)
        legend = "Inharmonicity B · Dots: measured · Line: fitted · Lit keys: play next"
        draw_text(painter, sub_rect(page, 0, 0.17, 1, 0.05), legend, font_px, DIM_TEXT, LEFT)
        self._draw_inharmonicity(painter, sub_rect(page, 0, 0.22, 1, 0.4))
        title, lower = "Stretch, in cents from equal temperament", sub_rect(page, 0, 0.68, 1, 0.32)
        draw_text(painter, sub_rect(page, 0, 0.63, 1, 0.05), title, font_px, DIM_TEXT, LEFT)
        if measurements.stretch:
            draw_cents(painter, lower, tuning, measurements.stretch.offsets_cents, current_key=None)
        else:
            waiting = "The curve appears once the bass, the middle and the treble are measured."
            draw_text(painter, lower, waiting, 1.2 * font_px, DIM_TEXT)

    def _heading(self) -> str:
        if self._saved and self._saved[0] is self.measurements:
            return f'Saved as "{self._saved[1]}".'
        if self.controller.state.phase is not Phase.RUNNING and not self.measurements.stretch:
            return "Waiting for an input."
        return self.measurements.advice(self.controller.tuning)

    def _status(self) -> str:
        measurements, tuning = self.measurements, self.controller.tuning
        if self._warning or not measurements.measured:
            return self._warning or "The piano need not be in tune."
        parts = [f"{len(measurements.measured)} of 88 keys measured"]
        if (key := measurements.latest) is not None:
            parts.append(f"{tuning.name(key)} has inharmonicity {measurements.measured[key]:.6f}")
        if measurements.outliers:
            parts.append(
                f"Left out, as unlike the rest: {format_keys(sorted(measurements.outliers), tuning)}"
            )
        return " · ".join(parts)

    def _draw_inharmonicity(self, painter: QPainter, box: QRectF) -> None:
        measurements, chart = self.measurements, KeyChart(painter, box, *LOG_B_RANGE)
        chart.draw_axes(self.controller.tuning, B_TICKS)
        for key in measurements.needed or measurements.advised:
            chart.fill_key(key, theme.faded(theme.VOICES[0], opacity=0.35))
        if measurements.fitted:
            chart.draw_curve(map(math.log10, measurements.fitted))
        for key, inharmonicity in measurements.measured.items():
            is_kept = key not in measurements.outliers
            colour = theme.NOTE if is_kept else theme.WARNING
            chart.draw_dot(key, math.log10(inharmonicity), colour, is_filled=is_kept)
