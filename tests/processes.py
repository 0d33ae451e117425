"""The product's commands as real processes, and real servers for them to talk to."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

from pythonosc.osc_message import OscMessage

ROOT = Path(__file__).parents[1]
CLI, GUI = [sys.executable, "-m", "polypitch"], [sys.executable, "-m", "polypitch_gui"]
PATIENCE_S = 60


def run(*words, program=CLI, **options):
    options = {"capture_output": True, "text": True, "timeout": 2 * PATIENCE_S} | options
    return subprocess.run([*program, *map(str, words)], **options)


def assert_refused(result, *parts):
    assert result.returncode != 0
    assert len(result.stderr.splitlines()) == 1, result.stderr
    assert all(part in result.stderr for part in parts), result.stderr


def wait_for(condition, seconds=PATIENCE_S):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


class Running:
    """A command whose lines are gathered as they come."""

    def __init__(self, *words, program=CLI):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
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
        self.process.send_signal(number)
        status = self.process.wait(20)
        for reader in self._readers:
            reader.join()
        return status

    @property
    def stats(self):
        return json.loads(self.err[-1])


class SoundServer:
    """A private PulseAudio whose default input is what `play` is given. It can die and return."""

    def __init__(self, folder, channels):
        self._folder, self._channels, self._players = folder, channels, []
        (folder / "client.conf").write_text("autospawn = no\nenable-shm = no\n")
        (folder / "alsa.conf").write_text(
            "pcm.default { type pulse }\nctl.default { type pulse }\n"
        )
        self.environment = {
            "PULSE_SERVER": f"unix:{folder}/socket",
            "PULSE_RUNTIME_PATH": str(folder),
            "PULSE_STATE_PATH": str(folder),
            "PULSE_COOKIE": f"{folder}/cookie",
            "PULSE_CLIENTCONFIG": f"{folder}/client.conf",
            "ALSA_CONFIG_PATH": f"{folder}/alsa.conf",
        }

    def start(self):
        order = "front-left front-right rear-left rear-right front-center lfe side-left side-right"
        layout = ",".join(order.split()[: self._channels]) if self._channels > 1 else "mono"
        sink = f"format=float32le rate=44100 channels={self._channels} channel_map={layout}"
        (self._folder / "socket").unlink(missing_ok=True)
        (script := self._folder / "daemon.pa").write_text(
            f"load-module module-null-sink sink_name=mic {sink} norewinds=1\n"
            "set-default-source mic.monitor\n"
            f"load-module module-native-protocol-unix socket={self._folder}/socket auth-anonymous=1\n"
        )
        flags = "-n --daemonize=no --exit-idle-time=-1 --use-pid-file=no --disable-shm=yes --realtime=no"
        self.daemon = subprocess.Popen(
            ["pulseaudio", *flags.split(), f"--file={script}"],
            env=os.environ | {"HOME": str(self._folder)},
            stderr=subprocess.DEVNULL,
        )
        wait_for(lambda: subprocess.run(["pactl", "info"], capture_output=True).returncode == 0)

    def play(self, path):
        words = ["paplay", "--no-remap", "-d", "mic", path]
        self._players.append(subprocess.Popen(words, stderr=subprocess.DEVNULL))
        return self._players[-1]

    def kill(self):
        for process in (self.daemon, *self._players):
            process.kill()
            process.wait()


class OscReceiver:
    def __init__(self):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.port, self.messages = self.socket.getsockname()[1], []
        threading.Thread(target=self._receive, daemon=True).start()

    def _receive(self):
        while True:
            self.messages.append(OscMessage(self.socket.recv(4096)))

    def of(self, address):
        return [m.params for m in list(self.messages) if m.address == f"/polypitch/{address}"]
