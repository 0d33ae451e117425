"""Driving the real window: waiting on it, and its keys, mouse and dialogs."""

from pathlib import Path

import numpy as np
from PIL import ImageColor
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QMessageBox

from .servers import wait_for

Key, LEFT_BUTTON = Qt.Key, Qt.MouseButton.LeftButton


def until(condition):
    return wait_for(lambda: QApplication.processEvents() or condition())


def press(window, key, control=False):
    modifiers = Qt.KeyboardModifier
    window.activateWindow()
    until(window.isActiveWindow)
    QTest.keyClick(window, key, modifiers.ControlModifier if control else modifiers.NoModifier)


def click(widget):
    until(widget.isVisible)
    QTest.mouseClick(widget, LEFT_BUTTON)


def choose(chooser, label):
    until(lambda: chooser.findText(label) >= 0)
    chooser.setCurrentText(label)
    chooser.activated.emit(chooser.findText(label))


def plots(window):
    return window.panes.made["plots"]


def lit_keys(window):
    return set(plots(window).roll.side.lit)


def drawn_keys(window):
    return set(plots(window).roll.keys.tolist())


def timeline(window):
    return window.controller.transport.timeline


def footer(window):
    shown = (label for label in vars(window.footer).values() if hasattr(label, "text"))
    return " | ".join(label.text() for label in shown if label.isVisible())


def studied(window):
    until(
        lambda: (
            window.controller.histories.analyses and not window.controller.histories.is_analyzing
        )
    )
    return window


def place(window, plot, time_s, key=0.5):
    """In the plots' viewport."""
    return plots(window).view.mapFromScene(
        plot.mapViewToScene(QPointF(time_s - plot.origin_s, key))
    )


def drag(window, start, end):
    viewport = plots(window).view.viewport()
    QTest.mouseMove(viewport, start)
    QTest.mousePress(viewport, LEFT_BUTTON, pos=start)
    for share in (0.5, 1):
        QTest.qWait(15)  # pyqtgraph takes no more than 100 moves a second
        QTest.mouseMove(viewport, start + QPoint(round(share * (end - start).x()), 0))
    QTest.mouseRelease(viewport, LEFT_BUTTON, pos=end)


def dialog(window, kind):
    return until(
        lambda: next((each for each in window.findChildren(kind) if each.isVisible()), None)
    )


def name_file(window, name, kind=None):
    """Answer the file dialog."""
    asking = dialog(window, QFileDialog)
    if kind:
        asking.selectNameFilter(
            next(each for each in asking.nameFilters() if each.startswith(kind))
        )
    asking.findChild(QLineEdit, "fileNameEdit").setText(str(Path(name).absolute()))
    asking.accept()


def answer(window, text):
    click(next(each for each in dialog(window, QMessageBox).buttons() if text in each.text()))


def rows_with(pane, colour, x):
    image = pane.grab().toImage()
    column = np.array([image.pixelColor(x, y).getRgb()[:3] for y in range(image.height())])
    off = np.abs(column - ImageColor.getrgb(colour)).max(axis=1)
    return np.flatnonzero(off < 50).tolist()  # antialiased
