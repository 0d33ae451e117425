"""A private X server and a private session bus, which report what is asked of the screen saver."""

import contextlib
import ctypes
import subprocess
import threading

SCREEN_SAVER, PORTAL = "org.freedesktop.ScreenSaver", "org.freedesktop.portal.Desktop"
COOKIE = 0xFEDCBA98  # too large for a signed integer
REQUEST_PATH = "/org/freedesktop/portal/desktop/request/1_1/t"
# This bus has no service folders, so it cannot start any of the machine's real services.
BUS_CONFIG = """<busconfig><listen>unix:dir={folder}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


@contextlib.contextmanager
def _serving(*words):
    """Run a server, and yield the line that it prints once it is ready."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(words, text=True, **pipes) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


@contextlib.contextmanager
def x_server():
    """Run an X server whose screen saver starts after 1 s.

    Yield the display's name, and a function that returns whether the screen saver is on.
    """
    x11, xss = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXss.so.1")
    x11.XOpenDisplay.restype, x11.XDefaultRootWindow.restype = ctypes.c_void_p, ctypes.c_ulong

    def is_blank():
        info = (ctypes.c_ulong * 6)()  # an XScreenSaverInfo, whose second field is the state
        xss.XScreenSaverQueryInfo(display, ctypes.c_ulong(x11.XDefaultRootWindow(display)), info)
        return info[1] & 0xFF == 1

    with _serving("Xvfb", "-displayfd", "1", "-screen", "0", "800x480x24") as number:
        display = ctypes.c_void_p(x11.XOpenDisplay(f":{number}".encode()))
        x11.XSetScreenSaver(display, 1, 0, 1, 1)
        try:
            yield f":{number}", is_blank
        finally:
            x11.XCloseDisplay(display)


@contextlib.contextmanager
def session_bus(folder):
    """Run a D-Bus daemon with its socket in `folder`, and yield its address."""
    (config := folder / "bus.conf").write_text(BUS_CONFIG.format(folder=folder))
    with _serving("dbus-daemon", f"--config-file={config}", "--print-address") as address:
        yield address


class Service:
    """A stand-in for the screen saver service or the portal. It ends when its bus does.

    `calls` holds the path, the method, the signature and the arguments of each call.
    """

    def __init__(self, address, name, hangs=False):
        from jeepney.io.blocking import open_dbus_connection

        self.calls, self._hangs = [], hangs
        self._inhibit_reply = ("o", (REQUEST_PATH,)) if name == PORTAL else ("u", (COOKIE,))
        self._bus = open_dbus_connection(address, auth_timeout=20)
        self._bus.bus_proxy.RequestName(name)
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        from jeepney import HeaderFields as Field
        from jeepney import MessageType, new_method_return

        with self._bus, contextlib.suppress(OSError):
            while message := self._bus.receive():
                if message.header.message_type is not MessageType.method_call:
                    continue
                fields = message.header.fields
                method = f"{fields[Field.interface]}.{fields[Field.member]}"
                self.calls.append(
                    (fields[Field.path], method, fields.get(Field.signature), message.body)
                )
                if not self._hangs:
                    reply = self._inhibit_reply if fields[Field.member] == "Inhibit" else ()
                    self._bus.send(new_method_return(message, *reply))
