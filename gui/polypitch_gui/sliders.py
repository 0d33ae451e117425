"""The sliders for fewer or more notes, which drop from the bar and act while the music goes on."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QMenu, QSlider, QWidget, QWidgetAction

from polypitch.methods.table import METHODS

from .model.controller import Controller

GATE_OFF_DB = -90  # the slider's left end
LONGEST_MIN_NOTE_MS = 500


class Sliders(QMenu):
    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller, choices = controller, controller.choices
        panel, holder = QWidget(), QWidgetAction(self)
        self._grid = QGridLayout(panel)
        self._grid.setColumnMinimumWidth(1, 240)
        self._grid.setColumnMinimumWidth(2, 60)
        self._grid.setVerticalSpacing(14)
        self.sensitivity = self._add(
            "Sensitivity",
            "Higher gives more notes, and more false ones",
            (0, 100, 5),
            round(100 * choices.sensitivity),
            lambda value: f"{value / 100:.2f}",
            lambda value: controller.choose(sensitivity=value / 100),
        )
        gate_db = choices.gate_db
        off_db = GATE_OFF_DB if gate_db is None else min(GATE_OFF_DB, round(gate_db) - 1)
        self.gate = self._add(
            "Gate",
            "Quieter pitches are dropped",
            (off_db, 0, 1),
            off_db if gate_db is None else round(gate_db),
            lambda value: "off" if value == off_db else f"{value} dB".replace("-", "−"),
            lambda value: controller.choose(gate_db=None if value == off_db else value),
        )
        self.min_note = self._add(
            "Shortest note",
            "Shorter notes are dropped, and the others show this much later",
            (0, max(LONGEST_MIN_NOTE_MS, round(choices.min_note_ms)), 10),
            round(choices.min_note_ms),
            lambda value: f"{value} ms" if value else "off",
            lambda value: controller.choose(min_note_ms=value),
        )
        holder.setDefaultWidget(panel)
        self.addAction(holder)
        self.aboutToShow.connect(self._prepare)

    def _prepare(self) -> None:
        self.sensitivity.setEnabled(METHODS[self._controller.choices.method].has_postfilter)
        (self.sensitivity if self.sensitivity.isEnabled() else self.gate).setFocus()

    def focusNextPrevChild(self, forward: bool) -> bool:
        """A menu would spend Tab on its actions."""
        return QWidget.focusNextPrevChild(self, forward)

    def _add(
        self,
        title: str,
        tip: str,
        scale: tuple[int, int, int],  # the lowest, the highest and a step
        value: int,
        words: Callable[[int], str],
        store: Callable[[int], None],
    ) -> QSlider:
        slider, figure = QSlider(Qt.Orientation.Horizontal), QLabel(words(value))
        slider.setRange(*scale[:2])
        slider.setSingleStep(scale[2])
        slider.setPageStep(2 * scale[2])
        slider.setValue(value)
        slider.setTracking(False)  # each change ends the sounding notes, so a drag makes only one
        slider.setToolTip(tip)
        slider.setAccessibleName(title)

        def apply(value: int) -> None:
            figure.setText(words(value))
            store(value)

        slider.sliderMoved.connect(lambda value: figure.setText(words(value)))
        slider.valueChanged.connect(apply)
        row = self._grid.rowCount()
        for column, widget in enumerate((QLabel(title), slider, figure)):
            self._grid.addWidget(widget, row, column)
        return slider
