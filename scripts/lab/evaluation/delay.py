"""Measure the delay from a note's onset to its MIDI message and its first drawn frame.

Notes go through a real sound server into the real window, and out through a JACK MIDI port. The
onset's time is when a second recorder on the same server receives its first sample.

`scripts/delay` runs this under `scripts/virtual-mic`, which starts that server. Whatever is played
into the server's sink named "mic" arrives at the default input.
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
from polypitch_native.midi import PLAIN_NOTES

RATE = 44_100
KEYS = range(45, 85)  # played once each, in this order
MIN_GAP_SAMPLES = RATE // 10  # sound after a longer digital silence is the next note
NOTE_ON = 0x90
# The stages that a note passes, and their rows in the table. "ring" is the input's ring buffer.
STAGES = {
    "ring": "through the sound server, into the ring buffer",
    "frame": "the first frame that holds the pitch",
    "note": "the note is confirmed",
    "midi": "note-on at the MIDI port",
    "drawn": "the lit key is drawn",
}


class StageTimes:
    """The monotonic time at which each key first reached each stage.

    It is also an inbox of the live session, which calls `put` with each update.
    """

    def __init__(self) -> None:
        self.first_seen_s: dict[str, dict[int, float]] = {stage: {} for stage in ("onset", *STAGES)}
        # Start as if after a second of silence, so that the first sound counts as a note.
        self._silent_samples = {"onset": RATE, "ring": RATE}

    def mark(self, stage: str, key: int) -> None:
        self.first_seen_s[stage].setdefault(key, time.monotonic())

    def detect_onset(self, stage: str, samples: np.ndarray) -> None:
        """Mark the next key at `stage` if `samples` end a silence."""
        if not samples.any():
            self._silent_samples[stage] += len(samples)
        else:
            if self._silent_samples[stage] > MIN_GAP_SAMPLES:
                self.mark(stage, KEYS[0] + len(self.first_seen_s[stage]))
            self._silent_samples[stage] = 0

    def put(self, update: Update) -> None:
        self.detect_onset("ring", update.samples)
        if result := update.results.get(MAIN):
            for pitch in (pitch for frame in result.frames for pitch in frame.pitches):
                self.mark_if_played("frame", round(hz_to_key(pitch.hz)))
            for note in result.sounding:
                self.mark_if_played("note", round(hz_to_key(note.hz)))

    def mark_if_played(self, stage: str, key: int) -> None:
        """Mark `key` only if its audio has arrived, so that an earlier false pitch is ignored."""
        if key in self.first_seen_s["ring"]:
            self.mark(stage, key)

    def record_onsets(self) -> None:
        """Mark the true onsets, from a second recorder on the sound server."""
        command = ["parec", "--format=float32le", "--channels=1", "--latency-msec=1"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0) as recorder:
            while data := recorder.stdout.read(4096):
                self.detect_onset("onset", np.frombuffer(data, np.float32))


def measure(arguments: list[str], notes_path: str) -> StageTimes:
    """Open the window with `arguments`, play the file into it, and return the stages' times."""
    times = StageTimes()
    controller = Controller(app.request_from([*arguments, "--view", "roll"]))
    controller.outputs.start_midi("", PLAIN_NOTES)
    port = rtmidi.MidiIn(rtmidi.RtMidiAPI.UNIX_JACK)
    port.open_port(0)

    def on_midi(message: list[int], *_: object) -> None:
        if message[0] == NOTE_ON:
            times.mark_if_played("midi", message[1])

    port.set_callback(on_midi)
    application = app.start_qt(unattended=False)
    from polypitch_gui.window import Window

    window = Window(controller)
    window.resize(1280, 720)
    window.start()
    controller.start()
    controller.session.wait_until_open()
    controller.session.inboxes += (times,)
    threading.Thread(target=times.record_onsets, daemon=True).start()
    player = subprocess.Popen(["paplay", "-d", "mic", notes_path])

    roll = window.panes.by_name["plots"].roll

    def after_painting() -> None:
        for key in roll.side_panel.lit:
            times.mark_if_played("drawn", key)

    def after_tick() -> None:
        if player.poll() is not None:
            application.exit()

    window.painted.connect(after_painting)
    window.timer.timeout.connect(after_tick)
    application.exec()
    controller.close()
    return times


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/delay [WINDOW OPTIONS]", description=__doc__)
    arguments = parser.parse_known_args()[1]
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"POLYPITCH_CONFIG": folder, "JACK_DEFAULT_SERVER": f"delay{os.getpid()}"}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        # A JACK server for MIDI only: no sound card, no audio ports, 128 frames a period.
        jack = subprocess.Popen(
            ["jackd", "-r", "-d", "dummy", "-p", "128", "-C", "0", "-P", "0"], **quiet
        )
        try:
            subprocess.run(["jack_wait", "-w", "-t", "10"], check=True, **quiet)
            notes = [np.pad(0.2 * tone(key_to_hz(key), 0.3, RATE), (RATE // 3, 0)) for key in KEYS]
            path = f"{folder}/notes.wav"
            soundfile.write(path, np.pad(np.concatenate(notes), RATE), RATE, "FLOAT")
            first_seen_s = measure(arguments, path).first_seen_s
        finally:
            jack.terminate()
    print("| From the onset until | Median ms | 90% ms | Notes |\n|---|---|---|---|")
    for stage, label in STAGES.items():
        delays = [
            1000 * (at_s - first_seen_s["onset"][key]) for key, at_s in first_seen_s[stage].items()
        ]
        median_ms, p90_ms = np.percentile(delays, (50, 90))
        print(f"| {label} | {median_ms:.0f} | {p90_ms:.0f} | {len(delays)} |")
    lags_ms = [
        1000 * (first_seen_s["drawn"][key] - at_s)
        for key, at_s in first_seen_s["midi"].items()
        if key in first_seen_s["drawn"]
    ]
    median_ms, p90_ms = np.percentile(lags_ms, (50, 90))
    print(f"| from the note-on to the lit key | {median_ms:.0f} | {p90_ms:.0f} | {len(lags_ms)} |")
    # The MIDI input is still open and its JACK server is gone, a state in which RtMidi can hang or
    # abort. `os._exit` skips all clean-up, including the flushing of the output.
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
