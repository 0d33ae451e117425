"""Run the window on a virtual microphone that plays the demo, and watch its lag and memory.

`scripts/soak` runs this. It provides the virtual microphone, whose sink is named "mic".
"""

import argparse
import json
import os
import socket
import subprocess
import sys
import tempfile
import time

import numpy as np
import soundfile
from pythonosc.osc_message import OscMessage

from polypitch.music import demo

from . import restarts, web_costs, window_costs
from .window_costs import resident_megabytes

REPORTS = 6


def watch(window: subprocess.Popen[str], receiver: socket.socket, seconds: float) -> None:
    """Print REPORTS rows of the window's lag and memory, from the OSC messages at `receiver`.

    The lag is the median of the wall clock minus each frame's time, relative to the first row.
    """
    lags_s, first_lag_s = [], None
    due_s = seconds / REPORTS - 1  # a second early, so that the last row precedes the exit
    print("| Minute | Lag, against the first row, ms | Memory MB |\n|---|---|---|")
    while due_s < seconds:
        message = OscMessage(receiver.recv(4096))
        if message.address != "/polypitch/frame":
            continue
        frame_s = message.params[0]
        lags_s.append(time.monotonic() - frame_s)
        if frame_s > due_s:
            lag_s = float(np.median(lags_s))
            first_lag_s = first_lag_s or lag_s
            drift_ms, megabytes = 1000 * (lag_s - first_lag_s), resident_megabytes(window.pid)
            print(f"| {frame_s / 60:.0f} | {drift_ms:+.1f} | {megabytes:.1f} |", flush=True)
            lags_s.clear()
            due_s += seconds / REPORTS


def soak(seconds: float) -> int:
    """Run the window for `seconds`, print its statistics, and return the samples that it lost."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(120)
        path = f"{folder}/demo.wav"
        soundfile.write(path, demo.render(), demo.RATE)
        player = subprocess.Popen(["sh", "-c", 'while paplay -d mic "$0"; do :; done', path])
        flags = f"--size 1920x1080 --stats --seconds {seconds} --osc {receiver.getsockname()[1]}"
        window = subprocess.Popen(
            [sys.executable, "-m", "polypitch_gui", *flags.split()],
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"POLYPITCH_CONFIG": folder},
        )
        try:
            watch(window, receiver, seconds)
            # `--stats` prints JSON as the last line of the standard error.
            statistics = window.communicate(timeout=60)[1].splitlines()[-1]
            print(statistics)
        finally:
            window.kill()
            player.kill()
    return json.loads(statistics)["lost_samples"]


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
    seconds = 60 * arguments.minutes
    if arguments.web:
        web_costs.report(seconds)
    elif arguments.costs:
        window_costs.report()
    elif arguments.restarts:
        sys.exit(0 if restarts.report(arguments.restarts) else 1)
    elif soak(seconds) > 0:
        sys.exit(1)


if __name__ == "__main__":
    main()
