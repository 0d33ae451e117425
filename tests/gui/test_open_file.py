"""Inspecting, looping and exporting a file or the live history, with the mouse and keys.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog, QLabel, QLineEdit, QMenu, QMessageBox

from polypitch.devices.inputs import Device
from polypitch.dsp.synth import tone
from polypitch.outputs import palette
from polypitch_gui.key_sheet import KeySheet
from polypitch_gui.views.plots.pane import OVERVIEW_PX
from support.processes import run
from support.signals import RATE, chord, hz, save, silence
from support.videos import sine_input, video
from support.window_driver import (
    LEFT_BUTTON,
    Key,
    analyzed,
    answer,
    choose,
    choose_file,
    click,
    dialog,
    drag,
    drawn_keys,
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

pytestmark = pytest.mark.slow


def has_settled(plot):
    return (plot.low, plot.high) == plot._target_range


@pytest.fixture
def piece():
    """Return a file with chords at 0 and 6 s, and an A4 that is 20 cents sharp from 12 to 14 s."""
    parts = (
        chord("C4 E4 G4", 6),
        chord("A3 C4 E4", 6),
        0.1 * tone(hz("A4", cents=20), 2, RATE),
        silence(1),
    )
    return save("piece.wav", np.concatenate(parts))


@pytest.fixture
def window(open_window, piece):
    """Return a window in which `piece` is paused, fully analysed and drawn."""
    window = open_window(piece, "--view", "roll")
    until(lambda: window.controller.state.is_file)
    click(window.bar.buttons["play"])
    analyzed(window)
    until(lambda: 69 in drawn_keys(window) and has_settled(plots(window).roll))
    return window


def test_a_whole_file_is_shown_and_a_note_can_be_hovered_and_clicked(window):
    pane, tuning = plots(window), window.controller.tuning
    assert [each.name(tuning) for each in pane.chords.chords["chord"]] == ["C", "Am"]
    assert pane.roll.viewRange()[0] == pane.axis.range == pytest.approx([0, 15])
    at = point_in(window, pane.roll, 13, 69)
    QTest.mouseMove(pane.view.viewport(), at)
    until(pane.roll.label.isVisible)
    name, cents, _, frequency, _, length, _ = pane.roll.label.toPlainText().split()
    assert (name, cents) == ("A4", "+20")
    # 445.1 Hz is 20 cents above A4, and the note lasts 2 s.
    assert (float(frequency), float(length)) == pytest.approx((445.1, 2), abs=0.15)
    QTest.mouseClick(pane.view.viewport(), LEFT_BUTTON, pos=at)
    until(lambda: lit_keys(window) == {69})
    assert pane.roll.playhead.value() == pytest.approx(13, abs=0.03)
    QTest.mouseClick(pane.view.viewport(), LEFT_BUTTON, pos=point_in(window, pane.overview, 8))
    until(lambda: lit_keys(window) == {57, 60, 64})
    assert "Paused" in footer(window)


def test_a_span_is_selected_looped_and_exported(window):
    pane, below = plots(window), QPoint(0, plots(window).height() - 10)
    drag(
        window, *(QPoint(point_in(window, pane.roll, at_s).x(), 0) + below for at_s in (11.7, 12.4))
    )
    assert timeline(window).selection_s == pytest.approx((11.7, 12.4), abs=0.03)
    edge = QPoint(point_in(window, pane.roll, 12.4).x(), 0) + below
    for start, end in ((edge, edge + QPoint(60, 0)), (edge + QPoint(60, 0), edge)):
        drag(window, start, end)
    assert timeline(window).selection_s == pytest.approx((11.7, 12.4), abs=0.03)
    click(window.bar.buttons["loop"])
    click(window.bar.buttons["play"])
    for keys in ({69}, {57, 60, 64}, {69}):
        until(lambda keys=keys: lit_keys(window) == keys)
    assert 11.6 < window.controller.selector.player.position_s < 12.5
    click(window.bar.buttons["export"])
    choose_file(window, "part", "Notes")
    until(lambda: "Saved" in footer(window))
    rows = list(csv.DictReader(Path("part.notes.csv").read_text().splitlines()))
    spans = {row["note"]: (float(row["start"]), float(row["end"])) for row in rows}
    assert spans.keys() == {"A3", "C4", "E4", "A4"}
    # Exported times count from the selection's start at 11.7 s. The A4 begins at 12 s.
    assert (*spans["A3"], *spans["A4"]) == pytest.approx((0, 0.3, 0.3, 0.7), abs=0.09)
    click(window.footer.selection)
    until(lambda: not window.controller.transport.looping)


def test_a_click_outside_the_loop_ends_it_and_one_inside_does_not(window):
    transport, pane, loop = window.controller.transport, plots(window), window.bar.buttons["loop"]
    timeline(window).select(7, 9)
    for clicked_s, is_looping in ((8, True), (3, False), (13, False)):
        if not loop.isChecked():
            click(loop)
        at = point_in(window, pane.roll, clicked_s, 62)
        QTest.mouseClick(pane.view.viewport(), LEFT_BUTTON, pos=at)
        until(lambda at_s=clicked_s: abs(pane.roll.playhead.value() - at_s) < 0.05)
        window.commands.refresh()
        assert loop.isChecked() == is_looping
    transport.pause(False)
    until(lambda: timeline(window).head_s > 13.1 and lit_keys(window) == {69})


def test_zooming_and_dragging_move_the_linked_plots_and_the_overviews_frame(window):
    pane = plots(window)
    press(window, Key.Key_1)
    for _ in range(3):
        press(window, Key.Key_Plus)
    # The file lasts 15 s, and each press zooms in by 1.4.
    until(lambda: timeline(window).span_s == pytest.approx(15 / 1.4**3, abs=1e-9))
    left_s = timeline(window).left_s
    drag(window, point_in(window, pane.roll, 4, 62), point_in(window, pane.roll, 2, 62))
    until(lambda: pane.duet.viewRange()[0][0] == pytest.approx(left_s + 2, abs=0.05))
    assert pane.overview.frame.getRegion() == pytest.approx(pane.roll.viewRange()[0], abs=0.01)
    drag(window, point_in(window, pane.overview, 4), point_in(window, pane.overview, 9))
    # The two drags have moved the view by 2 s and by 5 s.
    until(lambda: pane.roll.viewRange()[0][0] == pytest.approx(left_s + 7, abs=0.05))


def test_an_export_matches_analyze_and_asks_before_replacing_a_file(window, piece):
    Path("out.lab").write_text("mine")
    click(window.bar.buttons["export"])
    choose_file(window, "out", "Chords")
    assert Path("out.lab").read_text() == "mine"
    answer(window, "Replace")
    until(lambda: "Saved" in footer(window))
    assert Path("out.lab").read_text() == run("analyze", piece, "--format", "chords").stdout
    click(window.bar.buttons["export"])
    choose_file(window, piece)
    until(lambda: "never replaced" in footer(window))


def test_an_export_asks_only_once_if_the_file_dialog_asks_as_on_macos(
    open_window, triad, monkeypatch
):
    window = analyzed(open_window(triad, "--view", "roll"))
    monkeypatch.setattr("polypitch_gui.files.DIALOG_CONFIRMS", True)
    Path("out.lab").write_text("mine")
    click(window.bar.buttons["export"])
    choose_file(window, "out", "Chords")  # the dialog cannot ask about a name that lacks its suffix
    answer(window, "Cancel")
    assert Path("out.lab").read_text() == "mine"
    click(window.bar.buttons["export"])
    file_dialog = dialog(window, QFileDialog)
    file_dialog.findChild(QLineEdit, "fileNameEdit").setText(str(Path("out.lab").absolute()))
    QTimer.singleShot(0, lambda: answer(window, "Yes"))  # the dialog's own question blocks
    file_dialog.accept()
    assert not any(box.isVisible() for box in window.findChildren(QMessageBox))
    until(lambda: "Saved" in footer(window))
    assert Path("out.lab").read_text() != "mine"


def test_another_audio_track_can_be_chosen_and_ffmpeg_reads_it(open_window):
    video("a.mkv", sine_input(330), sine_input(440), options="-metadata:s:a:1 title=R&B")
    window = open_window("a.mkv", "--view", "roll")
    until(lambda: drawn_keys(window) == {64} and "2 audio tracks" in footer(window))
    menu = next(each for each in window.findChildren(QMenu) if each.title() == "Audio track")
    assert menu.isEnabled()
    pick(menu, "Track 2 (R&&B)")
    until(lambda: drawn_keys(window) == {69} and "audio tracks" not in footer(window))
    window = open_window("a.mkv", "--view", "roll", "--audio-track", 3)
    until(lambda: "3 does not exist" in footer(window))


def test_on_macos_the_list_of_inputs_leads_back_to_the_default(open_window, monkeypatch):
    built_in = Device(0, "Built-in", "Core Audio", 1, RATE, default=True, given_name="Built-in")
    monkeypatch.setattr("polypitch_gui.model.source_selector.list_inputs", lambda: [built_in])
    window = open_window("--demo", "--device", "Built-in")
    choose(window.bar.inputs, "Follow the default input")
    assert window.controller.preferences.device is None
    assert window.controller.selector.source.name == "the default input"


def test_a_change_of_method_redraws_the_file(window):
    pick(window.bar.methods, "One voice")
    until(lambda: not drawn_keys(window))
    analyzed(window)
    until(lambda: 69 in drawn_keys(window))
    assert len(window.controller.histories.of("main").notes_between(3, 3)) <= 1


def test_a_long_file_is_drawn_when_zoomed_out(open_window):
    sound = np.r_[silence(80, 8000), chord("A4", 10, 8000), silence(10, 8000)]
    window = analyzed(open_window(save("a.wav", sound, 8000), "--view", "roll"))
    press(window, Key.Key_0)
    roll = plots(window).roll
    until(lambda: timeline(window).span_s == 100 and drawn_keys(window) and has_settled(roll))
    at = point_in(window, roll, 85, 69)
    in_overview, *_, in_roll = rows_with(plots(window), palette.NOTE, at.x())
    assert in_overview < OVERVIEW_PX
    assert in_roll == pytest.approx(at.y() + roll.row_px / 2, abs=2)


def test_a_paused_file_shows_only_what_is_under_the_playhead_spelt_as_its_chord(open_window):
    window = open_window(save("a.wav", np.r_[chord("Eb3 G3 Bb3", 1), chord("D3 B4"), silence(2)]))
    until(lambda: window.controller.state.is_file)
    click(window.bar.buttons["play"])
    pane = plots(analyzed(window))
    window.controller.transport.seek(0.5)
    until(lambda: {name for _, name in pane.roll.side_panel.lit.values()} == {"E♭3", "G3", "B♭3"})
    until(lambda: pane.duet.is_crowded)
    window.controller.transport.seek(1.6)
    until(lambda: pane.duet.readings[0][0] == "D3")
    window.controller.transport.seek(2.25)
    until(lambda: [name for name, *_ in pane.duet.readings] == ["–", "–"])


def test_what_was_just_played_is_exported(open_window):
    window = open_window("--demo", "--view", "roll")
    until(lambda: window.controller.session.time_s > 1.5)
    for name in ("played.png", "played.lab"):
        press(window, Key.Key_E, control=True)
        choose_file(window, name)
        until(lambda name=name: f'{name}".' in footer(window))
    assert Image.open("played.png").height == 800
    assert "G:maj" in Path("played.lab").read_text()


def test_the_intonation_view_reports_the_file_or_the_selection(window):
    press(window, Key.Key_7)
    pane = window.panes.shown
    until(lambda: pane.rows)
    cents = {row.name: row.cents for row in pane.rows}
    assert cents == pytest.approx({"A3": 0, "C4": 0, "E4": 0, "G4": 0, "A4": 20}, abs=2)
    # The mark of the sharp A4 is at +20 cents, which is 0.494 of the way across the table.
    # The table starts at 0.01 of the pane's width, and its rows span 0.9702 of that width.
    assert rows_with(pane, palette.VOICES[1], round(pane.width() * (0.01 + 0.9702 * 0.494)))
    timeline(window).select(12.5, 14)
    until(lambda: [row.name for row in pane.rows] == ["A4"])


def test_the_buttons_name_their_keys_and_f1_lists_all(open_window, triad):
    window = open_window(triad, "--view", "roll")
    keys = {"open": "O", "play": "Space", "record": "Ctrl+R", "midi": "Ctrl+M", "tuning": "T"}
    for name, key in keys.items():
        assert window.bar.buttons[name].isVisible()
        assert window.bar.buttons[name].toolTip().endswith(f"({key})")
    assert not window.windowIcon().isNull()
    press(window, Key.Key_F1)
    listed = {
        k for label in dialog(window, KeySheet).findChildren(QLabel) for k in label.text().split()
    }
    assert {key.toString() for action in window.actions() for key in action.shortcuts()} <= listed
