"""The form that calibrates an input to dB SPL."""

from PySide6.QtWidgets import QLineEdit, QWidget

from polypitch.parsing.quantities import Unit, quantity

from .dialogs import Form
from .model.controller import Controller
from .widgets import errors_to_footer, plain_label

_SPL = Unit("a level", "94 or 94,5 dB", {"db": 1, "dbspl": 1, "db spl": 1})


def calibration_form(parent: QWidget, controller: Controller) -> Form:
    """Open the calibration form. Raise SettingError if the source is not a running live input."""
    metering = controller.metering
    metering.require_input("calibrated")
    level = QLineEdit(placeholderText="such as 94")
    source_name = controller.selector.source.name
    advice = (
        f'For input {metering.channel} of "{source_name}". Put a 1 kHz calibrator '
        "on the microphone, or play a steady sound and read a meter beside it, set to "
        f"{metering.file.weighting} weighting. Calibrate again whenever the gain changes."
    )

    def apply() -> None:
        full_scale_db = metering.full_scale_for(quantity(level.text(), _SPL))
        # If the calibration cannot be saved, it still applies until the program quits.
        with errors_to_footer(controller):
            metering.calibrate(full_scale_db)

    rows = {"": plain_label(text=advice, wrap=True), "True level, dB SPL": level}
    return Form(parent, "Calibrate", rows, apply)
