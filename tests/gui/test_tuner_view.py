"""The tuner's settings, chosen with the mouse and on the command line.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from polypitch import Frame, Pitch, Tuning
from polypitch.config.options import AnalysisOptions
from polypitch.config.preferences import Preferences, Store
from polypitch.live.updates import Update
from polypitch.pipeline import Result
from polypitch.readouts.tuner import TunerReadout
from polypitch_gui.model.choices import Choices
from support.processes import assert_refused, run
from support.signals import hz, save, string
from support.window_driver import LEFT_BUTTON, choose, until


def test_a_click_locks_to_a_string_under_the_capo_and_the_choices_are_remembered(open_window):
    # The string is so sharp that its nearest note is C3, until the tuner is locked to B2.
    path = save("a.wav", string(hz("B2", cents=130), seconds=30, decay=0.05))
    window = open_window(path, "--view", "tuner")
    pane = window.panes.shown
    until(lambda: pane.readout.reading and pane.readout.reading.name == "C3")
    choose(pane.header.instrument, "guitar")
    choose(pane.header.capo, "Capo 2")
    choose(pane.header.needle, "Steady needle")
    choose(pane.header.in_tune, "In tune: ±3 ¢")
    pane.repaint()
    # This is on the second lowest of the six strings: A2, which the capo raises to B2.
    second_string = QPoint(round(0.27 * pane.width()), round(0.87 * pane.height()))
    QTest.mouseClick(pane, LEFT_BUTTON, pos=second_string)
    assert pane.header.note.currentText() == "Only B2"
    until(lambda: pane.readout.reading and pane.readout.reading.name == "B2")
    until(lambda: pane.readout.reading.cents == pytest.approx(130, abs=0.5))
    QTest.mouseClick(pane, LEFT_BUTTON, pos=second_string)
    assert pane.readout.locked is None
    saved = Store().preferences
    assert (saved.capo, saved.needle, saved.in_tune_cents) == (2, "steady", 3)


def test_the_tune_command_locks_to_a_written_note_and_reports_the_beat_rate():
    # Two tones 3 Hz apart beat at 3 Hz. An instrument in B flat writes their B♭3 as C4.
    reeds = string(hz("Bb3"), 2, decay=0) + string(hz("Bb3") + 3, 2, decay=0, seed=1)
    lines = run("tune", save("a.wav", reeds), "--note", "C4", "--transpose", "Bb").stdout
    words = lines.splitlines()[-2].split()
    assert (words[2], words[-3:]) == ("C4", ["beats", "3.0", "Hz"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [("--note A", "octave"), ("--note C0", "A0 to E8"), ("--capo 13", "0 to 12")],
)
def test_an_invalid_tuner_option_is_refused_in_one_line(triad, words, cause):
    assert_refused(run("tune", triad, *words.split()), cause)


def test_a_strum_result_from_the_previous_instrument_is_still_read():
    readout = TunerReadout(Preferences(instrument="bass"), Tuning())
    # In a strum, `voice` is the string's index. A bass has no string 5, and its string 3 is G2.
    high_e = Pitch(329.6, confidence=1, level_db=-20, voice=5)
    g = Pitch(98.0, confidence=1, level_db=-20, voice=3)
    result = Result(frames=[Frame(0, (high_e, g))], ended=[], sounding=())
    readout.feed(Update({"strum": result}, np.zeros((0, 1)), sample_rate=48_000, time_s=0))
    # Of the four strings, only the G shows a reading.
    assert [opacity for _, opacity in readout.string_readings(0)] == [0, 0, 0, 1]


def test_changing_method_keeps_the_command_line_settings_that_it_supports():
    choices = Choices.of(AnalysisOptions(polyphony=3, fmin="100"), Preferences())
    settings = replace(choices, method="duet").main_config(None).settings
    assert (settings["fmin"], "polyphony" in settings) == (100, False)
