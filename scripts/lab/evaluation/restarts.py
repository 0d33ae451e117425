"""Kill and restart each sound server under one `polypitch listen` that sends MPE to JACK.

Each fault is injected while notes sound. The restarted server plays nothing at first, so any note
that the synthesizer still holds then is stuck.
"""

import contextlib
import json
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import soundfile

from polypitch.dsp.synth import tone
from support.servers import Jack, PipeWire, PulseAudio, Synthesizer, wait_for

SERVERS = {"PulseAudio": PulseAudio, "PipeWire": PipeWire, "JACK": Jack}
# The rounds use these signals in turn. A server that SIGSTOP has frozen is killed afterwards.
FAULTS = signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP
RATE, KEY = 44_100, 57  # jack_simple_client's first channel plays RATE / 200 Hz, which is A3
MAX_GROWTH_MB = 2


@dataclass(frozen=True)
class Load:
    """The resources that the listening process and its children use together."""

    processes: int
    threads: int
    descriptors: int
    megabytes: float  # private memory, without shared libraries and JACK's shared memory


@dataclass(frozen=True)
class Round:
    """The measurements after one restart."""

    recovery_s: float  # from the server's return to the next note-on
    load: Load


def children_of(pid: int) -> list[int]:
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for path in lists for child in path.read_text().split()]


def load_of(pid: int) -> Load:
    folders = [Path(f"/proc/{each}") for each in (pid, *children_of(pid))]
    sizes = [(folder / "statm").read_text().split() for folder in folders]
    pages = sum(int(resident) - int(shared) for _, resident, shared, *_ in sizes)
    threads, descriptors = (
        sum(len(os.listdir(f / name)) for f in folders) for name in ("task", "fd")
    )
    return Load(len(folders), threads, descriptors, pages * os.sysconf("SC_PAGESIZE") / 2**20)


def restart(name: str, rounds: int) -> list[Round]:
    """Restart a server `rounds` times. Fail an assertion if a note sticks or the input is lost."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        soundfile.write(sound := folder / "tone.wav", 0.2 * tone(RATE / 200, 30, RATE), RATE)
        jack, synth = Jack(RATE), Synthesizer()
        server = jack if name == "JACK" else SERVERS[name](folder)
        # Hide the machine's own ALSA devices and PulseAudio server from the listener.
        (folder / "none.conf").write_text("pcm.absent { type hw card 30 }")
        private = {"ALSA_CONFIG_PATH": f"{folder}/none.conf", "PULSE_SERVER": f"unix:{folder}/none"}
        stack.enter_context(
            mock.patch.dict(os.environ, private | jack.environment | server.environment)
        )
        for each in {jack, server}:
            each.start()
            stack.callback(each.close)
        synth.connect()
        stack.callback(synth.disconnect)

        def play() -> None:
            if server is jack:
                jack.spawn("jack_simple_client", "tone")
            else:
                server.play(sound)

        play()
        words = "listen --channel 1 --midi synth --mpe --stats"
        if server is jack:
            words += " --device tone"
        with open(log := folder / "log", "w") as errors:
            listener = subprocess.Popen(
                [sys.executable, "-m", "polypitch", *words.split()],
                stdout=subprocess.DEVNULL,
                stderr=errors,
            )
        stack.callback(listener.wait)
        stack.callback(listener.kill)
        wait_for(lambda: KEY in synth.keys)
        results = []
        for number in range(1, rounds + 1):
            server.daemon.send_signal(FAULTS[(number - 1) % len(FAULTS)])
            # The listener prints one line when its input stops, and one when the input is back.
            wait_for(lambda number=number: log.read_text().count('" has stopped') == number)
            server.kill()
            if server is jack:
                synth.disconnect()
            server.start()
            began_s = time.monotonic()
            if server is jack:
                synth.connect()
            wait_for(lambda: not synth.held)
            play()
            wait_for(lambda: KEY in synth.keys)
            recovery_s = time.monotonic() - began_s
            wait_for(lambda number=number: log.read_text().count('" is back') == number)
            results.append(Round(recovery_s, load_of(listener.pid)))
        listener.terminate()
        assert listener.wait(20) == 0
        wait_for(lambda: not synth.held)
        assert json.loads(log.read_text().splitlines()[-1])["reconnects"] == rounds
    return results


def has_grown(first: Load, last: Load) -> bool:
    counts = ("processes", "threads", "descriptors")
    more = any(getattr(last, name) > getattr(first, name) for name in counts)
    return more or last.megabytes > first.megabytes + MAX_GROWTH_MB


def report(rounds: int) -> bool:
    """Print a table for all servers, and return whether resource use stayed level."""
    print("| Server | Back after, median s | Longest s | Threads | Open files | Memory MB |")
    print("|---|---|---|---|---|---|")
    steady = True
    for name in SERVERS:
        results = restart(name, rounds)
        first, last, recovery_s = results[0].load, results[-1].load, [r.recovery_s for r in results]
        print(
            f"| {name} | {statistics.median(recovery_s):.1f} | {max(recovery_s):.1f} "
            f"| {first.threads} → {last.threads} | {first.descriptors} → {last.descriptors} "
            f"| {first.megabytes:.1f} → {last.megabytes:.1f} |",
            flush=True,
        )
        steady &= not has_grown(first, last)
    return steady
