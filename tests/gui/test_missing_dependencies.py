"""The window's behaviour on a system that lacks numba or virtual MIDI ports."""

import sys
from types import SimpleNamespace

import pytest

from polypitch.outputs import midi_port
from polypitch_gui.form import Form
from support.window_driver import Key, dialog, footer, lit_keys, press, until

pytestmark = pytest.mark.slow


def test_without_numba_the_roll_runs_and_the_duet_reports_the_missing_package(
    open_window, server, long_triad, monkeypatch
):
    monkeypatch.setitem(sys.modules, "numba", None)
    server.play(long_triad)
    window = open_window("--view", "roll")
    until(lambda: lit_keys(window) == {60, 64, 67})
    assert "numba" not in footer(window)
    window = open_window("--view", "duet")
    until(lambda: any("duet needs numba" in each for each in window.controller.state.messages))
    # The view must not go on saying that the duet is getting ready.
    assert not window.controller.state.waiting


def test_on_windows_the_midi_form_offers_no_virtual_port(
    open_window, synth, long_triad, monkeypatch
):
    monkeypatch.setattr(midi_port, "sys", SimpleNamespace(platform="win32"))
    window = open_window(long_triad, "--view", "roll")
    press(window, Key.Key_M, control=True)
    form = dialog(window, Form)
    assert (form.rows["Port"].count(), form.rows["Port"].currentText()) == (1, "synth:in")
    # The form advises loopMIDI, a program that adds virtual ports, and can still be accepted.
    assert "loopMIDI" in form.problem.text()
    form.accept()
    until(lambda: synth.keys == {60, 64, 67})
