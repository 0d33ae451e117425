"""Every key, and what the mouse does, on one sheet."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence, QShortcut
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QLabel, QMenu, QWidget

from polypitch.outputs import palette

MOUSE = (
    ("Click", "Go there in a file"),
    ("Drag", "Scroll"),
    ("Wheel", "Zoom"),
    ("Drag on the time axis", "Select"),
    ("Shift + drag", "Select"),
    ("Point at a note", "Its name, cents, Hz and length"),
    ("Click a string", "Lock the tuner to it"),
    ("Point at the spectrum", "Its Hz, note and level"),
    ("Double-click", "Leave the stage"),
)
DEEPEST = 28  # rows in a column


def _row(action: QAction) -> tuple[str, str]:
    keys = (key.toString(QKeySequence.SequenceFormat.NativeText) for key in action.shortcuts())
    return " or ".join(keys), action.text().rstrip("…")


class KeySheet(QDialog):
    def __init__(self, parent: QWidget, menu: QMenu) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keys and mouse")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        groups = {
            each.title(): [_row(action) for action in each.actions() if action.shortcuts()]
            for each in menu.findChildren(QMenu)
        }
        groups["Mouse"] = list(MOUSE)
        groups["Program"] = [_row(action) for action in menu.actions() if action.shortcuts()]
        grid, row, column = QGridLayout(self), 0, 0
        grid.setHorizontalSpacing(16)
        for title, rows in groups.items():
            if row and row + len(rows) + 1 > DEEPEST:
                row, column = 0, column + 2
            grid.addWidget(_label(title, "font-weight: bold; font-size: 16px"), row, column, 1, 2)
            for place, (keys, meaning) in enumerate(rows, row + 1):
                grid.addWidget(_label(keys, f"color: {palette.NOTE}"), place, column)
                grid.addWidget(_label(meaning, ""), place, column + 1)
            row += len(rows) + 1
        close = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        close.rejected.connect(self.reject)
        QShortcut(QKeySequence("F1"), self, self.reject)
        grid.addWidget(close, grid.rowCount(), 0, 1, column + 2)
        self.open()


def _label(text: str, style: str) -> QLabel:
    label = QLabel(text)
    label.setStyleSheet(style)
    return label
