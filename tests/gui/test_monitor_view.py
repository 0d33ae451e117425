"""The monitor view: its readings, calibration and headphone output.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import itertools
import re

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, QRectF
from PySide6.QtTest import QTest

from polypitch import Tuning
from polypitch.live.updates import Update
from polypitch.monitor import BIN_HZ, TOP_HZ
from polypitch.monitor.stored import MonitorFile
from polypitch.outputs import palette
from polypitch_gui.form import Form
from polypitch_gui.views.monitor.layout import lay_out
from polypitch_gui.views.monitor.meters import bars_box
from polypitch_gui.views.monitor.spectrogram import SpectrogramPlot
from polypitch_gui.views.monitor.spectrum import SpectrumPlot, axis_fraction
from support.signals import noise, save
from support.window_driver import (
    LEFT_BUTTON,
    Key,
    choose,
    click,
    dialog,
    footer,
    press,
    rows_with,
    until,
)

RATE = 44_100


def sine(hz, seconds, level=0.1):
    return level * np.sin(2 * np.pi * hz * np.arange(round(seconds * RATE)) / RATE)


def hover(pane, box, fraction):
    """Move the mouse to `fraction` of the width of `box`, and return the cursor's text."""
    QTest.mouseMove(
        pane, QPoint(round(box.left() + fraction * box.width()), round(box.center().y()))
    )
    return until(pane.cursor_reading)[2]


@pytest.mark.slow
def test_weighting_cursor_and_peak_hold_control_the_readings(open_window):
    samples = np.r_[sine(100, 2), sine(100, 30, 0.01)]
    window = open_window(save("a.wav", samples, RATE), "--view", "monitor")
    pane, monitor = window.panes.shown, window.controller.monitor
    click(pane.controls.buttons["hold"])
    # The sine falls to -40 dB. At 100 Hz, the A weighting adds -19.1 dB and C adds -0.3 dB.
    until(lambda: pane.figures()[0] == "LAF −39.1 dBFS")
    choose(pane.controls.weighting, "C")
    until(lambda: pane.figures()[0] == "LCF −40.3 dBFS")
    hz, _, note, cents, *_ = hover(pane, pane.boxes().spectrum, axis_fraction(101)).split()
    assert (float(hz), note) == (pytest.approx(100, abs=0.2), "G2")
    assert float(cents.replace("−", "-")) == pytest.approx(35, abs=4)  # G2 is 98.0 Hz
    assert "−20.0 dBFS held" in pane.cursor_reading()[2]
    text = hover(pane, pane.boxes().bands, 7.5 / 30)  # the eighth of 30 bands
    assert text.startswith("100 Hz band") and text.endswith("−20.0 held")
    click(pane.controls.buttons["reset"])
    until(lambda: monitor.sound.leq_s < 0.5)
    window.panes.show_view("roll")
    until(lambda: monitor.sound.leq_s > 1)
    assert monitor.sound.leq_db["Z"] == pytest.approx(-40, abs=0.1)
    press(window, Key.Key_E)
    until(lambda: "Only a live input can be heard" in footer(window))
    assert MonitorFile().weighting == "C"


def test_the_figures_follow_the_weighting_and_the_speed(open_window):
    window = open_window("--demo", "--view", "monitor")
    pane, monitor = window.panes.shown, window.controller.monitor
    until(lambda: monitor.sound and "dBFS" in pane.figures()[0])
    # Stop the demo, and feed the monitor 2 s at -20 dB and then 1 s at -40 dB.
    window.timer.stop()
    window.controller.run.close()
    monitor.change_source(0)
    for block in np.split(np.float32(np.r_[sine(100, 2), sine(100, 1, 0.01)])[:, None], 30):
        monitor.feed(Update({}, block, RATE, time_s=0))
    pane.advance(1)
    choose(pane.controls.weighting, "C")
    choose(pane.controls.speed, "Slow")
    level, leq = (text.replace("−", "-").split() for text in pane.figures())
    # With a time constant of 1 s, the power is 0.01 (1 - 1/e²) / e + 0.0001 (1 - 1/e), or -24.9 dB.
    assert (level[0], float(level[1])) == ("LCS", pytest.approx(-24.9 - 0.3, abs=0.25))
    assert (leq[0], float(leq[1])) == ("LCeq", pytest.approx(-21.7 - 0.3, abs=0.15))


def meter_colours(pane):
    """Return the colours on the screen of the first meter's clip light and of its bar at -60 dB."""
    boxes, image = pane.boxes(), pane.grab().toImage()
    bars = bars_box(boxes.meters, boxes.font_px)
    x, rows = (
        round(bars.center().x()),
        (boxes.meters.top() + 2, bars.top() + bars.height() * 60 / 72),
    )
    return tuple(image.pixelColor(x, round(y)).name() for y in rows)


def logged(pane):
    rows = pane.fault_list.rows
    return [rows.item(row).text() for row in range(rows.count())]


