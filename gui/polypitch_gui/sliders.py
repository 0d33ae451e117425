"""The sliders that make the analysis report fewer or more notes."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QMenu, QSlider, QWidget, QWidgetAction

from .model.controller import Controller

GATE_OFF_DB = -90  # the gate slider's left end, which turns the gate off
MAX_MIN_NOTE_MS = 500


class Sliders(QMenu):
    """A drop-down panel for sensitivity, gate and shortest note. Changes apply while running."""

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller, choices = controller, controller.choices
        panel, panel_action = QWidget(), QWidgetAction(self)
        self._grid = QGridLayout(panel)
        self._grid.setColumnMinimumWidth(1, 240)
        self._grid.setColumnMinimumWidth(2, 60)
        self._grid.setVerticalSpacing(14)
        self.sensitivity = self._add_slider(
            "Sensitivity",
            "Higher gives more notes, and more false ones",
            (0, 100, 5),
            round(100 * choices.sensitivity),
            lambda value: f"{value / 100:.2f}",
            lambda value: controller.choose(sensitivity=value / 100),
        )
        gate_db = choices.gate_db
        # The "off" position must lie below a gate that was given on the command line.
        off_db = GATE_OFF_DB if gate_db is None else min(GATE_OFF_DB, round(gate_db) - 1)
        self.gate = self._add_slider(
            "Gate",
            "Quieter pitches are dropped",
            (off_db, 0, 1),
            off_db if gate_db is None else round(gate_db),
            lambda value: "off" if value == off_db else f"{value} dB".replace("-", "−"),
            lambda value: controller.choose(gate_db=None if value == off_db else value),
        )
        self.min_note = self._add_slider(
            "Shortest note",
            "Shorter notes are dropped, and the others show this much later",
            (0, max(MAX_MIN_NOTE_MS, round(choices.min_note_ms)), 10),
            round(choices.min_note_ms),
            lambda value: f"{value} ms" if value else "off",
            lambda value: controller.choose(min_note_ms=value),
        )
        panel_action.setDefaultWidget(panel)
        self.addAction(panel_action)
        self.aboutToShow.connect(self._on_show)

    def _on_show(self) -> None:
        self.sensitivity.setEnabled(self._controller.choices.has_sensitivity)
        (self.sensitivity if self.sensitivity.isEnabled() else self.gate).setFocus()

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Make Tab move between the sliders. QMenu would move between its actions instead."""
        return QWidget.focusNextPrevChild(self, forward)

    def _add_slider(
        self,
        title: str,
        tooltip: str,
        scale: tuple[int, int, int],
        value: int,
        format_value: Callable[[int], str],
        on_change: Callable[[int], None],
    ) -> QSlider:
        """Add a row with a slider, and return the slider. `scale` is (minimum, maximum, step)."""
        slider, value_label = QSlider(Qt.Orientation.Horizontal), QLabel(format_value(value))
        minimum, maximum, step = scale
        slider.setRange(minimum, maximum)
        slider.setSingleStep(step)
        slider.setPageStep(2 * step)
        slider.setValue(value)
        # Each change ends the sounding notes, so a drag applies its value only on release.
        slider.setTracking(False)
        slider.setToolTip(tooltip)
        slider.setAccessibleName(title)
        for signal in (slider.sliderMoved, slider.valueChanged):
            signal.connect(lambda value: value_label.setText(format_value(value)))
        slider.valueChanged.connect(lambda value: on_change(value))
        row = self._grid.rowCount()
        for column, widget in enumerate((QLabel(title), slider, value_label)):
            self._grid.addWidget(widget, row, column)
        return slider
