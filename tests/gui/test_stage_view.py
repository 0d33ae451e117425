"""The texts and the pixels that the window's stage paints."""

from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from polypitch.config.preferences import Store
from polypitch.dsp.synth import tone
from polypitch.music.song_key import SongKey
from polypitch.outputs import palette
from support.signals import RATE, hz, save, silence
from support.stage import Performance, named_chord
from support.window_driver import Key, click, pixels, press, texts, until

FLAT, SHARP = palette.VOICES


def perform(window, seconds, notes, **fields):
    """Stop the window's own updates, and show results that are made by hand. Return the pane."""
    window.timer.stop()
    pane = window.panes.shown
    Performance(pane.feed, window.controller.transport.now_s).play(seconds, notes, **fields)
    pane.advance(0)
    return pane


@pytest.mark.parametrize(("cents", "figure", "colour"), [(30, "+30", SHARP), (-30, "−30", FLAT)])
@pytest.mark.slow
def test_a_voice_is_shown_sharp_or_flat_as_it_is(open_window, cents, figure, colour):
    window = open_window(save("a.wav", 0.1 * tone(hz("A3", cents), 20, RATE)), "--view", "roll")
    press(window, Key.Key_V)
    pane = window.panes.shown
    until(lambda: texts(pane)[:3] == ["A", "3", figure] and len(pane.display.strokes[0]) > 10)
    window.timer.stop()
    x, y = pixels(pane, colour)
    needle_x, scale_x = x[y == y.min()].mean(), 0.2
    assert np.sign(cents) * (needle_x - scale_x) > 0.05
    # The trace is 0.3 semitones from the label of its note, in a range of 11 semitones.
    x, y = pixels(pane, palette.MELODY)
    trace_y, label_y = np.median(y[(x > 0.4) & (x < 0.9)]), y[x > 0.91].mean()
    assert label_y - trace_y == pytest.approx(cents / 100 * 0.87 / 11, abs=0.008)
    assert len(pixels(pane.meter, palette.NOTE)[0])


def test_the_stage_is_green_within_six_cents_on_either_side(open_window, triad):
    window = open_window(triad, "--view", "stage")
    window.controller.set_preferences(stage_layout="voice")
    for cents, colour in ((-8, FLAT), (-5, palette.NOTE), (5, palette.NOTE), (8, SHARP)):
        window.panes.restart()
        _, y = pixels(perform(window, 0.6, "A3", cents=cents), colour)
        assert np.any((y > 0.6) & (y < 0.88)), cents


def test_the_chords_layout_paints_the_chord_those_before_it_the_key_and_its_notes(
    open_window, triad
):
    window, song_key = open_window(triad, "--view", "stage"), SongKey(3, is_minor=False)
    window.timer.stop()
    performance = Performance((pane := window.panes.shown).feed)
    letter_left = []
    for root, quality in (("G", ""), ("F", "m"), ("F", "m7")):
        performance.play(1, "F3", chord=named_chord(root, quality), song_key=song_key)
        pane.advance(0)
        x, y = pixels(pane, palette.TEXT)
        letter_left.append(x[(y > 0.2) & (y < 0.65)].min())
    assert texts(pane) == ["G", "Key of E♭", "F", "m", "7", "C", "E♭", "A♭"]
    assert letter_left[1] == letter_left[2]  # a refined name stays in its place
    x, _ = pixels(pane, palette.NOTE)
    assert x[x > 0.2].mean() == pytest.approx(0.5, abs=0.01)  # only F, the middle key, is bright
    assert not len(pixels(pane, palette.MELODY)[0])


def test_the_pointer_brings_the_layout_buttons_and_the_choice_is_stored(open_window, triad):
    window = open_window(triad, "--view", "stage")
    pane = window.panes.shown
    pane.advance(4)
    assert not pane.layout_buttons["voice"].isVisible()
    QTest.mouseMove(window.windowHandle(), QPoint(300, 200))
    click(pane.layout_buttons["voice"])
    until(lambda: "C4" in texts(pane))  # a label of the grid
    assert Store().preferences.stage_layout == "voice"
    press(window, Key.Key_V)
    until(lambda: "C4" not in texts(pane))
    assert "stage_layout" not in Store().path.read_text()


def test_one_click_takes_the_bands_pitch_unless_a_keyboard_map_sets_it(open_window, triad):
    pane = perform(window := open_window(triad, "--view", "stage"), 0.1, "A4", a4_hz=452.3)
    assert "The band plays at A4 = 452 Hz" in texts(pane)
    click(pane.use_a4)
    assert window.controller.tuning.a4_hz == Store().preferences.a4_hz == 452
    perform(window, 0.1, "A4", a4_hz=452.3)
    assert not pane.use_a4.isVisible() and not any("452" in text for text in texts(pane))

    Path("a.kbm").write_text("0\n0\n127\n60\n69\n440.0\n0\n")
    pane = perform(open_window(triad, "--view", "stage", "--keymap", "a.kbm"), 0.1, "A4", a4_hz=452)
    assert "The band plays at A4 = 452 Hz" in texts(pane) and not pane.use_a4.isVisible()


@pytest.mark.slow
def test_a_dead_or_missing_input_does_not_look_like_a_rest(open_window, monkeypatch):
    monkeypatch.setattr("polypitch.monitor.levels.NO_SIGNAL_S", 0.2)
    window = open_window(save("a.wav", silence(30)), "--view", "stage")
    until(lambda: "No signal" in texts(window.panes.shown))
    assert "Play a chord." not in texts(window.panes.shown)
    press(window, Key.Key_V)
    until(lambda: {"No signal", "C4"} <= set(texts(window.panes.shown)))
    without_input = open_window("--view", "stage", "--device", "unplugged")
    until(lambda: "No input" in texts(without_input.panes.shown))
