"""A C library that aborts or hangs produces a one-line error message.

PortAudio runs in a child process, so its crash or hang is an ordinary error in the command.
"""

import os
import signal
import sys

import pytest

from polypitch import PolypitchError
from polypitch.devices import driver
from polypitch.devices.inputs import list_inputs
from support.processes import assert_refused, run

COMMAND = """
import ctypes, os, resource, typer
from polypitch.system.process import run
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
app = typer.Typer()
app.command("fail")(lambda: {expression})
run(app, "polypitch")
"""


def run_command(expression, **environment):
    """Run a command-line program whose only command evaluates `expression`."""
    return run(
        "-c",
        COMMAND.format(expression=expression),
        program=[sys.executable],
        env=os.environ | environment,
    )


@pytest.mark.parametrize(
    ("expression", "status"),
    [
        ("ctypes.CDLL(None).abort()", -signal.SIGABRT),
        ("ctypes.string_at(8)", -signal.SIGSEGV),
        ("ctypes.CDLL(None).exit(3)", 3),
    ],
)
@pytest.mark.slow
def test_a_library_that_ends_the_process_is_reported_in_one_line(expression, status):
    assert_refused(result := run_command(expression), "crashed", "POLYPITCH_DEBUG=1")
    assert result.returncode == status


@pytest.mark.slow
def test_debugging_shows_the_crash_site_and_a_python_error_is_not_called_a_crash():
    assert "<lambda>" in run_command("os.abort()", POLYPITCH_DEBUG="1").stderr
    stderr = run_command("1 / 0").stderr
    assert "ZeroDivisionError" in stderr
    assert "crashed" not in stderr


@pytest.mark.slow
def test_an_abort_in_portaudio_is_reported_in_one_line(tmp_path, monkeypatch):
    mute = "os.dup2(os.open(os.devnull, os.O_WRONLY), 2)"  # as the real sounddevice does
    (tmp_path / "sounddevice.py").write_text(
        f"import os; {mute}; os.write(2, b'chatter'); os.abort()"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert_refused(result := run("devices"), "crashed", "POLYPITCH_DEBUG=1")
    assert (result.returncode, "chatter" in result.stderr) == (1, False)
    monkeypatch.setenv("POLYPITCH_DEBUG", "1")
    assert "chatter" in run("devices").stderr


def test_a_library_that_hangs_while_holding_the_gil_times_out(tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("import ctypes; ctypes.PyDLL(None).sleep(100)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(driver, "CALL_TIMEOUT_S", 0.2)
    with pytest.raises(PolypitchError, match="does not answer"):
        list_inputs()
