"""Private sound servers for tests and evaluations, which can be played into, killed and restarted.

Each server has an `environment`, which must be in `os.environ` before the server starts.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

TIMEOUT_S = 60  # the timeout of every wait; generous, since the machine may be busy
NO_OUTPUT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
NOTE_OFF, NOTE_ON = 0x80, 0x90
T = TypeVar("T")


def wait_for(condition: Callable[[], T], seconds: float = TIMEOUT_S) -> T:
    """Poll `condition` until it returns a true value, and return that value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"the condition was not met within {seconds} s"
        time.sleep(0.01)
    return value


def command_output(*words: str) -> str:
    """Run a command and return its standard output."""
    return subprocess.run(words, capture_output=True, text=True, timeout=TIMEOUT_S).stdout.strip()


class Server:
    """A sound server's daemon, and the processes that must end with it."""

    daemon: subprocess.Popen[bytes]

    def __init__(self) -> None:
        self.environment: dict[str, str] = {}
        self._processes: list[subprocess.Popen[bytes]] = []

    def spawn(self, *words: object, **environment: str) -> subprocess.Popen[bytes]:
        """Start a process that is killed when the server is."""
        process = subprocess.Popen(list(map(str, words)), env=os.environ | environment, **NO_OUTPUT)
        self._processes.append(process)
        return process

    def kill(self, number: int | None = None) -> None:
        """Send the daemon a signal, SIGKILL by default, then kill every spawned process."""
        # SIGKILL cannot be the argument's default, because Windows does not define it.
        self.daemon.send_signal(number or signal.SIGKILL)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.daemon.wait(2)
        for process in self._processes:
            process.kill()
            process.wait()
        self._processes.clear()

    def close(self) -> None:
        self.kill()


