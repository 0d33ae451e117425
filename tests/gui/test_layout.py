"""The window's size and full screen, its tabs and controls, and its entry in the desktop's menu."""

import configparser
import json
import sys

import pytest
from PySide6.QtCore import QRect
from PySide6.QtGui import QScreen
from PySide6.QtWidgets import QAbstractButton, QDialog, QDialogButtonBox

from polypitch.config.preferences import Store
from polypitch_gui.form import Form
from support.window_driver import Key, click, click_tab, dialog, footer, pick, press, until


def set_screen(monkeypatch, width, height):
    monkeypatch.setattr(QScreen, "availableGeometry", lambda _: QRect(0, 0, width, height))
    return QRect(0, 0, width, height)


def controls(window):
    """Return the place of each visible button in the toolbar's second row, by its label."""
    row = window.bar.buttons["open"].parent()
    return {b.text(): b.geometry() for b in row.findChildren(QAbstractButton) if b.isVisible()}


def test_the_window_and_its_dialogs_fit_a_small_screen(open_window, triad, monkeypatch):
    screen = set_screen(monkeypatch, 683, 384)
    window = open_window(triad, "--view", "roll", size=None)
    assert window.isMaximized()
    assert screen.contains(QRect(screen.topLeft(), window.normalGeometry().size()))
    for key in (Key.Key_T, Key.Key_F1, Key.Key_W, Key.Key_O):
        press(window, key)
        opened = dialog(window, QDialog)
        assert screen.contains(opened.frameGeometry()), opened.windowTitle()
        for buttons in opened.findChildren(QDialogButtonBox):
            assert opened.rect().contains(buttons.geometry())
        opened.close()


@pytest.mark.slow
def test_a_changed_size_is_remembered_and_bounded_by_the_screen(open_window, triad, monkeypatch):
    set_screen(monkeypatch, 1920, 1080)
    open_window(triad, "--view", "roll", size="700x500").close()
    assert Store().preferences.window_size is None
    window = open_window(triad, "--view", "roll", size=None)
    window.resize(900, 1000)
    press(window, Key.Key_S)  # quitting from the stage must not store the screen's size
    window.close()
    assert Store().preferences.window_size == "900x1000"
    set_screen(monkeypatch, 1366, 768)
    window = open_window(triad, "--view", "roll", size=None)
    assert window.width() == 900 and 700 < window.height() < 748


def test_a_chosen_full_screen_outlasts_changes_of_view(open_window, triad):
    window = open_window(triad, "--view", "roll")
    click(window.bar.buttons["full_screen"])
    for tab in ("Tuner", "Stage"):
        click_tab(window, tab)
        assert window.isFullScreen()
    press(window, Key.Key_Escape)
    assert (window.panes.view, window.isFullScreen()) == ("tuner", True)
    press(window, Key.Key_Escape)
    assert not window.isFullScreen()


def test_each_view_shows_its_own_controls_in_fixed_places(open_window, server):
    window = open_window("--view", "roll", size="900x480")
    in_roll = controls(window)
    for tab, labels in (
        ("Monitor", ["Open", "Pause", "Record"]),
        ("Piano", ["Open", "Record", "Tuning"]),
        ("Tuner", ["Open", "Pause", "Record", "Tuning", "Phones"]),
    ):
        click_tab(window, tab)
        assert sorted(controls(window).items()) == sorted((k, in_roll[k]) for k in labels)
    click_tab(window, "Roll")
    assert window.panes.view == "roll"
    click(window.bar.buttons["play"])
    until(lambda: "Play" in controls(window))
    assert list(controls(window).values()) == list(in_roll.values())
    window.resize(640, 320)
    until(lambda: max(place.right() for place in controls(window).values()) < 640)


def test_the_rolls_check_boxes_are_stored_and_do_not_retune(open_window, triad):
    window = open_window(triad, "--view", "roll")
    boxes, tuning = window.bar.check_boxes, window.controller.tuning
    click(boxes["backdrop"])
    assert Store().preferences.backdrop and window.controller.tuning is tuning
    press(window, Key.Key_K)
    assert not boxes["backdrop"].isChecked()
    assert "backdrop" not in json.loads(Store().path.read_text())
    click(boxes["duet_tracks"])
    assert (Store().preferences.view, boxes["duet_tracks"].isChecked()) == ("both", True)
    click_tab(window, "Duet")
    assert not boxes["backdrop"].isVisible()


def test_the_papers_methods_and_the_instruments_are_listed_readably(open_window, triad):
    window = open_window(triad, "--view", "roll", "--instrument", "half down")
    press(window, Key.Key_T)
    form = dialog(window, Form)
    assert form.rows["Strings"].currentText() == "Guitar, half a step down"
    form.rows["Strings"].setCurrentText("Bass guitar, 5 strings")
    form.accept()
    assert Store().preferences.instrument == "bass-5"
    pick(window.bar.methods, "For comparing papers", "Chords, simplest (direct)")
    until(lambda: window.bar.method_button.text() == "Chords, simplest")


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are Linux's")
@pytest.mark.slow
def test_the_menu_adds_and_removes_a_desktop_entry(open_window, triad, tmp_path, monkeypatch):
    window, entry = open_window(triad, "--view", "tuner"), configparser.RawConfigParser()
    until(lambda: window.controller.state.is_file)
    path = tmp_path / "data/applications/polypitch.desktop"
    with monkeypatch.context() as patch:
        patch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
        patch.setattr(sys, "executable", "/my $5%/python")
        pick(window.bar.menu, "List among the applications")
        entry.read(path)
        fields = entry["Desktop Entry"]
        assert fields["Exec"] == r'"/my \\$5%%/python" -P -m polypitch_gui %f'
        assert (tmp_path / fields["Icon"]).read_bytes().startswith(b"\x89PNG")
        pick(window.bar.menu, "List among the applications")
    assert not path.exists()


@pytest.mark.slow
def test_the_pause_button_starts_with_the_icon_that_it_has_after_resuming(open_window):
    window = open_window("--demo", "--view", "roll")
    pause, icons = window.bar.buttons["play"], []
    for label in ("Pause", "Play", "Pause"):
        until(lambda label=label: pause.text() == label)
        icons.append(pause.icon().pixmap(16).toImage())
        click(pause)
    assert icons[0] == icons[2] != icons[1]


def test_the_footer_shows_that_low_latency_is_on(open_window):
    window = open_window("--demo", "--view", "roll", "--low-latency")
    until(lambda: "Low latency" in footer(window))
    press(window, Key.Key_L)
    until(lambda: "Low latency" not in footer(window))
