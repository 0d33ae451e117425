"""The piano view: measuring keys, and saving and using the stretch tuning.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from lab.evaluation.pianos import RATE, piano_key_sound
from polypitch.config.preferences import Store
from polypitch.music.stretch import Stretch, dump_stretch
from polypitch.readouts.piano import PianoMeasurements
from polypitch_gui import theme
from polypitch_gui.form import Form
from polypitch_gui.views.stretch_curve import draw_stretch
from support.signals import save
from support.window_driver import (
    Key,
    answer,
    choose,
    choose_file,
    click,
    dialog,
    pixels,
    press,
    texts,
    until,
)


def dot_position(colour, tuning, readings):
    """Draw the stretch chart, and return the mean (y, x) of the pixels that have `colour`."""
    image = QImage(1180, 150, QImage.Format.Format_RGB32)
    image.fill(theme.BACKGROUND)
    with QPainter(image) as painter:
        draw_stretch(
            painter, QRectF(image.rect()), tuning, readings, current_key=60, in_tune_cents=1
        )
    pixels = np.frombuffer(image.constBits(), np.uint32).reshape(150, 1180)
    return np.argwhere(pixels == colour.rgb()).mean(axis=0)


def test_the_latest_keys_inharmonicity_is_named_and_plotted_at_its_value(open_window, triad):
    window = open_window(triad, "--view", "piano")
    window.timer.stop()
    pane = window.panes.shown
    pane.measurements = PianoMeasurements({33: 0.0001, 81: 0.001}, latest=81)
    assert "2 of 88 keys measured · A5 has inharmonicity 0.001000" in texts(pane)
    x, y = pixels(pane, theme.NOTE.name())
    _, lines_y = pixels(pane, theme.GRID.name())
    # The chart has a line at each of 0.01, 0.001 and 0.0001. Its buttons are above it.
    _, thousandth, ten_thousandth = np.unique(lines_y[lines_y > 0.2])
    assert (y[x < 0.5].mean(), y[x > 0.5].mean()) == pytest.approx(
        (ten_thousandth, thousandth), abs=0.003
    )


@pytest.mark.slow
def test_a_piano_is_measured_and_its_saved_stretch_becomes_the_tuning(open_window):
    keys = [piano_key_sound(key, seconds=0.7) for key in (40, 57, 69, 81)]
    window = open_window(save("keys.wav", np.concatenate([np.zeros(RATE // 2), *keys]), RATE))
    until(lambda: window.controller.state.is_file)
    press(window, Key.Key_8)
    pane = window.panes.shown
    assert not pane.save.isEnabled()
    window.controller.restart()
    until(pane.save.isEnabled)
    assert list(pane.measurements.measured) == [40, 57, 69, 81]
    click(pane.save)
    choose_file(window, "mine")
    until(lambda: window.controller.tuning.stretch)
    assert Store().preferences.stretch == str(Path("mine.json").absolute())

    tuning = window.controller.tuning
    in_tune = dot_position(theme.NOTE, tuning, {60: 0})
    sharp = dot_position(theme.VOICES[1], tuning, {60: 9})
    # The dot of a key that is 9 cents sharp is more than 10 pixels higher, in the same column.
    assert sharp[0] < in_tune[0] - 10
    assert abs(sharp[1] - in_tune[1]) < 1

    window.commands.named["tuning"].trigger()
    form = dialog(window, Form)
    form.rows["Stretch"].setCurrentText("none")
    form.accept()
    assert window.controller.tuning.stretch is None

    click(pane.again)  # the measurement is saved, so no confirmation is needed
    until(lambda: not pane.again.isEnabled())
    window.controller.restart()
    until(pane.again.isEnabled)
    window.controller.transport.pause(True)
    window.close()
    answer(window, "Do not quit")
    click(pane.again)
    answer(window, "Forget")
    assert not pane.measurements.measured


def test_choosing_an_instrument_in_the_tuner_removes_a_pianos_stretch(open_window):
    offsets_cents = tuple((key - 69) / 4 for key in range(21, 109))
    Path("mine.json").write_bytes(dump_stretch(Stretch("", offsets_cents), {}))
    window = open_window("--demo", "--view", "tuner", "--instrument=bass", "--stretch=mine.json")
    chooser = window.panes.shown.header.instrument
    until(lambda: chooser.currentText() == "Piano, stretched")
    assert not window.panes.shown.readout.strings
    choose(chooser, "Guitar")
    until(lambda: chooser.currentText() == "Guitar")
    assert window.panes.shown.readout.strings == [40, 45, 50, 55, 59, 64]
    assert window.controller.tuning.hz(45) == pytest.approx(110)
