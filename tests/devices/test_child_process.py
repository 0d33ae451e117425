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
@pytest.mark.slow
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


def fake_python(monkeypatch, script):
    """Make sys.executable a shell script, as a frozen application makes it something else."""
    Path("application").write_text(f"#!/bin/sh\n{script}\n")
    Path("application").chmod(0o755)
    monkeypatch.setattr(sys, "executable", os.path.abspath("application"))


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc")
@pytest.mark.parametrize("kind", [Driver, Worker])
def test_a_child_that_is_not_python_is_given_up_and_ended(kind, monkeypatch):
    fake_python(monkeypatch, "echo Welcome; sleep 100 & echo $! > pid; wait")
    monkeypatch.setattr(kind, "start_timeout_s", 0.1)
    with kind() as child:
        pid = int(wait_for(lambda: Path("pid").exists() and Path("pid").read_text()))
        with pytest.raises(PolypitchError, match=r'application" did not answer .* sys\.executable'):
            child.call("anything")
    wait_for(lambda: not is_running(pid), 5)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a shell")
def test_a_copy_of_a_frozen_application_starts_no_further_copy(monkeypatch):
    program = "from polypitch.devices.driver import Driver; Driver()"
    fake_python(monkeypatch, f"{sys.executable} -c '{program}' 2> errors")
    with pytest.raises(PolypitchError, match="ended before it answered"), Driver() as driver:
        driver.ask("pulse.sources")
    assert "cannot be run as Python" in Path("errors").read_text()


@pytest.mark.parametrize("executable", ["", None, "missing"])
def test_an_embedded_python_with_no_program_is_named(executable, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    with pytest.raises(PolypitchError, match="cannot be run as Python"):
        Worker()


def test_debugging_passes_a_childs_errors_through_the_parent(monkeypatch, capsys, tmp_path):
    """`capsys` sees only sys.stderr, and not the descriptor that Windows withholds from a child."""
    Path("sitecustomize.py").write_text("print('a line before the greeting', flush=True)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("polypitch.devices.child_process.DEBUG", True)
    with pytest.raises(PolypitchError, match="crashed"), Driver() as driver:
        driver.ask("alsa.no_such_function")
    assert "no attribute 'no_such_function'" in capsys.readouterr().err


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
