"""The monitor's row of controls."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSlider, QToolButton, QWidget

from polypitch.monitor.headphones import VOLUME_RANGE_DB
from polypitch.monitor.sound_level import SPEEDS_S
from polypitch.monitor.weighting import WEIGHTINGS
from polypitch.outputs import palette
from polypitch.readouts.needle import format_signed

from ...model.controller import Controller
from ...widgets import Chooser, action_button, errors_to_footer, plain_label, toolbar_layout

# The label of each button, by the name of its action.
BUTTONS = {
    "reset": "Reset Leq", "calibrate": "Calibrate", "uncalibrate": "×", "hold": "Peak hold",
    "headphones": "Headphones",
}  # fmt: skip


class Controls(QWidget):
    """Controls for weighting, speed, calibration, peak hold and the headphones."""

    def __init__(self, controller: Controller, parent: QWidget) -> None:
        super().__init__(parent)
        self._controller = controller
        # A Chooser's second argument is its minimum width, in characters.
        self.weighting = Chooser("Weighting (Z)", 1, lambda name: self._choose(weighting=name))
        self.speed = Chooser("Fast or slow (J)", 3, lambda name: self._choose(speed=name))
        self.buttons: dict[str, QToolButton] = {}
        self.volume = QSlider(Qt.Orientation.Horizontal)
        self.volume.setRange(*VOLUME_RANGE_DB)
        self.volume.setPageStep(3)
        self.volume.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.volume.setMaximumWidth(160)
        self.volume.setToolTip("The headphones' volume ([ and ])")
        self.volume.setValue(controller.run.headphones.volume_db)
        self.volume.valueChanged.connect(controller.metering.set_volume)
        self.volume_label = plain_label(f"color: {palette.DIM_TEXT}")
        self.volume_label.setMinimumWidth(40)

    def add_actions(self, actions: dict[str, QAction]) -> None:
        """Make the buttons from the window's actions, which are by name, and lay the row out."""
        self.buttons = {name: action_button(text, actions[name]) for name, text in BUTTONS.items()}
        row = toolbar_layout(self)
        for widget in (self.weighting, self.speed, *self.buttons.values()):
            row.addWidget(widget)
        row.addWidget(self.volume, 1)
        row.addWidget(self.volume_label, 1)

    def refresh(self) -> None:
        stored, headphones = self._controller.metering.file, self._controller.run.headphones
        self.weighting.set_options([(name, name) for name in WEIGHTINGS], stored.weighting)
        self.speed.set_options([(name.title(), name) for name in SPEEDS_S], stored.speed)
        self.buttons["uncalibrate"].setVisible(self._controller.metering.is_calibrated)
        self.volume.setValue(headphones.volume_db)
        delay_s = headphones.delay_s
        delay = f", about {round(1000 * delay_s, -1):.0f} ms late" if delay_s else ""
        self.volume_label.setText(f"{format_signed(headphones.volume_db)} dB{delay}")

    def _choose(self, **choices: str) -> None:
        with errors_to_footer(self._controller):
            self._controller.metering.file.choose(**choices)
