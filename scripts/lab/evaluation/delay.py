"""Measure the delay from a note's onset to its MIDI message and its first drawn frame.

Notes go through a real sound server into the real window, and out through a JACK MIDI port. The
onset's time is when a second recorder on the same server receives its first sample.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import threading
import time

import numpy as np
import soundfile

from polypitch.dsp.synth import tone
from polypitch.live.updates import MAIN, Update
from polypitch.music.names import hz_to_key, key_to_hz
from polypitch_gui import app
from polypitch_gui.model.controller import Controller
from polypitch_native.drivers.midi import rtmidi  # with the system's libjack

RATE = 44_100
KEYS = range(45, 85)
STAGES = {
    "ring": "through the sound server, into the ring",
    "frame": "the first frame that holds the pitch",
    "note": "the note tracker is sure",
    "midi": "note-on at the MIDI port",
    "drawn": "the lit key is drawn",
}


class Clock:
    """When each stage first saw each note."""

    def __init__(self) -> None:
        self.seen: dict[str, dict[int, float]] = {stage: {} for stage in ("onset", *STAGES)}
        self._quiet = {"onset": RATE, "ring": RATE}

    def mark(self, stage: str, key: int) -> None:
        self.seen[stage].setdefault(key, time.monotonic())

    def hear(self, stage: str, samples: np.ndarray) -> None:
        if not samples.any():
            self._quiet[stage] += len(samples)
        else:
            if self._quiet[stage] > RATE // 10:
                self.mark(stage, KEYS[0] + len(self.seen[stage]))
            self._quiet[stage] = 0

    def put(self, update: Update) -> None:
        self.hear("ring", update.samples)
        if result := update.results.get(MAIN):
            for pitch in (pitch for frame in result.frames for pitch in frame.pitches):
                self.mark_if_due("frame", round(hz_to_key(pitch.hz)))
            for note in result.sounding:
                self.mark_if_due("note", round(hz_to_key(note.hz)))

    def mark_if_due(self, stage: str, key: int) -> None:
        if key in self.seen["ring"]:
            self.mark(stage, key)

    def record_onsets(self) -> None:
        words = ["parec", "--format=float32le", "--channels=1", "--latency-msec=1"]
        with subprocess.Popen(words, stdout=subprocess.PIPE, bufsize=0) as recorder:
            while data := recorder.stdout.read(4096):
                self.hear("onset", np.frombuffer(data, np.float32))


def measure(words: list[str], notes_path: str) -> Clock:
    clock = Clock()
    controller = Controller(app.request_from([*words, "--view", "roll"]))
    controller.outputs.start_midi("", mpe=False)
    port = rtmidi.MidiIn(rtmidi.RtMidiAPI.UNIX_JACK)
    port.open_port(0)
    port.set_callback(
        lambda message, *_: message[0] == 0x90 and clock.mark_if_due("midi", message[1])
    )
    application = app.start_qt(unattended=False)
    from polypitch_gui.window import Window

    window = Window(controller)
    window.resize(1280, 720)
    window.start()
    controller.start()
    controller.session.wait_until_open()
    controller.session.inboxes += (clock,)
    threading.Thread(target=clock.record_onsets, daemon=True).start()
    player = subprocess.Popen(["paplay", "-d", "mic", notes_path])

    roll = getattr(window.panes.made["plots"], "roll")  # noqa: B009

    def after_tick() -> None:
        for key in roll.side.lit:
            clock.mark_if_due("drawn", key)
        if player.poll() is not None:
            application.exit()

    window.timer.timeout.connect(after_tick)
    application.exec()
    controller.close()
    return clock


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/delay [WINDOW OPTIONS]", description=__doc__)
    words = parser.parse_known_args()[1]
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"POLYPITCH_CONFIG": folder, "JACK_DEFAULT_SERVER": f"delay{os.getpid()}"}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        jack = subprocess.Popen(
            ["jackd", "-r", "-d", "dummy", "-p", "128", "-C", "0", "-P", "0"], **quiet
        )
        try:
            subprocess.run(["jack_wait", "-w", "-t", "10"], check=True, **quiet)
            notes = [np.pad(0.2 * tone(key_to_hz(key), 0.3, RATE), (RATE // 3, 0)) for key in KEYS]
            soundfile.write(
                f"{folder}/notes.wav", np.pad(np.concatenate(notes), RATE), RATE, "FLOAT"
            )
            seen = measure(words, f"{folder}/notes.wav").seen
        finally:
            jack.terminate()
    print("| From the onset until | Median ms | 90% ms | Notes |\n|---|---|---|---|")
    for stage, label in STAGES.items():
        delays = [1000 * (at_s - seen["onset"][key]) for key, at_s in seen[stage].items()]
        print(
            f"| {label} | {np.median(delays):.0f} | {np.percentile(delays, 90):.0f} | {len(delays)} |"
        )
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
