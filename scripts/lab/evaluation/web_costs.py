"""How late the page is beside the window, and how it bears many viewers."""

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

from .window_costs import beside

VIEWERS, STALLED = 30, 5
OBSERVE = """window.seen = []; new MutationObserver(() => {
    const name = $("title").textContent;
    if (name !== seen.at(-1)?.[0]) seen.push([name, Date.now() / 1000]);
}).observe($("title"), { childList: true })"""
UPGRADE = (
    "GET {} HTTP/1.1\r\nHost: x\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


def lags_ms(folder: Path) -> np.ndarray:
    """For each chord, from the window's tick that draws it to the change in the page."""
    application = app.start_qt(unattended=False)
    from polypitch_gui.window import Window

    controller = Controller(app.request_from(["--view", "stage", "--web", "0", "--seconds", "40"]))
    controller.start()
    window, drawn = Window(controller), [("", 0.0)]
    window.start()

    def note_chord() -> None:
        chord = window.panes.shown.readout.chord
        if chord and chord.name != drawn[-1][0]:
            drawn.append((chord.name, time.time()))

    window.timer.timeout.connect(note_chord)
    with contextlib.closing(Browser(folder / "browser")) as browser:
        browser.ask("Page.navigate", url=controller.web.addresses()[0])
        time.sleep(2)
        browser.run(OBSERVE)
        application.exec()
        seen = browser.run("seen")
    controller.close()
    pairs = [at_s - drawn_s for name, drawn_s in drawn[2:] for other, at_s in seen if other == name]
    return 1000 * np.array([lag_s for lag_s in pairs if abs(lag_s) < 0.4])


def view(address: str, counts: list[int], number: int) -> None:
    query = f"live?view={('stage', 'tuner')[number % 2]}&transpose={number % 3}"
    with (
        contextlib.suppress(ConnectionClosed),
        connect(f"ws{address[4:]}{query}", proxy=None) as own,
    ):
        for _ in own:
            counts[number] += 1


def stall(address: str) -> None:
    """It reads nothing, and comes back whenever it must have been dropped."""
    port, path = re.search(r":(\d+)(/.*)", address).groups()
    with contextlib.suppress(OSError):
        while True:
            with socket.create_connection(("127.0.0.1", int(port))) as own:
                own.sendall(UPGRADE.format(f"{path}live").encode())
                time.sleep(10.5)


def bear_viewers(seconds: float) -> None:
    """Under `listen`, as the window's memory grows with its ten minutes of history."""
    words = [sys.executable, "-m", "polypitch", "listen", "--web", "0", "--stats"]
    words += ["--seconds", str(seconds + 5), "-o", os.devnull]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as served:
        address = next(found[0] for line in served.stderr if (found := re.search(r"http\S+", line)))
        counts, sizes = [0] * (VIEWERS - STALLED), []
        works = [(view, (address, counts, n)) for n in range(len(counts))]
        for work, arguments in works + [(stall, (address,))] * STALLED:
            threading.Thread(target=work, args=arguments, daemon=True).start()
        for _ in range(5):
            time.sleep(seconds / 5)
            status = Path(f"/proc/{served.pid}/status").read_text()
            sizes.append(f"{int(status.split('VmRSS:')[1].split()[0]) / 1024:.1f}")
        lost = json.loads(served.stderr.readlines()[-1])["lost_samples"]
    print(
        f"{VIEWERS} viewers, {STALLED} stalled: {lost} samples lost; memory {', '.join(sizes)} MB;"
    )
    print(
        f"each of the others got {min(counts) / seconds:.0f} to {max(counts) / seconds:.0f} messages a second"
    )


def report(seconds: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        os.environ["POLYPITCH_CONFIG"], piece = name, demo.render()
        soundfile.write(
            path := f"{name}/a.wav", np.resize(piece, round(seconds + 70) * demo.RATE), demo.RATE
        )
        with beside("paplay", "-d", "mic", path):
            lags = lags_ms(Path(name))
            median, late = np.percentile(lags, (50, 90))
            print(
                f"After the window, over {len(lags)} chords: median {median:.0f} ms, 90% {late:.0f} ms",
                flush=True,
            )
            bear_viewers(seconds)
