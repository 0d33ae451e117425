"""Run the real window on a virtual microphone that plays the demo, and watch its lag and memory."""

import argparse
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from pythonosc.osc_message import OscMessage

from polypitch.music import demo

from . import restarts, web_costs, window_costs

REPORTS = 6


def resident_megabytes(pid: int) -> float:
    return (
        int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20
    )


def watch(window: subprocess.Popen[str], receiver: socket.socket, seconds: float) -> None:
    """Lag is the wall clock less each frame's time, counted from its value in the first report."""
    lags_s, first_s, due_s = [], None, seconds / REPORTS - 1
    print("| Minute | Lag, against the first row, ms | Memory MB |\n|---|---|---|")
    while due_s < seconds:
        message = OscMessage(receiver.recv(4096))
        if message.address == "/polypitch/frame":
            lags_s.append(time.monotonic() - message.params[0])
            if message.params[0] > due_s:
                lag_s, lags_s = float(np.median(lags_s)), []
                first_s, due_s = first_s or lag_s, due_s + seconds / REPORTS
                cells = (
                    message.params[0] / 60,
                    1000 * (lag_s - first_s),
                    resident_megabytes(window.pid),
                )
                print("| {:.0f} | {:+.1f} | {:.1f} |".format(*cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument(
        "--restarts",
        type=int,
        metavar="N",
        help="instead, kill and restart each sound server N times",
    )
    parser.add_argument(
        "--costs", action="store_true", help="instead, time the window's hard cases"
    )
    parser.add_argument("--web", action="store_true", help="instead, try the page with 30 viewers")
    arguments = parser.parse_args()
    if arguments.web:
        return web_costs.report(60 * arguments.minutes)
    if arguments.costs:
        return window_costs.report()
    if arguments.restarts:
        sys.exit(not restarts.report(arguments.restarts))
    seconds = 60 * arguments.minutes
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(120)
        soundfile.write(path := f"{folder}/demo.wav", demo.render(), demo.RATE)
        player = subprocess.Popen(["sh", "-c", 'while paplay -d mic "$0"; do :; done', path])
        words = f"--size 1920x1080 --stats --seconds {seconds} --osc {receiver.getsockname()[1]}"
        window = subprocess.Popen(
            [sys.executable, "-m", "polypitch_gui", *words.split()],
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"POLYPITCH_CONFIG": folder},
        )
        try:
            watch(window, receiver, seconds)
            print(line := window.communicate(timeout=60)[1].splitlines()[-1])
        finally:
            window.kill()
            player.kill()
    sys.exit(json.loads(line)["lost_samples"] > 0)


if __name__ == "__main__":
    main()