def test_the_gain_is_set_by_the_verdict_and_faults_are_logged_during_a_pause(open_window, server):
    playing = server.play(save("low.wav", sine(1000, 30, 0.03), RATE))
    window = open_window("--view", "monitor")
    window.resize(800, 480)
    pane, monitor = window.panes.shown, window.controller.monitor
    until(lambda: pane.verdict.headline == "The level is low" and "−30.5" in pane.figures()[0])
    assert meter_colours(pane)[1] == palette.VOICES[0]
    bars = bars_box(pane.boxes().meters, pane.boxes().font_px)
    outline = rows_with(pane, palette.NOTE, round(bars.center().x()))
    assert [-72 * (y - bars.top()) / bars.height() for y in outline] == pytest.approx(
        [-6, -18], abs=0.5
    )
    press(window, Key.Key_Space)
    newest_row = QRectF(0, 0, 600, 600), QPointF(600 * axis_fraction(1000), 0), Tuning()
    held = pane.figures(), pane.spectrogram.read_cursor(*newest_row)
    playing.kill()
    playing = server.play(save("right.wav", sine(1000, 30, 0.25), RATE))
    until(lambda: pane.verdict.headline == "The level is right")
    assert meter_colours(pane)[1] == palette.NOTE
    server.play(save("loud.wav", sine(130, 0.2, 4).clip(-1, 1), RATE)).wait()
    line = until(lambda: next((line for line in logged(pane) if "Clipping" in line), None))
    assert re.match(r"\d\d:\d\d:\d\d  Clipping on input 1", line)
    assert meter_colours(pane) == (palette.CLIP, palette.CLIP) and "lipp" in pane.verdict.headline
    assert held == (pane.figures(), pane.spectrogram.read_cursor(*newest_row))
    press(window, Key.Key_Space)
    until(lambda: "−12.0" in pane.figures()[0])
    QTest.mouseClick(
        pane, LEFT_BUTTON, pos=pane.boxes().meters.topRight().toPoint() + QPoint(-20, 5)
    )
    until(lambda: not monitor.report.meters[0].clipped and "lipp" not in pane.verdict.headline)
    assert palette.CLIP not in meter_colours(pane) and line in logged(pane)
    click(pane.fault_list.clear_button)
    until(lambda: line not in logged(pane))
    server.kill()
    until(lambda: any("The input has stopped" in line for line in logged(pane)))
    until(lambda: pane.verdict.headline == "The input has stopped")
    assert meter_colours(pane)[1] not in (palette.NOTE, palette.WARNING)


def test_the_spectrogram_places_a_burst_at_its_time_and_frequency():
    spectra_db = np.full((200, int(TOP_HZ / BIN_HZ)), -160, np.float32)
    spectra_db[75:84, round(3000 / BIN_HZ)] = -31  # 120 hops of 25 ms before the newest, so 3 s
    plot, box = SpectrogramPlot(), QRectF(0, 0, 600, 800)  # 100 pixels for each second
    for part in np.split(spectra_db, 4):
        plot.add(SpectrumPlot().add(part, hold_peaks=False))
    x = 600 * axis_fraction(3000)
    time_s, _, _, hz, _, _, *level = plot.read_cursor(box, QPointF(x, 300), Tuning())[1].split()
    assert (time_s, float(hz), level) == ("−3.0", pytest.approx(3000, rel=0.01), ["−31", "dBFS"])
    assert "under" in plot.read_cursor(box, QPointF(x, 500), Tuning())[1]


@pytest.mark.parametrize("channels", [1, 8])
@pytest.mark.parametrize("size", [(640, 250), (800, 330), (1366, 660), (800, 1200), (3840, 2000)])
def test_the_parts_of_the_view_fit_and_do_not_overlap(size, channels):
    area = QRectF(0, 0, *size)
    _, *boxes = laid_out = lay_out(area, channels)
    assert all(area.contains(box) and min(box.width(), box.height()) > 20 for box in boxes[:-1])
    assert not any(a.intersects(b) for a, b in itertools.combinations(boxes, 2))
    assert laid_out.spectrogram.height() > area.height() / 3


def test_a_calibration_applies_only_to_the_calibrated_input(open_window, server):
    server.play(tone := save("a.wav", sine(100, 60), RATE))
    window = open_window("--view", "monitor")
    pane = window.panes.shown
    # At 100 Hz, the C weighting takes off 0.3 dB, where the default would take off 19.1 dB.
    choose(pane.controls.weighting, "C")
    until(lambda: pane.figures()[0] == "LCF −20.3 dBFS")
    click(pane.controls.buttons["calibrate"])
    form = dialog(window, Form)
    for text, problem in (("loud", "not a level"), ("940", "160")):
        form.rows["True level, dB SPL"].setText(text)
        form.accept()
        assert problem in form.problem.text()
    form.rows["True level, dB SPL"].setText("94,0 dB")
    until(lambda: form.accept() or not form.isVisible())
    until(lambda: "dB SPL" in pane.figures()[0])
    assert float(pane.figures()[0].split()[1]) == pytest.approx(94, abs=0.5)
    # If -20.3 dBFS is 94 dB SPL, then full scale is 114.3 dB SPL.
    assert MonitorFile().full_scale_db("mic.monitor", 1) == pytest.approx(114.3, abs=0.5)
    # The settings folder lies in the working directory, so this is the tone's absolute path.
    path = window.controller.metering.file.path.parents[1] / tone
    window.controller.selector.open_file(path)
    until(
        lambda: (
            window.controller.state.source == path.name and pane.figures()[0] == "LCF −20.3 dBFS"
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
    window.controller.monitor.on_feedback(2517)
    until(lambda: "Feedback in the 2.5 kHz band has muted" in footer(window))
    press(window, Key.Key_E)
    assert headphones.is_on
    press(window, Key.Key_D)
    assert not headphones.is_on
