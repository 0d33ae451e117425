"""The form that calibrates an input."""

from PySide6.QtWidgets import QLineEdit, QWidget

from polypitch.errors import PolypitchError
from polypitch.parsing.quantities import Unit, quantity

from .dialogs import Form
from .model.controller import Controller
from .widgets import plain_label

_SPL = Unit("a level", "94 or 94,5 dB", {"db": 1, "dbspl": 1, "db spl": 1})


def calibration_form(parent: QWidget, controller: Controller) -> Form:
    metering = controller.metering
    metering.require_input("calibrated")
    level = QLineEdit(placeholderText="such as 94")
    advice = plain_label()
    advice.setWordWrap(True)
    advice.setText(
        f'For input {metering.channel} of "{controller.selector.source.name}". Put a 1 kHz calibrator '
        f"on the microphone, or play a steady sound and read a meter beside it, set to "
        f"{metering.file.weighting} weighting. Calibrate again whenever the gain changes."
    )

    def apply() -> None:
        full_scale_db = metering.full_scale_for(quantity(level.text(), _SPL))
        try:
            metering.calibrate(full_scale_db)
        except PolypitchError as error:  # it holds for this run
            controller.notify(str(error))

    return Form(parent, "Calibrate", {"": advice, "True level, dB SPL": level}, apply)
