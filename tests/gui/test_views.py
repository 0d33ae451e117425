"""The window's views and forms, tested in this process and as a command under an X server."""

import json
import os
import sys

import numpy as np
import pytest
from PIL import Image, ImageColor
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest

from polypitch.config.preferences import Store
from polypitch.outputs import palette
from polypitch_gui import dialogs
from polypitch_gui.model.state import Phase
from support.processes import GUI, OscReceiver, assert_refused, run
from support.signals import chord, hum, hz, save, silence, string
from support.window_driver import (
    Key,
    analyzed,
    footer,
    lit_keys,
    pick,
    plots,
    point_in,
    press,
    rows_with,
    timeline,
    until,
)


def test_the_window_shows_a_chord_from_the_sound_server(server, long_triad):
    server.play(long_triad)
    words = "--view", "roll", "--seconds", 2, "--screenshot", "shot.png", "--stats"
    result = run(
        *words, program=["xvfb-run", "-a", *GUI], env=os.environ | {"QT_QPA_PLATFORM": "xcb"}
    )
    assert json.loads(result.stderr.splitlines()[-1])["lost_samples"] == 0
    # Take one column of pixels through the keyboard, without the toolbar and the footer.
    keyboard = np.asarray(Image.open("shot.png").convert("RGB"))[105:-70, 1170]
    lit = np.all(keyboard == ImageColor.getrgb(palette.NOTE), axis=1).astype(int)
    g, e, c = np.flatnonzero(np.diff(lit) == -1)  # the keys' lower edges: 66, 63 and 59.5
    assert (c - e) / (e - g) == pytest.approx(3.5 / 3, abs=0.1)


@pytest.mark.slow
def test_a_live_plot_can_be_scrolled_and_zoomed_while_the_analysis_continues(open_window):
    window = open_window("--demo", "--view", "roll")
    until(lambda: window.controller.session.time_s > 1.5)
    assert plots(window).axis.tickStrings([-2, 0], 1, 1) == ["−2 s", "now"]
    for _ in range(8):  # each press divides the initial span of 8 s by 1.4
        press(window, Key.Key_Plus)
    press(window, Key.Key_Left)
    until(
        lambda: "Paused" in footer(window) and timeline(window).span_s == pytest.approx(8 / 1.4**8)
    )
    right_s = timeline(window).right_s
    until(lambda: window.controller.session.time_s > right_s + 1)
    assert timeline(window).right_s == pytest.approx(right_s, abs=0.1)
    press(window, Key.Key_Space)
    until(
        lambda: (
            timeline(window).right_s == timeline(window).head_s and "Paused" not in footer(window)
        )
    )


def test_changing_the_method_while_running_leaves_no_stuck_note(open_window, long_triad):
    window, osc = open_window(long_triad, "--view", "roll"), OscReceiver()
    window.controller.outputs.start_osc(str(osc.port))
    until(lambda: len(osc.of("note/on")) >= 3)
    pick(window.bar.methods, "Chords, most accurate")
    until(lambda: len(osc.of("note/on")) - 3 == len(osc.of("note/off")) >= 3)
    assert window.controller.session.configs["main"].settings["method"] == "learned"


@pytest.mark.slow
def test_the_default_view_draws_a_line_for_each_voice(open_window):
    window = open_window(save("a.wav", chord("D3 B4", 20)))
    duet = plots(window).duet
    analyzed(window).controller.transport.seek(1)
    window.controller.transport.pause(True)
    until(lambda: lit_keys(window) == {50, 71} and duet.interval)

    def is_drawn(colour, key):
        at = point_in(window, duet, 10, key)
        top = duet.sceneBoundingRect().top()
        rows = [row for row in rows_with(plots(window), colour, at.x()) if row > top]
        return rows and abs(np.mean(rows) - at.y()) <= 2

    until(lambda: all(map(is_drawn, palette.VOICES, (50, 71))))
    # An equal-tempered major sixth is 15.64 cents wider than a pure one.
    assert duet.readout.interval(timeline(window).head_s).cents == pytest.approx(15.64, abs=0.5)


