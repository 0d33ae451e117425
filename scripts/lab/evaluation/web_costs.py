"""Measure how far the web page lags the window, and how the server copes with many viewers.

`scripts/soak --web` runs this. It provides the virtual microphone, whose sink is named "mic".
"""

import contextlib
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import soundfile
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from polypitch.music import demo
from polypitch_gui import app
from polypitch_gui.model.controller import Controller
from support.browser import Browser

from .window_costs import background_process, resident_megabytes

VIEWERS = 30
STALLED = 5  # of the viewers never read their messages
RECONNECT_S = 10.5  # by this time, the server must have dropped a stalled viewer
MAX_LAG_S = 0.4  # a longer gap pairs two different occurrences of a chord
# This script runs in the page. It logs each new chord name, with the time in seconds, in `seen`.
LOG_TITLE_CHANGES = """window.seen = []; new MutationObserver(() => {
    const name = $("title").textContent.replace("power chord", "");
    if (name !== seen.at(-1)?.[0]) seen.push([name, Date.now() / 1000]);
}).observe($("title"), { childList: true, subtree: true })"""
WEBSOCKET_HANDSHAKE = (
    "GET {} HTTP/1.1\r\nHost: x\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


def lags_ms(folder: Path) -> np.ndarray:
    """Return, for each chord, the time from the window drawing it to the page showing it."""
    application = app.start_qt(unattended=False)
    from polypitch_gui.window import Window

    controller = Controller(app.request_from(["--view", "stage", "--web", "0", "--seconds", "40"]))
    controller.start()
    window, drawn = Window(controller), [("", 0.0)]
    window.start()

    def log_drawn_chord() -> None:
        chord = window.panes.shown.display.chord
        if chord and chord != drawn[-1][0]:
            drawn.append((chord, time.time()))

    window.timer.timeout.connect(log_drawn_chord)
    with contextlib.closing(Browser(folder / "browser")) as browser:
        browser.ask("Page.navigate", url=controller.web.addresses()[0])
        time.sleep(2)
        browser.run(LOG_TITLE_CHANGES)
        application.exec()
        seen = browser.run("seen")
    controller.close()
    # Skip the placeholder and the first chord in `drawn`.
    pairs = [at_s - drawn_s for name, drawn_s in drawn[2:] for other, at_s in seen if other == name]
    return 1000 * np.array([lag_s for lag_s in pairs if abs(lag_s) < MAX_LAG_S])


def active_viewer(address: str, counts: list[int], number: int) -> None:
    """Read messages until the server closes, and count them in `counts[number]`."""
    query = f"live?view={('chords', 'voice', 'tuner')[number % 3]}&transpose={number % 4}"
    with (
        contextlib.suppress(ConnectionClosed),
        connect(f"ws{address.removeprefix('http')}{query}", proxy=None) as connection,
    ):
        for _ in connection:
            counts[number] += 1


def stalled_viewer(address: str) -> None:
    """Connect without ever reading, and reconnect whenever the server must have dropped it."""
    port, path = re.search(r":(\d+)(/.*)", address).groups()
    with contextlib.suppress(OSError):
        while True:
            with socket.create_connection(("127.0.0.1", int(port))) as connection:
                connection.sendall(WEBSOCKET_HANDSHAKE.format(f"{path}live").encode())
                time.sleep(RECONNECT_S)


def run_load_test(seconds: float) -> None:
    """Serve VIEWERS viewers, and print the lost samples, the memory and the message rates.

    The server is `polypitch listen`, because the window's memory grows anyway as it fills its ten
    minutes of history.
    """
    command = [sys.executable, "-m", "polypitch", "listen", "--web", "0", "--stats"]
    command += ["--seconds", str(seconds + 5), "-o", os.devnull]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        address = next(found[0] for line in server.stderr if (found := re.search(r"http\S+", line)))
        counts, memory_mb = [0] * (VIEWERS - STALLED), []
        for number in range(len(counts)):
            arguments = (address, counts, number)
            threading.Thread(target=active_viewer, args=arguments, daemon=True).start()
        for _ in range(STALLED):
            threading.Thread(target=stalled_viewer, args=(address,), daemon=True).start()
        for _ in range(5):
            time.sleep(seconds / 5)
            memory_mb.append(f"{resident_megabytes(server.pid):.1f}")
        lost = json.loads(server.stderr.readlines()[-1])["lost_samples"]
    memory = ", ".join(memory_mb)
    print(f"{VIEWERS} viewers, {STALLED} stalled: {lost} samples lost; memory {memory} MB;")
    slowest, fastest = min(counts) / seconds, max(counts) / seconds
    print(f"each of the others got {slowest:.0f} to {fastest:.0f} messages a second")


def report(seconds: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        os.environ["POLYPITCH_CONFIG"] = name
        path = f"{name}/a.wav"
        # Long enough for both measurements: 40 s in the window, `seconds`, and their start-up.
        music = np.resize(demo.render(), round(seconds + 70) * demo.RATE)
        soundfile.write(path, music, demo.RATE)
        with background_process("paplay", "-d", "mic", path):
            lags = lags_ms(Path(name))
            summary = "median {:.0f} ms, 90% {:.0f} ms".format(*np.percentile(lags, (50, 90)))
            print(f"After the window, over {len(lags)} chords: {summary}", flush=True)
            run_load_test(seconds)
