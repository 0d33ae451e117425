"""Tests of the lock-free ring buffer between the audio thread and the analysis thread.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from polypitch_native.ring import Ring
from support.processes import ROOT, run

SOURCES = ROOT / "native/polypitch_native/src"


def test_positions_include_dropped_frames():
    ring, block = Ring(1024, channels=1), np.ones(600, np.float32)
    assert [ring.write(block) for _ in range(3)] == [True, False, False]
    assert ring.read()[0] == 0
    assert ring.write(2 * block)
    position, samples = ring.read()
    # Three blocks of 600 frames came before this one, although two of them were dropped.
    assert (position, samples.tolist()) == (1800, [[2.0]] * 600)


@pytest.mark.parametrize("flags", ["-O3", "-O1 -fsanitize=thread"])
@pytest.mark.slow
def test_racing_threads_never_see_a_wrong_sample(flags):
    files = [Path(__file__).with_name("ring_race.c"), SOURCES / "ring.c", SOURCES / "callbacks.c"]
    subprocess.run(
        ["cc", *flags.split(), "-pthread", f"-I{SOURCES}", *files, "-o", "race"], check=True
    )
    # ThreadSanitizer cannot start under the widest address randomization.
    without_aslr = ["setarch", platform.machine(), "-R"]
    can_disable_aslr = subprocess.run([*without_aslr, "true"], capture_output=True).returncode == 0
    result = run("./race", program=without_aslr if can_disable_aslr else [])
    assert (result.returncode, result.stderr) == (0, "")
    frames_read, wrong = map(int, result.stdout.split())
    assert frames_read > 10_000
    assert wrong == 0


def test_the_ring_advances_while_the_gil_is_held(server):
    program = """
import ctypes, time
from polypitch.devices.microphone import Microphone
stream = Microphone().open()
stream.start()
while not stream.ring.offered:
    time.sleep(0.01)
before = stream.ring.offered
ctypes.PyDLL(None).usleep(1_000_000)  # PyDLL keeps the GIL
print(stream.ring.offered - before)
stream.close()
"""
    # At least 70% of the second for which the GIL was held must have been captured.
    assert int(run("-c", program, program=[sys.executable]).stdout) > 0.7 * 44_100
