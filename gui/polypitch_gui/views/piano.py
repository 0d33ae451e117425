"""Measuring a piano: the keys that were played, their inharmonicity, and the stretch it gives."""

import math
from pathlib import Path

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QHBoxLayout, QMessageBox, QVBoxLayout

from polypitch.errors import PolypitchError
from polypitch.live.output_thread import OutputThread
from polypitch.live.updates import Update
from polypitch.readouts.piano import MISSED, Survey, Surveyor, listed

from .. import theme
from ..files import Files
from ..model.controller import Controller
from ..model.state import Phase
from ..theme import DIM_TEXT, LEFT, part, write
from ..widgets import button
from .base import PaintedPane
from .stretch_curve import KeyChart, draw_cents

LOG_B_RANGE = (-4.7, -1.3)
B_MARKS = {-4.0: "0.0001", -3.0: "0.001", -2.0: "0.01"}


class Pane(PaintedPane):
    """It measures only while on show, on a thread of its own. A change of source loses nothing."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._files = Files(self, controller)
        self._begin()
        self.again = button("Start again", "Forget the measured keys", self._ask_to_begin)
        self.save = button("Save and use…", "Save the curve, and tune to it", self._ask_to_save)
        self.save.setShortcut("Return")
        self.again.setShortcut("Backspace")
        row, page = QHBoxLayout(), QVBoxLayout(self)
        row.addStretch()
        for each in (self.again, self.save):
            each.setEnabled(False)
            row.addWidget(each)
        page.addLayout(row)
        page.addStretch()

    def _begin(self) -> None:
        self._surveyor = Surveyor(self.controller.tuning.a4_hz)
        self._output_thread = output_thread = OutputThread(
            "piano", self._surveyor.feed, lambda: None
        )
        self.destroyed.connect(lambda: output_thread.mailbox.close())
        self.survey, self._remark = Survey(), ""
        self._saved: tuple[Survey, str] | None = None
        self._drawn: object = None

    def restart(self) -> None:
        self._surveyor.a4_hz = self.controller.tuning.a4_hz

    def feed(self, update: Update) -> None:
        if self.isVisible():
            self._surveyor.channel = self.controller.selector.channel
            self._output_thread.mailbox.put(update)

    def advance(self, elapsed_s: float) -> bool:
        self.survey = self._surveyor.survey
        self._remark = self._output_thread.problem or MISSED * self._surveyor.has_missed
        drawn, self._drawn = self._drawn, (self.survey, self._remark, self._saved)
        self.again.setEnabled(bool(self.survey.measured))
        self.save.setEnabled(self.survey.stretch is not None)
        return drawn != self._drawn

    def unsaved(self) -> str | None:
        is_saved = self._saved and self._saved[0] is self.survey
        return (
            "The piano's measurement is not saved."
            if self.survey.measured and not is_saved
            else None
        )

    def _ask_to_begin(self) -> None:
        def begin() -> None:
            self._output_thread.mailbox.close()
            self._begin()

        if not self.unsaved():
            begin()
            return
        text, cancel = "Forget the measured keys?", QMessageBox.StandardButton.Cancel
        box = QMessageBox(QMessageBox.Icon.Question, "Start again", text, cancel, self)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.addButton("Forget", QMessageBox.ButtonRole.AcceptRole).clicked.connect(begin)
        box.open()

    def _ask_to_save(self) -> None:
        controller, survey = self.controller, self.survey

        def save(path: Path) -> None:
            survey.save(path, controller.tuning)
            self._saved = survey, path.name
            try:
                controller.remember(stretch=str(path))
            except PolypitchError as error:
                raise PolypitchError(f'"{path.name}" is saved, but not in use. {error}') from None
            controller.notify(f'Saved "{path}". The tuner now aims at it.', is_fault=False)
            self.retuned.emit()

        self._files.save_stretch(save)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        survey, tuning = self.survey, self.controller.tuning
        large, small = max(14, box.height() / 26), max(11, box.height() / 42)
        page = part(box, 0.015, 0.01, 0.97, 0.98)
        head = part(page, 0, 0, 1, 0.09)
        head.setRight(self.again.x() - 12)
        write(painter, head, self._heading(), large, align=LEFT, bold=True)
        line, colour = self._status(), theme.WARNING if self._remark else theme.TEXT
        write(painter, part(page, 0, 0.1, 1, 0.06), line, 1.2 * small, colour, LEFT)
        legend = "Inharmonicity B · Dots: measured · Line: fitted · Lit keys: play next"
        write(painter, part(page, 0, 0.17, 1, 0.05), legend, small, DIM_TEXT, LEFT)
        self._draw_inharmonicity(painter, part(page, 0, 0.22, 1, 0.4))
        title, lower = "Stretch, in cents from equal temperament", part(page, 0, 0.68, 1, 0.32)
        write(painter, part(page, 0, 0.63, 1, 0.05), title, small, DIM_TEXT, LEFT)
        if survey.stretch:
            draw_cents(painter, lower, tuning, survey.stretch.offsets_cents, None)
        else:
            waiting = "The curve appears once the bass, the middle and the treble are measured."
            write(painter, lower, waiting, 1.2 * small, DIM_TEXT)

    def _heading(self) -> str:
        if self._saved and self._saved[0] is self.survey:
            return f'Saved as "{self._saved[1]}".'
        if self.controller.state.phase is not Phase.RUNNING and not self.survey.stretch:
            return "Waiting for an input."
        return self.survey.advice(self.controller.tuning)

    def _status(self) -> str:
        survey, tuning = self.survey, self.controller.tuning
        if self._remark or not survey.measured:
            return self._remark or "The piano need not be in tune."
        parts = [f"{len(survey.measured)} of 88 keys measured"]
        if (key := survey.latest) is not None:
            parts.append(f"{tuning.name(key)}: B = {survey.measured[key]:.6f}")
        if survey.outliers:
            parts.append(f"Left out, as unlike the rest: {listed(sorted(survey.outliers), tuning)}")
        return " · ".join(parts)

    def _draw_inharmonicity(self, painter: QPainter, box: QRectF) -> None:
        survey, chart = self.survey, KeyChart(painter, box, *LOG_B_RANGE)
        chart.frame(self.controller.tuning, B_MARKS)
        for key in survey.needed or survey.advised:
            chart.column(key, theme.faded(theme.VOICES[0], 0.35))
        if survey.fitted:
            chart.curve(map(math.log10, survey.fitted))
        for key, b in survey.measured.items():
            is_kept = key not in survey.outliers
            chart.dot(key, math.log10(b), theme.NOTE if is_kept else theme.WARNING, is_kept)
