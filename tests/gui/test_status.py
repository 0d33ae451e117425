"""The window's status is accurate, and it never discards work without asking.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import math
import os
import re
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QMessageBox

from polypitch.config.preferences import Store
from polypitch.dsp import jit
from polypitch.live import background
from polypitch_gui import theme
from polypitch_gui.form import Dialog, Form
from polypitch_gui.model.state import Phase
from polypitch_gui.views import VIEWS
from support.signals import chord, hum, save, silence
from support.window_driver import (
    LEFT_BUTTON,
    Key,
    answer,
    choose_file,
    click,
    click_tab,
    dialog,
    drawn_keys,
    footer,
    lit_keys,
    pick,
    plots,
    press,
    texts,
    timeline,
    until,
)


def note_starts(path):
    """Return the key and the start time, in seconds, of each note in a MIDI file."""
    times_s = np.cumsum([message.time for message in mido.MidiFile(path)])
    played = zip(mido.MidiFile(path), times_s, strict=True)
    return [(m.note, at_s) for m, at_s in played if m.type == "note_on" and m.velocity]


def test_compiling_the_duet_delays_neither_the_roll_nor_the_recording(
    open_window, server, long_triad, tmp_path, monkeypatch
):
    workers = []

    class TrackedWorker(background.Worker):
        def __init__(self):
            super().__init__()
            workers.append(self)

    def uncached():
        raise jit.NotCached

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    monkeypatch.setattr(jit, "from_cache_only", uncached)  # the duet may already be loaded
    monkeypatch.setattr(background, "Worker", TrackedWorker)
    server.play(long_triad)
    window = open_window("--record", "take.wav")
    try:
        until(lambda: lit_keys(window) == {60, 64, 67} and "● REC 0:01" in footer(window))
        assert any(text.startswith("Getting ready") for text in texts(plots(window)))
        click_tab(window, "Tuner")  # which has nothing to compile
        until(lambda: "tuner" in window.controller.state.latency_s)
        assert not window.controller.state.compiling
        assert soundfile.info("take.wav").duration > 0.5
    finally:
        for worker in workers:
            worker.kill()


def test_the_rec_badge_is_not_lit_while_paused(open_window, long_triad):
    window = open_window(long_triad, "--view", "roll", "--record", "take.wav")
    until(lambda: "● REC" in footer(window))
    click(window.bar.buttons["play"])
    until(lambda: "REC: waiting" in footer(window) and "●" not in footer(window))


@pytest.mark.parametrize("key", [Key.Key_R, Key.Key_4])
def test_getting_ready_ends_even_on_a_silent_input(open_window, server, key, monkeypatch):
    hints, draw_text = [""], theme.draw_text

    def draw_and_log(painter, box, text, *args, **kwargs):
        if text.startswith(("Play", "Getting ready", "Opening")):
            hints.append(text)
        draw_text(painter, box, text, *args, **kwargs)

    monkeypatch.setattr(theme, "draw_text", draw_and_log)
    monkeypatch.setattr("polypitch.monitor.levels.NO_SIGNAL_S", math.inf)  # it would hide the hint
    window = open_window("--view", "roll")
    controller, first = window.controller, window.controller.session
    until(lambda: hints[-1].startswith("Play or sing"))
    press(window, key)
    until(lambda: controller.session is not first or window.panes.view == "tuner")
    start_s = 0 if controller.session is first else first.time_s
    until(lambda: controller.session.time_s > start_s + 0.3)
    until(lambda: controller.state.phase is Phase.RUNNING and not controller.state.task)
    until(lambda: hints[-1].startswith("Play or sing" if key == Key.Key_R else "Play one note"))


@pytest.mark.slow
def test_a_recording_and_a_saved_analysis_stay_aligned_across_two_files(open_window):
    first = save("a.wav", chord("A3", 30))
    second = save("b.wav", np.r_[silence(0.3), chord("E5", 30)])
    window = open_window(first, "--view", "roll")
    until(lambda: window.controller.session.time_s > 1)
    window.commands.named["record_as"].trigger()
    choose_file(window, "take.wav")
    until(lambda: window.controller.outputs.recorder.seconds > 0.4)
    press(window, Key.Key_S, control=True)
    choose_file(window, "take", "MIDI")
    until(lambda: "Saving take.mid" in footer(window))
    click(window.bar.buttons["open"])
    choose_file(window, second)
    until(lambda: lit_keys(window) == {76} and timeline(window).head_s > 0.6)
    press(window, Key.Key_S, control=True)
    click(window.bar.buttons["record"])
    until(lambda: "Saving" not in footer(window))
    sound, rate = soundfile.read("take.wav")
    # The second piece begins where the last run of 500 silent samples ends.
    silent_starts = np.flatnonzero(np.convolve(sound != 0, np.ones(500), "valid") == 0)
    second_s = (silent_starts[-1] + 500) / rate
    (low, low_s), (high, high_s) = note_starts("take.mid")
    assert (low, low_s, high) == (57, 0, 76)
    assert high_s == pytest.approx(second_s, abs=0.05)


@pytest.mark.slow
def test_a_saved_analysis_counts_time_from_the_start_of_saving(open_window):
    window = open_window(save("a.wav", np.r_[silence(2), chord("A3", 30)]), "--view", "roll")
    until(lambda: window.controller.session.time_s > 0.5)
    press(window, Key.Key_S, control=True)
    choose_file(window, "late.mid")
    began_s = window.controller.session.time_s
    until(lambda: window.controller.session.time_s > max(began_s, 2) + 0.5)
    press(window, Key.Key_S, control=True)
    assert note_starts("late.mid") == [(57, pytest.approx(max(2 - began_s, 0), abs=0.15))]


@pytest.mark.parametrize("choice", [None, "Do not quit", "Quit now"])
@pytest.mark.slow
def test_quitting_during_an_export_waits_or_asks(open_window, choice):
    os.mkfifo("slow.wav")
    wav = Path(save("a.wav", chord("A3", 4))).read_bytes()
    window = open_window("slow.wav", "--view", "roll")
    with open("slow.wav", "wb", buffering=0) as pipe:
        # Hold back the end of the file, so that the export cannot finish.
        pipe.write(wav[:-1000])
        until(lambda: window.controller.state.is_file)
        click(window.bar.buttons["export"])
        choose_file(window, "a.mid")
        until(lambda: "Exporting a.mid" in footer(window))
        press(window, Key.Key_Q, control=True)
        assert "export is not finished" in dialog(window, QMessageBox).text()
        if choice:
            answer(window, choice)
        if choice == "Quit now":
            until(lambda: not window.isVisible())
            window.controller.close()
            assert not list(Path().glob("*.mid")) + list(Path().glob(".*.part"))
            return
        assert window.isVisible()
        pipe.write(wav[-1000:])
    until(lambda: not window.controller.histories.exports)
    assert [key for key, _ in note_starts("a.mid")] == [57]
    assert window.isVisible() == bool(choice)


def test_a_remembered_transposition_shows_in_every_view(open_window, long_triad):
    store = Store()
    store.save(store.preferences.changed(transpose="Bb"))
    window = open_window(long_triad)
    for name in VIEWS:
        window.panes.show_view(name)
        window.tick()
        assert "written +2" in footer(window), name
    click(window.footer.tuning)
    form = dialog(window, Form)
    form.rows["Instrument in"].setCurrentText("C")
    form.accept()
    until(lambda: not window.footer.tuning.isVisible())


@pytest.mark.parametrize(
    ("typed", "a4_hz", "message"),
    [("442,5", 442.5, "442.5"), ("44", 440, "380"), ("x", 440, '"x"')],
)
def test_the_tuners_a4_field_accepts_a_decimal_comma_and_explains_errors(
    open_window, triad, typed, a4_hz, message
):
    window = open_window(triad, "--view", "tuner")
    until(lambda: window.controller.state.is_file)
    field = window.panes.shown.header.a4
    field.lineEdit().selectAll()
    QTest.keyClicks(field.lineEdit(), typed)
    QTest.keyClick(field.lineEdit(), Key.Key_Return)
    until(lambda: message in footer(window))
    assert (window.controller.tuning.a4_hz, field.currentText()) == (a4_hz, f"{a4_hz} Hz")


def test_recording_to_an_existing_name_picks_a_new_one(open_window, long_triad):
    window = open_window(long_triad, "--view", "roll")
    Path("take.wav").write_text("mine")
    window.commands.named["record_as"].trigger()
    choose_file(window, "take.wav")
    until(lambda: "● REC" in footer(window) and "take-2.wav" in footer(window))
    assert not window.findChildren(QMessageBox)
    assert Path("take.wav").read_text() == "mine"


def test_record_starts_at_once_under_a_dated_name_and_says_where(open_window, long_triad, tmp_path):
    window = open_window(long_triad, "--view", "roll")
    until(lambda: lit_keys(window))
    click(window.bar.buttons["record"])
    until(lambda: "● REC" in footer(window))
    (path,) = (tmp_path / "Music/polypitch").iterdir()
    assert re.fullmatch(r"take-\d{4}-\d\d-\d\d-\d{6}\.wav", path.name)
    assert f'Recording into "{path}".' in footer(window)
    click(window.bar.buttons["record"])
    until(lambda: f'Saved "{path}".' in footer(window))
    assert soundfile.read(path)[0].any()


def test_the_default_view_opens_with_one_message(open_window, server, monkeypatch):
    monkeypatch.setattr("polypitch.monitor.levels.NO_SIGNAL_S", math.inf)
    window = open_window()
    until(lambda: window.controller.state.phase is Phase.RUNNING)
    sentences = [text for text in texts(plots(window)) if str(text).endswith(".")]
    assert sentences == ["Play or sing. Every note that sounds appears here."]
    assert not footer(window).strip(" |")


@pytest.mark.parametrize("view", ["roll", "tuner", "intonation"])
def test_no_signal_takes_the_place_of_an_empty_views_hint(open_window, server, monkeypatch, view):
    def hints():
        return [text for text in texts(window.panes.shown) if str(text).startswith("Play")]

    monkeypatch.setattr("polypitch.monitor.levels.NO_SIGNAL_S", math.inf)
    window = open_window("--view", view)
    until(hints)
    monkeypatch.setattr("polypitch.monitor.levels.NO_SIGNAL_S", 0.2)
    until(lambda: "No signal" in footer(window))
    assert not hints()


def test_the_tuner_still_says_what_to_play_over_mains_hum(open_window, server):
    server.play(save("hum.wav", hum(50, 40, 0.003)))
    window = open_window("--view", "tuner")
    until(lambda: "Mains hum" in footer(window))
    until(lambda: any(str(text).startswith("Play") for text in texts(window.panes.shown)))


@pytest.mark.slow
def test_the_footer_shows_the_most_urgent_message_and_counts_the_others(open_window):
    window = open_window("--view", "roll")
    until(lambda: "No microphone" in footer(window))
    assert not window.footer.more.isVisible()
    window.controller.notify("<b>The disk is full.")
    until(lambda: window.footer.messages.text() == "<b>The disk is full.")
    assert window.footer.more.text() == "1 more"
    click(window.footer.more)
    assert "No microphone" in dialog(window, Dialog).findChild(QLabel).text()


def test_pausing_a_live_input_holds_only_the_view_in_which_it_was_paused(
    open_window, server, long_triad
):
    server.play(long_triad)
    window = open_window("--view", "roll")
    until(lambda: lit_keys(window))
    click(window.bar.buttons["play"])
    until(lambda: "Paused" in footer(window))
    click_tab(window, "Tuner")
    until(lambda: "Paused" not in footer(window) and window.panes.shown.readout.reading)
    click_tab(window, "Piano")  # which cannot hold its picture
    press(window, Key.Key_Space)
    assert not (window.controller.transport.paused or window.bar.buttons["play"].isVisible())


def test_a_warning_covers_no_part_of_the_view(open_window):
    window = open_window(
        save("a.wav", np.clip(hum(220, seconds=30, level=2), -1, 1)), "--view", "roll"
    )
    until(lambda: "Clipping" in footer(window))
    assert not window.footer.geometry().intersects(window.panes.geometry())


def test_the_mouse_enters_and_leaves_the_stage(open_window, long_triad):
    window = open_window(long_triad, "--view", "roll")
    ways_to_leave = (
        lambda: QTest.mouseDClick(window.panes.shown, LEFT_BUTTON),
        lambda: click(window.footer.leave),
    )
    for leave in ways_to_leave:
        click_tab(window, "Stage")
        assert window.isFullScreen()
        leave()
        assert (window.panes.view, window.isFullScreen()) == ("roll", False)


def test_scrolling_and_switching_views_neither_pause_nor_resume_a_file(open_window, long_triad):
    window = open_window(long_triad, "--view", "roll")
    until(lambda: lit_keys(window))
    player = window.controller.selector.player
    press(window, Key.Key_Right)
    until(lambda: timeline(window).left_s > 4)
    assert not player.paused
    press(window, Key.Key_Space)
    press(window, Key.Key_6)
    press(window, Key.Key_2)
    until(lambda: "Paused" in footer(window) and window.bar.buttons["play"].text() == "Play")
    assert player.paused
    click_tab(window, "Tuner")
    until(lambda: "The file is paused. Space plays it." in texts(window.panes.shown))


def test_the_roll_survives_a_restart_and_an_invalid_file(open_window, server, triad):
    window = open_window("--view", "roll")
    until(lambda: window.controller.state.latency_s)
    server.play(triad)
    until(lambda: drawn_keys(window) >= {60, 64, 67})
    Path("text.wav").write_text("no audio")
    press(window, Key.Key_O)
    choose_file(window, "text.wav")
    until(lambda: "is not audio" in footer(window))
    first = window.controller.session
    press(window, Key.Key_R)
    until(lambda: window.controller.session.time_s > first.time_s + 0.2)
    assert drawn_keys(window) >= {60, 64, 67}


@pytest.mark.slow
def test_a_change_of_method_is_marked_in_the_history_and_remembered(open_window):
    window = open_window("--demo", "--view", "roll")
    until(lambda: window.controller.session.time_s > 1 and lit_keys(window))
    pick(window.bar.methods, "Chords, most accurate")
    assert [label for _, label in window.controller.histories.marks] == ["Chords, least CPU"]
    assert open_window("--demo").controller.choices.method == "learned"
    assert open_window("--demo", "--hop", 10).controller.choices.method == "iterative"


def test_lost_audio_is_given_in_seconds(open_window, long_triad):
    window = open_window(long_triad, "--view", "roll")
    until(lambda: lit_keys(window))
    window.controller.session.stats.lost_samples = window.controller.session.stream.sample_rate // 2
    until(lambda: "0.50 s of audio lost" in footer(window))