class PulseAudio(Server):
    """A PulseAudio server whose default input is mono, and delivers the files passed to `play`."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._channel_maps: dict[str, str] = {}  # by card
        (folder / "client.conf").write_text("autospawn = no\nenable-shm = no\n")
        (folder / "alsa.conf").write_text(
            "pcm.default { type pulse }\nctl.default { type pulse }\n"
        )
        self.environment = {
            "PULSE_SERVER": f"unix:{folder}/native",
            "PULSE_RUNTIME_PATH": str(folder),
            "PULSE_STATE_PATH": str(folder),
            "PULSE_COOKIE": f"{folder}/cookie",
            "PULSE_CLIENTCONFIG": f"{folder}/client.conf",
            "ALSA_CONFIG_PATH": f"{folder}/alsa.conf",
        }

    def start(self) -> None:
        (self._folder / "native").unlink(missing_ok=True)
        self._start_daemon()
        wait_for(lambda: command_output("pactl", "list", "short", "modules"))
        self.plug("mic", "mono")
        self.make_default("mic")

    def plug(self, card: str, channel_map: str, description: str = "", rate: int = 44_100) -> str:
        """Simulate plugging in a sound card, and return the module number that `unplug` takes.

        The card is a null sink, and its input is the sink's monitor source, "CARD.monitor".
        """
        self._channel_maps[card] = channel_map
        # norewinds keeps an idle sink from rendering 2 s ahead, which delays the first samples.
        module = command_output(
            *f"pactl load-module module-null-sink sink_name={card} format=float32le".split(),
            f"rate={rate}",
            f"channels={channel_map.count(',') + 1} channel_map={channel_map} norewinds=1",
            f"sink_properties=device.description={description or card}",
        )
        wait_for(
            lambda: f"\t{card}.monitor\t" in command_output("pactl", "list", "short", "sources")
        )
        return module

    def unplug(self, module: str) -> None:
        command_output("pactl", "unload-module", module)

    def make_default(self, card: str) -> None:
        def is_default() -> bool:
            command_output("pactl", "set-default-source", f"{card}.monitor")
            return command_output("pactl", "get-default-source") == f"{card}.monitor"

        wait_for(is_default)

    def play(self, path: Path, card: str = "mic") -> subprocess.Popen[bytes]:
        """Play a file into a card, channel for channel. Both must have as many channels."""
        return self.spawn("paplay", "-d", card, f"--channel-map={self._channel_maps[card]}", path)

    def _start_daemon(self) -> None:
        flags = "-n --daemonize=no --exit-idle-time=-1 --use-pid-file=no --disable-shm=yes --realtime=no"
        socket = f"module-native-protocol-unix socket={self._folder}/native auth-anonymous=1"
        self.daemon = self.spawn("pulseaudio", *flags.split(), "-L", socket, HOME=str(self._folder))


class PipeWire(PulseAudio):
    """A PipeWire server with its session manager and its PulseAudio service, but no hardware."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        # These replace WirePlumber's own files of the same names, which would look for hardware.
        for name, text in {
            "main.lua.d/90-enable-all.lua": 'load_module("metadata")\ndevice_defaults.enable()\n',
            "bluetooth.lua.d/90-enable-all.lua": "",
        }.items():
            (path := folder / "wireplumber" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        self.environment["PULSE_SERVER"] = f"unix:{folder}/pulse/native"

    def _start_daemon(self) -> None:
        names = (
            "HOME",
            "XDG_RUNTIME_DIR",
            "XDG_CONFIG_HOME",
            "XDG_STATE_HOME",
            "PIPEWIRE_RUNTIME_DIR",
        )
        private = dict.fromkeys(names, str(self._folder)) | {
            "PULSE_RUNTIME_PATH": f"{self._folder}/pulse",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
        }
        (socket := self._folder / "pipewire-0").unlink(missing_ok=True)
        self.daemon = self.spawn("pipewire", **private)
        wait_for(socket.exists)
        self.spawn("wireplumber", **private)
        self.spawn("pipewire-pulse", **private)


class Jack(Server):
    """A JACK server with the dummy driver."""

    def __init__(self, sample_rate: int = 48_000) -> None:
        super().__init__()
        self.sample_rate = sample_rate
        self.environment = {
            "JACK_DEFAULT_SERVER": f"polypitch-test-{os.getpid()}",
            "JACK_NO_START_SERVER": "1",
            "JACK_NO_AUDIO_RESERVATION": "1",
        }

    def start(self) -> None:
        # In synchronous mode (-S) the cycle waits for a late client, so no MIDI is lost under load.
        self.daemon = self.spawn(*f"jackd -r -S -d dummy -r {self.sample_rate} -p 1024".split())
        wait_for(lambda: "system:" in command_output("jack_lsp"))

    def close(self) -> None:
        """End the server cleanly. Only that frees one of a machine's eight JACK server slots."""
        # A test may have suspended the server.
        self.daemon.send_signal(signal.SIGCONT)
        self.kill(signal.SIGTERM)
        # A server that was killed still has its slot. Start it again, to end it cleanly.
        if self.daemon.returncode:
            self.start()
            self.kill(signal.SIGTERM)


class Synthesizer:
    """The JACK MIDI port "synth:in". Like a real synthesizer, it holds its notes if JACK ends."""

    # The client prints each message that it receives, and first [0, 0, 0] to show that it is ready.
    PROGRAM = """
import sys
from polypitch_native.drivers.midi import rtmidi  # with the system's libjack
port = rtmidi.MidiIn(rtmidi.RtMidiAPI.UNIX_JACK, "synth").open_virtual_port("in")
port.set_callback(lambda message, *_: print(list(message), flush=True))
print([0, 0, 0], flush=True)
sys.stdin.read()
port.close_port()
port.delete()
"""

    def __init__(self) -> None:
        self.messages: list[list[int]] = []
        self.held: frozenset[tuple[int, int]] = frozenset()  # the (channel, key) of each note

    @property
    def keys(self) -> set[int]:
        return {key for _, key in self.held}

    def connect(self) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self._process = subprocess.Popen([sys.executable, "-c", self.PROGRAM], **pipes)
        count = len(self.messages)
        threading.Thread(target=self._receive, args=(self._process.stdout,), daemon=True).start()
        wait_for(lambda: len(self.messages) > count)

    def disconnect(self) -> None:
        self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self._process.kill()
        self._process.wait()

    def _receive(self, lines) -> None:
        for status, key, value in map(json.loads, lines):
            kind, channel = status & 0xF0, status & 0x0F
            if kind == NOTE_ON:
                self.held |= {(channel, key)}
            elif kind == NOTE_OFF:
                self.held -= {(channel, key)}
            self.messages.append([status, key, value])
