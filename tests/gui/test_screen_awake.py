"""The screen stays awake while the stage is shown, and no longer."""

import ctypes
import sys
import tempfile
import threading
import time
from pathlib import Path
from unittest.mock import Mock

import pytest

from polypitch.system import screen_awake
from polypitch.system.screen_awake import ScreenAwake
from support.desktop import (
    COOKIE,
    PORTAL,
    REQUEST_PATH,
    SCREEN_SAVER,
    Service,
    session_bus,
    x_server,
)
from support.processes import GUI, Running, wait_for
from support.window_driver import Key, press, until

REASON = "The stage view is shown"
SAVER_PATH = "/org/freedesktop/ScreenSaver"
INHIBIT = SAVER_PATH, "org.freedesktop.ScreenSaver.Inhibit", "ss", ("polypitch", REASON)
UNINHIBIT = SAVER_PATH, "org.freedesktop.ScreenSaver.UnInhibit", "u", (COOKIE,)


@pytest.fixture
def bus(isolated, monkeypatch):
    """Yield the address of a private session bus."""
    # Unlike `tmp_path`, this folder has a path that is short enough for a Unix socket.
    with tempfile.TemporaryDirectory() as folder, session_bus(Path(folder)) as address:
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", address)
        yield address


def test_on_linux_the_desktop_is_asked_only_while_the_stage_is_shown(bus, open_window, long_triad):
    saver, portal = Service(bus, SCREEN_SAVER), Service(bus, PORTAL)
    window = open_window(long_triad, "--view", "roll")
    press(window, Key.Key_S)
    until(lambda: saver.calls == [INHIBIT])
    press(window, Key.Key_Escape)
    until(lambda: saver.calls == [INHIBIT, UNINHIBIT])
    press(window, Key.Key_S)
    until(lambda: saver.calls == [INHIBIT, UNINHIBIT, INHIBIT])
    window.close()
    wait_for(lambda: saver.calls == [INHIBIT, UNINHIBIT] * 2)
    assert portal.calls == []


@pytest.mark.parametrize("saver", ["missing", "hanging"])
def test_on_linux_the_portal_replaces_a_missing_or_hanging_service(bus, monkeypatch, saver):
    monkeypatch.setattr(screen_awake, "DBUS_TIMEOUT_S", 1)
    portal, awake = Service(bus, PORTAL), ScreenAwake(is_x11=False)
    if saver == "hanging":
        Service(bus, SCREEN_SAVER, hangs=True)
    awake.set(True)
    method = "/org/freedesktop/portal/desktop", "org.freedesktop.portal.Inhibit.Inhibit", "sua{sv}"
    assert wait_for(lambda: portal.calls) == [(*method, ("", 8, {"reason": ("s", REASON)}))]
    awake.set(False)
    close = wait_for(lambda: portal.calls[1:])
    assert close == [(REQUEST_PATH, "org.freedesktop.portal.Request.Close", None, ())]


@pytest.mark.server
def test_on_linux_a_bare_x_server_stays_awake_until_the_window_is_killed(monkeypatch, long_triad):
    with x_server() as (display, is_blank):
        monkeypatch.setenv("DISPLAY", display)
        monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
        wait_for(is_blank)
        # An unattended run starts no compiler in the background.
        with Running(long_triad, "--view", "stage", "--seconds", 40, program=GUI):
            wait_for(lambda: not is_blank())
            for _ in range(15):  # for longer than the screen saver's timeout
                time.sleep(0.1)
                assert not is_blank()
        wait_for(is_blank)


def mocked(monkeypatch, platform):
    """Return a ScreenAwake for `platform`, and the mock that stands in for all its libraries."""
    library = Mock()
    monkeypatch.setattr(screen_awake, "ctypes", Mock(wraps=ctypes, CDLL=lambda _: library))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        return ScreenAwake(is_x11=False), library


def test_windows_has_its_execution_state_set_and_cleared_by_one_thread(monkeypatch):
    (awake, library), calls = mocked(monkeypatch, "win32"), []
    library.SetThreadExecutionState = lambda flags: calls.append(
        (flags.value, threading.current_thread())
    )
    awake.set(True)
    [(flags, thread)] = wait_for(lambda: calls)
    assert flags == 0x80000003
    awake.set(False)
    assert wait_for(lambda: calls[1:]) == [(0x80000000, thread)]


def test_macos_has_its_power_assertion_created_and_released(monkeypatch):
    (awake, library), strings, held = mocked(monkeypatch, "darwin"), {}, {}

    def create_string(allocator, text, encoding):
        strings[pointer := 2**40 + len(strings)] = text
        return pointer

    def create_assertion(kind, level, name, assertion):
        assertion._obj.value = 77
        held[77] = strings[kind.value], level
        return 0

    library.CFStringCreateWithCString = create_string
    library.IOPMAssertionCreateWithName = create_assertion
    library.IOPMAssertionRelease = lambda assertion: held.pop(assertion.value)
    awake.set(True)
    assert wait_for(lambda: held) == {77: (b"PreventUserIdleDisplaySleep", 255)}
    awake.set(False)
    wait_for(lambda: not held)
