"""The monitor view: its readings, calibration and headphone output.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from polypitch.monitor.stored import MonitorFile
from polypitch_gui.form import Form
from polypitch_gui.views.monitor.spectrum import axis_fraction
from support.signals import noise, save
from support.window_driver import Key, choose, click, dialog, footer, press, until

RATE = 44_100


def sine(hz, seconds, level=0.1):
    return level * np.sin(2 * np.pi * hz * np.arange(seconds * RATE) / RATE)


def hover(pane, box, fraction):
    """Move the mouse to `fraction` of the width of `box`, and return the cursor's text."""
    QTest.mouseMove(
        pane, QPoint(round(box.left() + fraction * box.width()), round(box.center().y()))
    )
    return until(pane.cursor_reading)[2]


def test_weighting_cursor_peak_hold_and_freeze_control_the_readings(open_window):
    samples = np.r_[sine(100, 2), sine(100, 30, 0.01)]
    window = open_window(save("a.wav", samples, RATE), "--view", "monitor")
    pane, monitor = window.panes.shown, window.controller.monitor
    click(pane.controls.buttons["hold"])
    # The sine falls to -40 dB. At 100 Hz, the A weighting adds -19.1 dB and C adds -0.3 dB.
    until(lambda: pane.figures()[0] == "LAF −39.1 dBFS")
    choose(pane.controls.weighting, "C")
    until(lambda: pane.figures()[0] == "LCF −40.3 dBFS")
    hz, _, note, *_ = hover(pane, pane.boxes().spectrum, axis_fraction(101)).split()
    assert (float(hz), note) == (pytest.approx(100, abs=0.2), "G2")
    assert "−20.0 dBFS held" in pane.cursor_reading()[2]
    text = hover(pane, pane.boxes().bands, 7.5 / 30)  # the eighth of 30 bands
    assert text.startswith("100 Hz band") and text.endswith("−20.0 held")
    press(window, Key.Key_F)
    frozen, leq_s = pane.figures(), monitor.sound.leq_s
    until(lambda: monitor.sound.leq_s > leq_s + 0.5)
    assert pane.figures() == frozen
    click(pane.controls.buttons["reset"])
    until(lambda: monitor.sound.leq_s < 0.5)
    window.panes.show_view("roll")
    until(lambda: monitor.sound.leq_s > 1)
    assert monitor.sound.leq_db["Z"] == pytest.approx(-40, abs=0.1)
    press(window, Key.Key_E)
    until(lambda: "Only a live input can be heard" in footer(window))
    assert MonitorFile().weighting == "C"


def test_a_calibration_applies_only_to_the_calibrated_input(open_window, server):
    server.play(tone := save("a.wav", sine(1000, 60), RATE))
    window = open_window("--view", "monitor")
    pane = window.panes.shown
    until(lambda: pane.figures()[0] == "LAF −20.0 dBFS")
    click(pane.controls.buttons["calibrate"])
    form = dialog(window, Form)
    for text, problem in (("loud", "not a level"), ("940", "160")):
        form.rows["True level, dB SPL"].setText(text)
        form.accept()
        assert problem in form.problem.text()
    form.rows["True level, dB SPL"].setText("94,0 dB")
    until(lambda: form.accept() or not form.isVisible())
    until(lambda: "dB SPL" in pane.figures()[0])
    # If -20 dBFS is 94 dB SPL, then full scale is 114 dB SPL.
    assert MonitorFile().full_scale_db("mic.monitor", 1) == pytest.approx(114, abs=0.5)
    # The settings folder lies in the working directory, so this is the tone's absolute path.
    path = window.controller.metering.file.path.parents[1] / tone
    window.controller.selector.open_file(path)
    until(
        lambda: (
            window.controller.state.source == path.name and pane.figures()[0] == "LAF −20.0 dBFS"
        )
    )
    window.controller.choose_device(None)
    until(lambda: "dB SPL" in pane.figures()[1])
    until(pane.controls.buttons["uncalibrate"].isEnabled)
    click(pane.controls.buttons["uncalibrate"])
    assert "dBFS" in pane.figures()[0] and MonitorFile().full_scale_db("mic.monitor", 1) is None


def test_headphones_are_muted_on_feedback(open_window, server):
    """The sound server routes its output back to its input, so the feedback loop is real."""
    server.play(save("a.wav", noise(60, level=0.01, rate=RATE), RATE))
    window = open_window("--view", "monitor")
    controls, headphones = window.panes.shown.controls, window.controller.run.headphones
    until(lambda: window.controller.monitor.sound)
    assert not headphones.is_on
    click(controls.buttons["headphones"])
    until(
        lambda: "Headphones −12 dB" in footer(window) and "ms late" in controls.volume_label.text()
    )
    controls.volume.setValue(9)
    until(lambda: "has muted the headphones" in footer(window))
    assert window.controller.monitor.report.meters[0].clipped
    until(lambda: window.controller.monitor.sound.level_db["Z", "fast"] < -30)
    assert "Headphones muted" in footer(window) and not controls.buttons["headphones"].isChecked()
    controls.volume.setValue(-12)
    press(window, Key.Key_E)
    until(lambda: "Headphones −12 dB" in footer(window) and "muted" not in footer(window))
    press(window, Key.Key_D)
    assert not headphones.is_on
