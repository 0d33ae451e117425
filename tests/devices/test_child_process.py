"""Calls to a child process, as the drivers and the worker make them."""

import functools
import operator
import os
import sys
import threading
from pathlib import Path

import pytest

from polypitch import PolypitchError
from polypitch.devices.driver import Driver, Refused
from polypitch.devices.microphone import Microphone
from polypitch.errors import SettingError
from polypitch.live.worker import Worker
from support.processes import is_running, run, wait_for


def test_a_worker_raises_an_expected_error_in_the_caller_and_carries_on():
    # A worker holds one object. `make` builds it, `call` calls its methods, and a `make` that fails
    # leaves the previous object in place.
    with Worker() as worker:
        worker.make(functools.partial, operator.call)  # an object that calls any function
        with pytest.raises(SettingError, match="backend"):
            # `make` takes no keywords. These are the device, channel, sample rate and backend.
            worker.make(Microphone, None, None, None, "unknown")
        assert worker.call("__call__", print, "this must not reach the reply pipe") is None
        assert worker.call("__call__", os.getpid) != os.getpid()
        if sys.platform != "win32":
            # A worker adds 5 to its niceness, of which the system's maximum is 19.
            assert worker.call("__call__", os.nice, 0) == min(os.nice(0) + 5, 19)
    assert worker.has_ended


def test_killing_a_worker_fails_the_call_that_is_under_way():
    with Worker() as worker:
        worker.make(threading.Event)
        threading.Timer(0.1, worker.kill).start()
        with pytest.raises(PolypitchError, match="cut off"):
            worker.call("wait")


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc")
def test_a_busy_worker_exits_when_its_parent_does():
    # `os._exit` ends the parent without any clean-up, as a crash would.
    program = """
import os, threading
from polypitch.live.worker import Worker
worker = Worker()
worker.make(threading.Event)
print(worker._process.pid, flush=True)
threading.Timer(0.2, os._exit, [0]).start()
worker.call("wait")
"""
    pid = int(run("-c", program, program=[sys.executable]).stdout)
    wait_for(lambda: not is_running(pid), 5)


def test_a_driver_takes_calls_after_a_refusal_and_never_loads_numpy(server):
    with Driver() as driver:
        assert driver.ask("pulse.sources")["default"] == "mic.monitor"
        ring, index = (
            driver.share_ring(frames=1000, channels=1),
            driver.ask("portaudio.devices")[0]["index"],
        )
        with pytest.raises(Refused):
            # The arguments after `index` are channels and sample rate. No device has 1000 channels.
            driver.ask("portaudio.capture", index, 1000, 44_100, ring.size_bytes)
        driver.ask("portaudio.capture", index, 1, 44_100, ring.size_bytes)
        assert "numpy" not in Path(f"/proc/{driver._process.pid}/maps").read_text()
    with pytest.raises(PolypitchError):
        driver.ask("portaudio.devices")
