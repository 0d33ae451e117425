"""Tests the live commands against a real sound server, MIDI port and OSC receiver.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import json
import signal
import time

import numpy as np
import pytest
import soundfile

from lab.evaluation import restarts
from polypitch import analyze
from support.processes import (
    CLI,
    GUI,
    OscReceiver,
    Running,
    assert_refused,
    is_running,
    run,
    wait_for,
)
from support.signals import RATE, TRIAD, chord, frame_at, names, save

NOTE_OFF, NOTE_ON = 0x8, 0x9  # the high nibble of a MIDI status byte


def start_listen(*arguments):
    return Running("listen", "--format", "jsonl", "--stats", *arguments)


def wait_for_notes(command, notes):
    """Wait for the command to print a new frame with exactly these notes, and return it."""
    start = len(command.out)

    def found():
        frames = map(json.loads, command.out[start:][-20:])
        return next((f for f in frames if {pitch["note"] for pitch in f["pitches"]} == notes), None)

    return wait_for(found)


def test_listen_detects_a_chord_played_into_the_server(server, long_triad):
    assert "default" in run("devices").stdout
    assert_refused(run("listen", "--device", "Theremin"), "Theremin", "default")
    assert_refused(run("listen", "--channel", 5), "1 input", "Use 1")
    with start_listen() as command:
        wait_for_notes(command, set())
        server.play(long_triad)
        wait_for_notes(command, TRIAD)
        assert command.stop(signal.SIGINT) == 0
    assert (command.stats["lost_samples"], command.stats["frames"]) == (0, len(command.out))
    assert 0 < command.stats["hop_ms_p50"] <= command.stats["hop_ms_p99"]


def test_one_channel_of_an_eight_input_interface_can_be_chosen(server):
    samples = np.outer(chord("A2", 20), np.ones(8))
    samples[:, 4] = chord("E5", 20)
    server.plug("card", ",".join(f"aux{n}" for n in range(8)))
    with start_listen("--device", "card", "--channel", 5) as command:
        wait_for_notes(command, set())
        server.play(save("eight.wav", samples), "card")
        wait_for_notes(command, {"E5"})
        time.sleep(0.2)
        assert wait_for_notes(command, {"E5"})["pitches"][0]["level_db"] == pytest.approx(
            -20, abs=1
        )


@pytest.mark.parametrize("fault", ["killed", "frozen"])
def test_a_lost_server_is_reported_notes_end_and_capture_resumes(fault, server, long_triad):
    osc = OscReceiver()
    with start_listen("--osc", osc.port) as command:
        server.play(long_triad)
        first_frame_s, first_clock_s = wait_for_notes(command, TRIAD)["time"], time.monotonic()
        wait_for(lambda: len(osc.of("note/on")) >= 3)
        if fault == "killed":
            server.kill()
        else:
            server.daemon.send_signal(signal.SIGSTOP)
        wait_for(lambda: command.has_said("has stopped"))
        wait_for(lambda: len(osc.of("note/on")) == len(osc.of("note/off")))
        if fault == "killed":
            server.start()
            server.play(long_triad)
        else:
            server.daemon.send_signal(signal.SIGCONT)
        wait_for(lambda: command.has_said("is back"))
        elapsed_s = wait_for_notes(command, TRIAD)["time"] - first_frame_s
        assert elapsed_s == pytest.approx(time.monotonic() - first_clock_s, abs=0.7)
        assert command.stop(signal.SIGINT) == 0
    assert command.stats["reconnects"] == 1


@pytest.mark.parametrize("program", [[*CLI, "listen"], GUI], ids=["listen", "window"])
def test_quitting_does_not_hang_on_a_frozen_server(program, server):
    osc = OscReceiver()
    with Running("--osc", osc.port, program=program) as command:
        wait_for(lambda: osc.messages)
        server.daemon.send_signal(signal.SIGSTOP)
        assert command.stop(signal.SIGTERM) == 0


def test_frame_times_match_the_wall_clock_after_a_stall(server):
    with start_listen() as command:
        wait_for(lambda: len(command.out) > 50)
        first_frame_s, first_clock_s = wait_for_notes(command, set())["time"], time.monotonic()
        command.process.send_signal(signal.SIGSTOP)
        time.sleep(3)
        command.process.send_signal(signal.SIGCONT)
        count = len(command.out)
        wait_for(lambda: len(command.out) > count + 50)
        elapsed_s = wait_for_notes(command, set())["time"] - first_frame_s
        assert elapsed_s == pytest.approx(time.monotonic() - first_clock_s, abs=0.4)
        command.stop(signal.SIGINT)
    assert command.stats["lost_samples"] / RATE == pytest.approx(3, abs=0.7)


@pytest.mark.parametrize("ending", ["ctrl-c", "sigterm", "lost device"])
def test_every_note_on_has_its_note_off(ending, server, synth, long_triad):
    osc = OscReceiver()

    def midi(kind):
        """Return the channel and key of each message with this status nibble."""
        return sorted((m[0] & 15, m[1]) for m in synth.messages[:] if m[0] >> 4 == kind)

    def labels(event):
        """Return the number and MIDI key of each OSC note message of this kind."""
        return sorted(note[1:3] for note in osc.of(f"note/{event}"))

    mpe = ["--mpe"] if ending == "sigterm" else []
    with start_listen("--midi", "synth", "--osc", osc.port, *mpe) as command:
        server.play(long_triad)
        wait_for(lambda: synth.keys >= {60, 64, 67})
        if ending == "lost device":
            server.kill()
        else:
            assert command.stop(signal.SIGINT if ending == "ctrl-c" else signal.SIGTERM) == 0
        wait_for(lambda: midi(NOTE_OFF) == midi(NOTE_ON) and labels("on") == labels("off"))
    assert {note[2] for note in osc.of("note/on")} >= {60, 64, 67}
    # A frame message has its time, its number of pitches, and 4 values for each pitch.
    assert any(frame[1] == 3 and len(frame) == 14 for frame in osc.of("frame"))


def test_a_recording_survives_kill_9(server, long_triad):
    with start_listen("--record", "take.wav") as command:
        server.play(long_triad)
        wait_for_notes(command, TRIAD)
        count = len(command.out)
        # 130 frames are about 1.5 s.
        wait_for(lambda: len(command.out) > count + 130)
        command.stop(signal.SIGKILL)
    seconds = soundfile.info("take.wav").duration
    # At most 1 s may be missing. The last line is not used, as the kill may have cut it short.
    assert seconds > json.loads(command.out[-2])["time"] - 1
    assert names(frame_at(analyze("take.wav"), seconds - 0.2)) >= TRIAD


def test_a_device_that_refuses_the_rate_is_opened_at_its_own(jack):
    """JACK, unlike PulseAudio, runs at one rate only."""
    result = run("listen", "--device", "system", "--rate", 22_050, "--seconds", 0.5)
    assert result.returncode == 0
    assert "runs at 44100 Hz" in result.stderr


@pytest.mark.server
@pytest.mark.parametrize("name", restarts.SERVERS)
def test_input_and_midi_return_after_a_restart_with_no_stuck_note_and_no_growth(name):
    first, second = restarts.restart(name, rounds=2)
    assert not restarts.has_grown(first.load, second.load)


def test_quitting_does_not_hang_on_a_frozen_jack_and_leaves_no_process(jack):
    with start_listen("--midi") as command:
        wait_for(lambda: command.out)
        children = restarts.children_of(command.process.pid)
        jack.daemon.send_signal(signal.SIGSTOP)
        wait_for(lambda: command.has_said("MIDI output has stopped"))
        assert command.stop(signal.SIGTERM) == 0
    assert len(children) >= 1
    wait_for(lambda: not any(map(is_running, children)))


def test_even_kill_9_leaves_no_note_sounding(synth):
    with start_listen("--demo", "--midi", "synth", "--mpe") as command:
        wait_for(lambda: len(synth.held) > 1)
        command.stop(signal.SIGKILL)
    wait_for(lambda: not synth.held)
