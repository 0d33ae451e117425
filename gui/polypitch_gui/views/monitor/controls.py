"""The monitor's row of controls. Its buttons are the window's own actions."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QSlider, QToolButton, QWidget

from polypitch.errors import PolypitchError
from polypitch.monitor.headphones import VOLUMES_DB
from polypitch.monitor.sound_level import SPEEDS_S
from polypitch.monitor.weighting import WEIGHTINGS
from polypitch.outputs import palette

from ... import theme
from ...model.controller import Controller
from ...widgets import Chooser, plain_label

BUTTONS = {
    "reset": "Reset Leq", "calibrate": "Calibrate", "uncalibrate": "×", "hold": "Peak hold",
    "freeze": "Freeze", "headphones": "Headphones",
}  # fmt: skip


class Controls(QWidget):
    def __init__(self, controller: Controller, parent: QWidget) -> None:
        super().__init__(parent)
        self._controller = controller
        self.weighting = Chooser("Weighting (Z)", 1, lambda name: self._choose(weighting=name))
        self.speed = Chooser("Fast or slow (J)", 3, lambda name: self._choose(speed=name))
        self.buttons = {name: QToolButton() for name in BUTTONS}
        self.volume = QSlider(Qt.Orientation.Horizontal)
        self.volume.setRange(*VOLUMES_DB)
        self.volume.setPageStep(3)
        self.volume.setMaximumWidth(160)
        self.volume.setToolTip("The headphones' volume ([ and ])")
        self.volume.setValue(controller.run.headphones.volume_db)
        self.volume.valueChanged.connect(controller.metering.set_volume)
        self.words = plain_label(f"color: {palette.DIM_TEXT}")
        self.words.setMinimumWidth(40)
        self.setStyleSheet(f"QToolButton:checked {{ border: 2px solid {palette.NOTE} }}")
        row = QHBoxLayout(self)
        row.setContentsMargins(6, 3, 6, 3)
        row.setSpacing(4)
        for widget in (self.weighting, self.speed, *self.buttons.values(), self.volume):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            row.addWidget(widget, widget is self.volume)
        row.addWidget(self.words, 1)

    def attach(self, actions: list[QAction]) -> None:
        for action in actions:
            if (name := action.objectName()) in BUTTONS:
                action.setIconText(BUTTONS[name])
                self.buttons[name].setDefaultAction(action)

    def refresh(self) -> None:
        file, phones = self._controller.metering.file, self._controller.run.headphones
        self.weighting.present([(name, name) for name in WEIGHTINGS], file.weighting)
        self.speed.present([(name.title(), name) for name in SPEEDS_S], file.speed)
        self.buttons["uncalibrate"].setVisible(self._controller.metering.is_calibrated)
        self.volume.setValue(phones.volume_db)
        delay = f", about {round(1000 * phones.delay_s, -1):.0f} ms late" if phones.delay_s else ""
        self.words.setText(f"{theme.signed(phones.volume_db)} dB{delay}")

    def _choose(self, **choices: str) -> None:
        try:
            self._controller.metering.file.choose(**choices)
        except PolypitchError as error:
            self._controller.notify(str(error))
