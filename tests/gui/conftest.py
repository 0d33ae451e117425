"""Fixtures that open the real window inside the test process."""

import sys

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from polypitch_gui.app import request_from
from polypitch_gui.model.controller import Controller
from polypitch_gui.window import Window


@pytest.fixture
def precompiled_methods(monkeypatch):
    """Return the list of methods that windows ask to precompile, without starting any process."""
    methods = []
    monkeypatch.setattr("polypitch_gui.model.controller.precompile", methods.append)
    return methods


@pytest.fixture
def open_window(monkeypatch, precompiled_methods):
    """Yield a function that opens a window, given its command-line arguments."""
    application = QApplication.instance() or QApplication([])
    windows, errors = [], []
    # Qt would only print an exception raised in a slot, so collect those and raise them at the end.
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: errors.append(error))
    # Drawing takes most of these tests' CPU time, so draw less often.
    monkeypatch.setattr("polypitch_gui.window.TICK_MS", 50)

    def open_with(*arguments):
        controller = Controller(request_from(list(map(str, arguments))))
        controller.start()
        windows.append(window := Window(controller))
        window.resize(1280, 720)
        window.start()
        application.processEvents()
        return window

    yield open_with
    for window in windows:
        window.timer.stop()
        window.controller.close()
        window.close()
        window.deleteLater()
    application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    for error in errors:
        raise error
