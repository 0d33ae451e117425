"""The tuner's settings, chosen with the mouse and on the command line.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from polypitch.config.options import AnalysisOptions
from polypitch.config.preferences import Preferences, Store
from polypitch.music.stretch import Stretch, dump_stretch
from polypitch.outputs import palette
from polypitch_gui import theme
from polypitch_gui.model.choices import Choices
from polypitch_gui.model.state import Phase, State
from support.processes import assert_refused, run
from support.signals import hz, save, string
from support.tuner import HOP_S, TunerPlayer
from support.window_driver import LEFT_BUTTON, Key, choose, click, pick, pixels, press, texts, until

FLAT, SHARP = palette.VOICES


@pytest.mark.slow
def test_a_click_locks_to_a_string_under_the_capo_and_the_choices_are_remembered(open_window):
    # The string is so sharp that its nearest note is C3, until the tuner is locked to B2.
    path = save("a.wav", string(hz("B2", cents=130), seconds=30, decay=0.05))
    window = open_window(path, "--view", "tuner")
    pane = window.panes.shown
    until(lambda: pane.readout.reading and pane.readout.reading.name == "C3")
    choose(pane.header.instrument, "Guitar")
    choose(pane.header.capo, "Capo 2")
    pick(pane.header.needle_menu, "Steady needle")
    pick(pane.header.needle_menu, "In tune: ±3 ¢")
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
@pytest.mark.slow
def test_an_invalid_tuner_option_is_refused_in_one_line(triad, words, cause):
    assert_refused(run("tune", triad, *words.split()), cause)


@pytest.fixture
def tuner(open_window, triad):
    """Return a function that opens the tuner view, and returns its pane and a player for it."""

    def open_tuner(*arguments):
        window = open_window(triad, "--view", "tuner", *arguments)
        window.timer.stop()
        pane, transport = window.panes.shown, window.controller.transport
        window.controller.state = State(Phase.RUNNING)

        def feed(update):
            transport.now_s = update.time_s
            pane.feed(update)
            pane.advance(HOP_S)

        return pane, TunerPlayer(feed)

    return open_tuner


def test_the_words_the_colour_and_the_needle_follow_the_chosen_tolerance(tuner):
    pane, player = tuner("--in-tune", 3, "--a4", 442)
    for cents, figure, word, colour in (
        (-4, "−4.0 ¢", "flat", FLAT),
        (-2.5, "−2.5 ¢", "in tune", palette.NOTE),
        (2.5, "+2.5 ¢", "in tune", palette.NOTE),
        (4, "+4.0 ¢", "sharp", SHARP),
    ):
        player.pluck(442 * 2 ** (cents / 1200))
        assert texts(pane)[:5] == ["A4", figure, word, f"{player.hz:.2f} Hz", "aim 442.00"]
        x, y = pixels(pane, colour)
        needle_x = x[(y > 0.5) & (y < 0.6)].mean()
        # The scale is 0.92 of the view wide. 2.5 and 4 cents are 0.21 and 0.3 of the way to its end.
        assert needle_x == pytest.approx(
            0.5 + np.sign(cents) * 0.46 * (0.3 if abs(cents) > 3 else 0.21), abs=0.01
        )


def test_the_green_zone_is_as_wide_as_the_tolerance_and_the_beat_rate_is_given(tuner):
    pane, player = tuner("--in-tune", 10)
    player.pluck(440, beat_hz=2.5)
    assert "beats 2.5 Hz" in texts(pane)
    x, y = pixels(pane, "#133130", tolerance=2)  # the green at 18% over the background
    # The marks of ±10 cents are 0.51 of the way to the ends of the scale.
    assert np.ptp(x[(y > 0.5) & (y < 0.58)]) == pytest.approx(0.92 * 0.51, abs=0.01)


def test_a_piano_is_read_key_by_key_and_each_result_is_a_dot_on_its_stretch(tuner):
    Path("piano.json").write_bytes(dump_stretch(Stretch("", (0.0,) * 88), {}))
    pane, player = tuner("--stretch", "piano.json", "--instrument", "guitar")
    player.pluck(hz("C3", 5))
    assert {"C3", "+5.0 ¢", "sharp"} <= set(texts(pane))  # and not the guitar's D string
    player.pluck(hz("C6", -5))
    player.rest(2)
    (sharp_x, sharp_y), (flat_x, flat_y) = (np.mean(pixels(pane, c), axis=1) for c in (SHARP, FLAT))
    assert flat_x - sharp_x == pytest.approx(36 / 88 * 0.89, abs=0.01)
    assert 0.75 < sharp_y < flat_y - 0.05


def test_the_strobe_drifts_and_the_trace_lies_on_the_side_of_the_error(tuner):
    pane, player = tuner("--in-tune", 0.5)
    trace_y = {}
    for cents, colour in ((-1, FLAT), (1, SHARP)):
        player.rest(7)
        edges = []
        for _ in range(2):
            player.pluck(hz("A4", cents), seconds=0.3)
            x, y = pixels(pane, colour)
            # The stripes repeat 12 times over 0.92 of the view's width, so take their mean phase.
            edges.append(np.exp(2j * np.pi * 12 / 0.92 * x[(y > 0.69) & (y < 0.74)]).mean())
        assert np.sign(np.angle(edges[1] / edges[0])) == cents
        x, y = pixels(pane, palette.TEXT, tolerance=100)
        trace_y[cents] = y[y > 0.78].mean()
    assert trace_y[1] < trace_y[-1] - 0.01


def test_a_string_that_is_far_off_gets_an_arrow_and_the_way_to_tune(tuner):
    pane, player = tuner("--instrument", "guitar")
    player.pluck(hz("A2", -250))
    assert {"−250", "−250 ¢", "↑ tune up"} <= set(texts(pane))
    x, y = pixels(pane, FLAT)
    arrow_x = x[(y > 0.37) & (y < 0.48)]
    assert arrow_x.max() < 0.1 and np.median(arrow_x) > (arrow_x.min() + arrow_x.max()) / 2
    player.pluck(hz("E4", 120))
    assert {"+120 ¢", "↓ tune down", "353.29 Hz", "now near F4"} <= set(texts(pane))


def test_each_result_stays_through_a_lock_until_it_is_cleared(tuner):
    pane, player = tuner("--instrument", "bass")
    for name, cents in (("E1", 0.4), ("A1", -0.7), ("D2", 0), ("G2", -6)):
        player.pluck(hz(name, cents))
    player.rest(30)
    choose(pane.header.note, "Only G2")
    assert texts(pane)[:9] == [
        "E1",
        "+0.4 ✓",
        "A1",
        "−0.7 ✓",
        "D2",
        "0.0 ✓",
        "G2",
        "−6.0",
        "Play G2.",
    ]
    player.pluck(hz("G2"))
    choose(pane.header.note, "Any note")
    assert "Every string is in tune." in texts(pane)
    click(pane.header.clear)
    assert texts(pane)[:5] == ["E1", "A1", "D2", "G2", "Play one string, or strum."]


def test_a_strum_fills_the_view_until_one_string_is_played(tuner):
    pane, player = tuner("--instrument", "violin")
    player.strum(hz("G3", -8), hz("D4"), hz("A4", 5))
    shown = ["G3", "−8.0  tune up", "D4", "0.0 ✓", "A4", "+5.0  tune down", "E5"]
    assert texts(pane) == shown
    x, y = pixels(pane, theme.PANEL.name())
    assert np.ptp(x) > 0.9 and len(x) > 0.55 * pane.width() * pane.height()
    x, y = pixels(pane, FLAT)
    assert x[y < 0.7].max() < 0.125  # the G's needle is left of the middle of its tile
    player.pluck(hz("A4", 2), seconds=1)
    assert "+2.0 ¢" in texts(pane)


def test_the_reference_tone_follows_the_lock_and_is_not_kept_as_a_result(tuner, server):
    pane, player = tuner("--instrument", "guitar", "--note", "D3")
    reference = pane.controller.reference
    click(pane.header.tone)
    assert str(reference.tone) == "D3, 146.83 Hz"
    choose(pane.header.note, "Only G3")
    assert str(reference.tone) == "G3, 196.00 Hz"
    press(pane.window(), Key.Key_Down)
    assert (str(reference.tone), pane.header.note.currentText()) == ("D3, 146.83 Hz", "Only D3")
    player.pluck(hz("D3"))  # the microphone picks up the tone
    assert "0.0 ¢" in texts(pane) and "0.0 ✓" not in texts(pane)
    click(pane.header.tone)
    player.rest(2)
    assert reference.tone is None and "0.0 ✓" not in texts(pane)


def test_changing_method_keeps_the_command_line_settings_that_it_supports():
    choices = Choices.of(AnalysisOptions(polyphony=3, fmin="100"), Preferences())
    settings = replace(choices, method="duet").main_config(None).settings
    assert (settings["fmin"], "polyphony" in settings) == (100, False)
