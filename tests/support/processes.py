"""Runs polypitch's commands as subprocesses, and receives their OSC messages."""

import json
import socket
import subprocess
import sys
import threading
from pathlib import Path

from pythonosc.osc_message import OscMessage

from .servers import TIMEOUT_S
from .servers import wait_for as wait_for

ROOT = Path(__file__).parents[2]
CLI, GUI = [sys.executable, "-m", "polypitch"], [sys.executable, "-m", "polypitch_gui"]


def run(*words, program=CLI, **options):
    """Run `program` with the arguments `words` until it exits, and capture its output."""
    options = {"capture_output": True, "text": True, "timeout": 2 * TIMEOUT_S} | options
    options["encoding"] = "utf-8" if options["text"] else None
    return subprocess.run([*program, *map(str, words)], **options)


def assert_refused(result, *parts):
    """Assert that a command failed with a one-line message that contains each of `parts`."""
    assert result.returncode != 0
    assert len(result.stderr.splitlines()) == 1, result.stderr
    assert all(part in result.stderr for part in parts), result.stderr


def is_running(pid):
    """Return whether a process is alive. A zombie counts as dead, as it may linger unreaped."""
    try:
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


class Running:
    """A command that runs in the background, while its lines collect in `out` and `err`."""

    def __init__(self, *words, program=CLI):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        self.process = subprocess.Popen([*program, *map(str, words)], **pipes)
        self.out, self.err = [], []
        self._readers = [
            threading.Thread(target=lines.extend, args=(pipe,), daemon=True)
            for lines, pipe in ((self.out, self.process.stdout), (self.err, self.process.stderr))
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def has_said(self, text):
        return any(text in line for line in self.err)

    def stop(self, number):
        """Send the signal `number`, wait for the command to exit, and return its status."""
        self.process.send_signal(number)
        status = self.process.wait(20)
        for reader in self._readers:
            reader.join()
        return status

    @property
    def stats(self):
        """The JSON that `--stats` prints as the last line of standard error."""
        return json.loads(self.err[-1])


class OscReceiver:
    """Collects the OSC messages that arrive at a free local UDP port, `port`."""

    def __init__(self):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        # A test may send hundreds of frames before the thread below runs. The default buffer would
        # then overflow, and lose the messages that follow them.
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 * 1024 * 1024)
        self.socket.bind(("127.0.0.1", 0))
        self.port, self.messages = self.socket.getsockname()[1], []
        threading.Thread(target=self._receive, daemon=True).start()

    def _receive(self):
        while True:
            self.messages.append(OscMessage(self.socket.recv(4096)))

    def of(self, address):
        """Return the arguments of each message received so far at /polypitch/`address`."""
        return [m.params for m in list(self.messages) if m.address == f"/polypitch/{address}"]