@pytest.mark.slow
def test_the_tuner_follows_the_tuning_form_which_is_remembered(open_window):
    window = open_window(save("a.wav", string(hz("A2"), 30, decay=0.1)), "--view", "tuner")
    form = dialogs.tuning_form(window, window.controller, window.panes.restart)
    form.rows["Strings"].setCurrentText("kazoo")
    form.accept()
    assert "kazoo" in form.problem.text()
    form.rows["Strings"].setCurrentText("guitar")
    form.rows["A4"].setCurrentText("442,0hz")
    form.accept()
    pane = window.panes.shown
    # With A4 at 442 Hz, a string that is tuned to 440 Hz is 7.85 cents flat.
    until(lambda: pane.readout.reading and abs(pane.readout.reading.cents + 7.85) < 0.05)
    strings = pane.readout.string_readings(window.controller.transport.now_s)
    assert [number for number, each in enumerate(strings) if each.opacity] == [1]
    assert (Store().preferences.a4_hz, Store().preferences.view) == (442, "tuner")


@pytest.mark.slow
def test_s_enters_the_stage_and_escape_leaves_it(open_window):
    window = open_window(save("a.wav", chord("B2 D4 G4", 30)), "--view", "roll")
    press(window, Key.Key_S)
    until(lambda: window.panes.shown.display.chord == "G/B")
    assert window.isFullScreen()
    assert not window.bar.isVisible()
    press(window, Key.Key_Escape)
    assert (window.panes.view, window.isFullScreen()) == ("roll", False)


@pytest.mark.slow
def test_the_sliders_change_each_running_pipeline_that_supports_them(open_window):
    sound = chord("C4", 60) + chord("F#4", 60, gain=0.03)
    window = open_window(save("a.wav", sound), "--sensitivity", 0.6, "--min-note", 50)
    until(lambda: lit_keys(window) == {60, 66})
    sliders, session = window.bar.sliders, window.controller.session
    assert (sliders.sensitivity.value(), sliders.min_note.value()) == (60, 50)
    sliders.gate.setValue(-25)
    until(lambda: lit_keys(window) == {60} and "Gate" in footer(window))
    sliders.popup(window.pos())
    # A click to the right of the handle moves it by one page step, from 0.6 to 0.7.
    QTest.mouseClick(sliders.sensitivity, Qt.MouseButton.LeftButton, pos=QPoint(225, 6))
    sliders.close()
    sliders.min_note.setValue(200)
    until(lambda: session.configs["main"].min_note_ms == 200)
    analyses = window.controller.histories.analyses.values()
    assert [analysis.config.settings["sensitivity"] for analysis in analyses] == [0.7, 0.7]
    window.panes.show_view("tuner")
    window.controller.choose(method="tuner")
    until(lambda: session.configs["main"].settings["method"] == "tuner")
    assert session.configs["tuner"].settings == {
        "method": "tuner",
        "needle": "quick",
        "gate_db": -25,
    }


@pytest.mark.parametrize(("flags", "is_enabled"), [([], True), (["--paper"], False)])
def test_the_sensitivity_slider_is_disabled_with_paper(open_window, triad, flags, is_enabled):
    window = open_window(triad, "--view", "roll", *flags)
    sliders = window.bar.sliders
    sliders.popup(window.pos())
    assert sliders.sensitivity.isEnabled() == is_enabled
    sliders.close()


def test_the_tuning_form_asks_for_sharps_only_when_they_are_chosen(open_window, long_triad):
    window = open_window(long_triad, "--view", "roll")
    for choice, flats in ((None, None), ("sharps", False), ("to suit the key and the chord", None)):
        form = dialogs.tuning_form(window, window.controller, window.panes.restart)
        if choice:
            form.rows["Black keys"].setCurrentText(choice)
        form.accept()
        assert Store().preferences.tuning().flats is flats


def test_the_forms_use_german_note_names_without_changing_any_pitch(open_window):
    window = open_window(save("a.wav", silence(5)), "--view", "roll", "--root", "B")
    form = dialogs.tuning_form(window, window.controller, window.panes.restart)
    form.rows["Note names"].setCurrentText("german")
    assert form.rows["Root"].currentText() == "H"
    form.rows["Root"].clearEditText()
    QTest.keyClicks(form.rows["Root"], "E")
    assert form.rows["Root"].currentText() == "E"  # not auto-completed to the Es listed before it
    form.rows["Root"].setCurrentText("h")
    form.rows["Instrument in"].setCurrentText("b")
    form.rows["Strings"].setCurrentText("Es2 B2 H3")
    form.accept()
    kept = Store().preferences
    assert (kept.root, kept.tuning().written(60), kept.strings()) == ("B", 62, [39, 46, 59])
    form = dialogs.ranges_form(window, window.controller)
    form.rows["Lower voice"].setCurrentText("B1-H3")
    form.rows["Upper voice"].setCurrentText("261,6 Hz - 2 kHz")
    form.accept()
    assert window.controller.choices.ranges == ("Bb1-B3", "261,6 Hz - 2 kHz")


