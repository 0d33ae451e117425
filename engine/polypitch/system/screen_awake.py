"""Keeps the screen saver and the display's power saving from starting.

Each way of doing that is a function that holds its request until an event is set. It runs on a
daemon thread of its own, so a service that hangs delays neither the caller nor the other ways. No
setting is changed, and the system drops each request when the process ends, even by a crash.
"""

import contextlib
import ctypes
import socket
import sys
import threading
from collections.abc import Callable
from typing import Any

Hold = Callable[[threading.Event], None]

PROGRAM, REASON = "polypitch", "The stage view is shown"

# The flags of Windows' SetThreadExecutionState.
ES_CONTINUOUS, ES_SYSTEM_REQUIRED, ES_DISPLAY_REQUIRED = 0x80000000, 1, 2

CORE_FOUNDATION = "/System/Library/Frameworks/CoreFoundation.framework/CoreFoundation"
IOKIT = "/System/Library/Frameworks/IOKit.framework/IOKit"
CF_STRING_ENCODING_UTF8, IOPM_ASSERTION_LEVEL_ON = 0x08000100, 255

DBUS_TIMEOUT_S = 2.0
SCREEN_SAVER, PORTAL = "org.freedesktop.ScreenSaver", "org.freedesktop.portal"
# The portal's flag for the idle state. Some portals refuse a request that has any other flag too.
PORTAL_INHIBIT_IDLE = 8

X11_SCREEN_SAVER_RESET = 0
X11_RESET_INTERVAL_S = 0.25  # an X server's shortest timeout is 1 s


class ScreenAwake:
    """A switch that keeps the screen awake. It never blocks, and never raises."""

    def __init__(self, is_x11: bool) -> None:
        """`is_x11` says whether the program's window is on an X server."""
        self._released: threading.Event | None = None
        # A desktop's portal may accept a request and do nothing, so X11 is not only a fallback.
        on_unix: list[Hold] = [_hold_on_dbus, _hold_on_x11] if is_x11 else [_hold_on_dbus]
        by_platform: dict[str, list[Hold]] = {
            "win32": [_hold_on_windows],
            "darwin": [_hold_on_macos],
        }
        self._holds = by_platform.get(sys.platform, on_unix)

    def set(self, is_on: bool) -> None:
        """Begin or end keeping the screen awake. Repeating the present state does nothing."""
        if is_on and not self._released:
            self._released = threading.Event()
            for hold in self._holds:
                arguments = hold, self._released
                threading.Thread(None, _try_hold, "polypitch-awake", arguments, daemon=True).start()
        elif self._released and not is_on:
            self._released.set()
            self._released = None


def _try_hold(hold: Hold, released: threading.Event) -> None:
    # A missing library or session bus is normal, and jeepney reports it with errors of many types.
    with contextlib.suppress(Exception):
        hold(released)


def _hold_on_windows(released: threading.Event) -> None:
    """Set this thread's execution state, which Windows keeps for each thread."""
    set_state = ctypes.CDLL("kernel32").SetThreadExecutionState
    set_state(ctypes.c_uint32(ES_CONTINUOUS | ES_SYSTEM_REQUIRED | ES_DISPLAY_REQUIRED))
    released.wait()
    set_state(ctypes.c_uint32(ES_CONTINUOUS))


def _hold_on_macos(released: threading.Event) -> None:
    """Hold an IOKit power assertion, which `pmset -g assertions` lists."""
    foundation, iokit = ctypes.CDLL(CORE_FOUNDATION), ctypes.CDLL(IOKIT)
    create_string = foundation.CFStringCreateWithCString
    create_string.restype = ctypes.c_void_p
    kind, name = (
        ctypes.c_void_p(create_string(None, text.encode(), CF_STRING_ENCODING_UTF8))
        for text in ("PreventUserIdleDisplaySleep", f"{PROGRAM}: {REASON}")
    )
    assertion = ctypes.c_uint32()
    error = iokit.IOPMAssertionCreateWithName(
        kind, IOPM_ASSERTION_LEVEL_ON, name, ctypes.byref(assertion)
    )
    for string in (kind, name):
        foundation.CFRelease(string)
    if not error:
        released.wait()
        iokit.IOPMAssertionRelease(assertion)


def _hold_on_x11(released: threading.Event) -> None:
    """Keep resetting the X server's idle time, from which its screen saver and DPMS both count.

    Unlike XScreenSaverSuspend, this needs no library that Qt does not need.
    """
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    while not (xcb.xcb_connection_has_error(connection) or released.is_set()):
        xcb.xcb_force_screen_saver(connection, X11_SCREEN_SAVER_RESET)
        xcb.xcb_flush(connection)
        released.wait(X11_RESET_INTERVAL_S)
    xcb.xcb_disconnect(connection)


def _hold_on_dbus(released: threading.Event) -> None:
    """Ask the desktop's screen saver service not to start, or else ask the desktop portal.

    Both also end a request when its connection closes, which covers one that they answer too late.
    """
    from jeepney import DBusAddress, MessageType, new_method_call
    from jeepney.io.blocking import open_dbus_connection

    def call(*method: Any) -> Any:
        """Return the values that a method replies with, or None if it fails or does not reply."""
        with contextlib.suppress(TimeoutError):
            reply = bus.send_and_get_reply(new_method_call(*method), timeout=DBUS_TIMEOUT_S)
            if reply.header.message_type is MessageType.method_return:
                return reply.body
        return None

    saver = DBusAddress("/org/freedesktop/ScreenSaver", SCREEN_SAVER, SCREEN_SAVER)
    portal = DBusAddress(
        "/org/freedesktop/portal/desktop", f"{PORTAL}.Desktop", f"{PORTAL}.Inhibit"
    )
    portal_arguments = "", PORTAL_INHIBIT_IDLE, {"reason": ("s", REASON)}
    with open_dbus_connection("SESSION", auth_timeout=DBUS_TIMEOUT_S) as bus:
        if cookie := call(saver, "Inhibit", "ss", (PROGRAM, REASON)):
            released.wait()
            call(saver, "UnInhibit", "u", cookie)
        elif request := call(portal, "Inhibit", "sua{sv}", portal_arguments):
            released.wait()
            call(DBusAddress(request[0], portal.bus_name, f"{PORTAL}.Request"), "Close")
        else:
            released.wait()
        # Closing alone would leave the connection open in a worker that was forked meanwhile.
        bus.sock.shutdown(socket.SHUT_RDWR)
