"""The building blocks of the window's dialogs. None of them blocks while it is open."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLabel, QMessageBox, QWidget

from polypitch.errors import PolypitchError
from polypitch.outputs import palette

from .widgets import plain_label


class Dialog(QDialog):
    """A dialog that is deleted when it closes."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)


class Form(Dialog):
    """A dialog of labelled fields that opens at once and does not block.

    OK calls `apply`. If that raises PolypitchError, the form shows the message and stays open.
    """

    def __init__(
        self, parent: QWidget, title: str, rows: dict[str, QWidget], apply: Callable[[], None]
    ) -> None:
        super().__init__(parent, title)
        self.rows, self._apply = rows, apply
        self.setMinimumWidth(420)
        layout = QFormLayout(self)
        for label, widget in rows.items():
            layout.addRow(label, widget)
        self.problem = problem_label()
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout.addRow(self.problem)
        layout.addRow(buttons)
        self.open()

    def accept(self) -> None:
        try:
            self._apply()
        except PolypitchError as error:
            self.problem.setText(str(error))
            self.adjustSize()
        else:
            super().accept()


def problem_label() -> QLabel:
    """Return an empty label for a dialog's error messages."""
    return plain_label(f"color: {palette.WARNING}", wrap=True)


def confirm(parent: QWidget, title: str, text: str, verb: str, then: Callable[[], None]) -> None:
    """Ask a question without blocking, and call `then` if the user clicks the `verb` button."""
    cancel = QMessageBox.StandardButton.Cancel
    box = QMessageBox(QMessageBox.Icon.Question, title, text, cancel, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.addButton(verb, QMessageBox.ButtonRole.AcceptRole).clicked.connect(lambda: then())
    box.open()
