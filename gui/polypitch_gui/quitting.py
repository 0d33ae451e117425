"""Keeps the window open while quitting would lose work."""

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMessageBox, QWidget

from polypitch.history.export import Export

from .model.histories import Histories


class QuitGuard:
    """Asks before quitting during an export or with unsaved work.

    `unsaved` returns a sentence that describes the unsaved work, or None.
    """

    def __init__(
        self, window: QWidget, histories: Histories, unsaved: Callable[[], str | None]
    ) -> None:
        self._window, self._histories, self._unsaved = window, histories, unsaved
        self._is_forced = False
        self._box: QMessageBox | None = None
        self._awaited_exports: list[Export] = []

    def may_quit(self) -> bool:
        """Return whether the window may close now. If it may not, ask the user what to do."""
        unsaved = self._unsaved()
        if self._is_forced or not (self._histories.exports or unsaved):
            return True
        if not self._box:
            self._awaited_exports = [] if unsaved else list(self._histories.exports)
            waiting = "An export is not finished. polypitch will quit as soon as it is."
            self._ask(unsaved or waiting)
        return False

    def poll(self) -> None:
        """Close the window once the awaited exports have finished.

        If an export failed, the window stays open so that the footer can show the error.
        """
        if self._box and self._awaited_exports and not self._histories.exports:
            self._box.done(0)
            if not any(export.error for export in self._awaited_exports):
                self._window.close()

    def _ask(self, text: str) -> None:
        self._box = box = QMessageBox(self._window)
        box.setWindowTitle("Quit")
        box.setText(text)
        box.addButton("Do not quit", QMessageBox.ButtonRole.RejectRole)
        quit_button = box.addButton("Quit now, and lose it", QMessageBox.ButtonRole.DestructiveRole)
        quit_button.clicked.connect(self._force_quit)
        box.finished.connect(lambda: setattr(self, "_box", None))
        box.open()

    def _force_quit(self) -> None:
        self._is_forced = True
        QTimer.singleShot(0, self._window.close)
