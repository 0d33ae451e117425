"""Keeps the window open while quitting would lose something."""

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMessageBox, QWidget

from polypitch.history.export import Export

from .model.histories import Histories


class QuitGuard:
    """`unsaved` says what else would be lost, if anything."""

    def __init__(
        self, window: QWidget, histories: Histories, unsaved: Callable[[], str | None]
    ) -> None:
        self._window, self._histories, self._unsaved = window, histories, unsaved
        self.is_waived = False
        self._box: QMessageBox | None = None
        self._awaited: list[Export] = []

    def allows(self) -> bool:
        """If not, the user is asked."""
        unsaved = self._unsaved()
        if self.is_waived or not (self._histories.exports or unsaved):
            return True
        if not self._box:
            self._awaited = [] if unsaved else list(self._histories.exports)
            waiting = "An export is not finished. polypitch will quit as soon as it is."
            self._ask(unsaved or waiting)
        return False

    def poll(self) -> None:
        """After an export that failed it stays, so that the footer can say so."""
        if self._box and self._awaited and not self._histories.exports:
            self._box.done(0)
            if not any(export.error for export in self._awaited):
                self._window.close()

    def _ask(self, text: str) -> None:
        self._box = box = QMessageBox(self._window)
        box.setWindowTitle("Quit")
        box.setText(text)
        box.addButton("Do not quit", QMessageBox.ButtonRole.RejectRole)
        lose = box.addButton("Quit now, and lose it", QMessageBox.ButtonRole.DestructiveRole)
        lose.clicked.connect(self._quit_at_once)
        box.finished.connect(lambda: setattr(self, "_box", None))
        box.open()

    def _quit_at_once(self) -> None:
        self.is_waived = True
        QTimer.singleShot(0, self._window.close)