def test_the_tuning_form_takes_a_keyboard_map_and_shows_a_scales_warning(open_window, tmp_path):
    window = open_window(save("a.wav", silence(5)), "--view", "roll", "--a4", "415")
    (tmp_path / "a.kbm").write_text("0\n0\n127\n60\n69\n432.0\n0\n")
    (tmp_path / "a.scl").write_text("Cents?\n2\n702\n2/1\n")
    for field, text, a4_hz in (("Keyboard map", "a.kbm", 432), ("Keyboard map", "None", 415)):
        form = dialogs.tuning_form(window, window.controller, window.panes.restart)
        form.rows[field].setCurrentText(text)
        assert form.rows["A4"].isEnabled() == (a4_hz == 415)
        form.accept()
        assert window.controller.tuning.hz(69) == pytest.approx(a4_hz)
        assert Store().preferences.tuning().hz(69) == pytest.approx(a4_hz)
    window.controller.set_preferences(temperament="a.scl")
    until(lambda: "702.0" in footer(window))


def test_warnings_reach_the_monitor_and_the_other_views(open_window):
    window = open_window(save("a.wav", np.clip(hum(220, 30, 2), -1, 1)), "--view", "monitor")
    until(lambda: rows_with(window.panes.shown, palette.CLIP, 80))
    window.panes.show_view("roll")
    until(lambda: "Clipping" in footer(window))


def test_the_window_redraws_less_often_in_silence(open_window, server):
    window = open_window("--view", "roll")
    until(lambda: window.controller.transport.now_s > 1)
    assert window.frame_rate.summary()["drawn_frames"] < 3
    until(lambda: window.timer.interval() > 50)


def test_after_a_bad_file_the_window_gives_advice_and_accepts_a_drop(open_window, long_triad):
    window = open_window("missing.wav", "--view", "roll")
    until(lambda: "missing.wav" in footer(window) and "press O" in footer(window))
    data, none = QMimeData(), Qt.KeyboardModifier.NoModifier
    data.setUrls([QUrl.fromLocalFile(long_triad)])
    window.dropEvent(
        QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, none)
    )
    until(lambda: lit_keys(window) == {60, 64, 67} and "missing" not in footer(window))


@pytest.mark.slow
def test_without_a_microphone_the_window_plays_the_demo_and_says_so(open_window):
    window = open_window("--view", "roll")
    until(lambda: "No microphone" in footer(window) and lit_keys(window))
    assert window.controller.state.phase is Phase.RUNNING
    assert "Demo" in window.bar.inputs.currentText()


def test_a_file_and_the_reference_tone_are_played_aloud(server, long_triad):
    """The sound server routes its output to its input, so the test can analyse what is played."""
    program = f"""
import polypitch
from pathlib import Path
from polypitch.devices.player import Player
from polypitch.files.decoded_file import DecodedFile
from polypitch.devices.reference_tone import ReferenceTone
with polypitch.listen() as live:
    tone = ReferenceTone(polypitch.Tuning(a4_hz=415))
    next(f for f in live if [round(p.hz, 1) for p in f.pitches] == [415])
    tone.close()
    Player("", DecodedFile(Path({str(long_triad)!r})), audible=True).open().start()
    next(f for f in live if sorted(round(p.hz) for p in f.pitches) == [262, 330, 392])
"""
    assert run("-c", program, program=GUI[:1]).returncode == 0


@pytest.mark.parametrize(
    ("words", "cause"), [("--view x", "monitor"), ("--hop 1", "5 to 93"), ("", "no display")]
)
@pytest.mark.slow
def test_a_startup_error_is_reported_in_one_line(words, cause):
    if cause == "no display" and sys.platform != "linux":
        pytest.skip("only on Linux can the environment hide the display")
    environment = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and "QT_" not in k}
    assert_refused(run(*words.split(), program=GUI, env=environment), cause)
