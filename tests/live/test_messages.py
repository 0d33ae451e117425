"""Tests the exact messages sent to MIDI and OSC, the output threads, and recordings.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import socket
import struct
import threading
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from polypitch import Frame, Note, Pitch, PolypitchError, Tuning
from polypitch.files import wav_writer
from polypitch.live import output_thread as output_thread_module
from polypitch.live.output_thread import OutputThread
from polypitch.live.outputs import Outputs
from polypitch.live.recorder import Recorder
from polypitch.live.updates import MAIN, Mailbox, Update
from polypitch.outputs.midi_port import encode_live
from polypitch.outputs.osc import Osc, parse_address
from polypitch.pipeline import Result
from polypitch_native.midi import MidiEncoder, MidiMode
from support.processes import OscReceiver, wait_for
from support.signals import RATE, chord, hz, results, silence


def note(number, note_hz, now_hz=None, voice=None):
    return Note(
        id=number,
        start=0.25,
        end=1.5,
        hz=note_hz,
        level_db=-20,
        voice=voice,
        latest=Pitch(now_hz or note_hz, confidence=1, level_db=-20, voice=voice),
    )


def sounding(*notes):
    return Result(frames=[], ended=[], sounding=notes)


def midi_messages(steps, mpe):
    """Return the MIDI messages for a series of steps, each of which lists the sounding notes."""
    encoder = MidiEncoder(MidiMode(mpe))
    return [
        mido.Message.from_bytes(raw)
        for step in steps
        for raw in encode_live(encoder, step, Tuning())
    ]


def test_mpe_channels_rotate_and_each_note_begins_with_its_bend():
    sent = midi_messages([[note(n, 440)] for n in range(40)], mpe=True)
    # MPE keeps channel 0 for its configuration, and gives the notes channels 1 to 15.
    channels = [1 + n % 15 for n in range(40)]
    for kind, wanted in (
        ("note_on", channels),
        ("pitchwheel", channels),
        ("note_off", channels[:-1]),
    ):
        assert [message.channel for message in sent if message.type == kind] == wanted
    # Configuring MPE takes 16 times 3 control changes, and happens only once here.
    assert sum(message.type == "control_change" for message in sent) == 16 * 3


def test_a_bend_follows_the_pitch_and_is_sent_only_when_it_changes():
    steps = [[note(0, 440, hz("A4", cents))] for cents in (0, 0, -75, -75, 6000)]
    bends = [
        message.pitch for message in midi_messages(steps, mpe=True) if message.type == "pitchwheel"
    ]
    # A bend of 8192 is 48 semitones, so -75 cents is -128, and 6000 cents is out of range.
    assert bends == [0, -128, 8191]
    assert [message.type for message in midi_messages(steps, mpe=False)] == ["note_on"]


def test_two_notes_on_one_key_sound_until_both_have_ended():
    first, second = note(0, 440), note(1, 443)
    steps = [[first], [first, second], [second], []]
    assert [message.type for message in midi_messages(steps[:3], mpe=False)] == ["note_on"]
    assert [message.type for message in midi_messages(steps, mpe=False)] == ["note_on", "note_off"]


def test_a_faint_note_is_audible_and_none_is_sent_out_of_range_or_on_the_drums_channel():
    latest = Pitch(440, confidence=1, level_db=-100, voice=9)
    faint = Note(id=0, start=0, end=1, hz=440, level_db=-100, voice=9, latest=latest)
    sent = midi_messages([[faint, note(1, 15_000)]], mpe=False)
    # Voice 9 skips channel 9, which is for drums. 15 kHz is above the highest MIDI key.
    assert [(message.channel, message.velocity, message.note) for message in sent] == [(10, 1, 69)]


def test_an_osc_address_may_be_ipv6():
    assert parse_address("[::1]:9000") == ("::1", 9000)


def test_an_osc_note_off_has_the_notes_mean_pitch_and_peak_level():
    output = Osc(str((receiver := OscReceiver()).port), Tuning())
    output.write(sounding(note(0, 220)))
    latest = Pitch(222, confidence=1, level_db=-30)
    ended = Note(id=0, start=0.25, end=2, hz=221, level_db=-10, voice=None, latest=latest)
    output.write(Result(frames=[], ended=[ended], sounding=()))
    output.close()
    # The values are the time, the note's number, its key, Hz, level and voice (-1 for none).
    assert wait_for(lambda: receiver.of("note/off")) == [[2, 0, 57, 221, -10, -1]]


def test_an_osc_chord_has_the_time_at_which_it_began():
    output = Osc(str((receiver := OscReceiver()).port), Tuning())
    for result in results(np.r_[silence(5), chord("C4 E4 G4", 0.6)]):
        output.write(result)
    output.close()
    assert wait_for(lambda: receiver.of("chord"))[0][:2] == [pytest.approx(5, abs=0.1), "C"]


def test_the_osc_host_is_looked_up_once_and_ipv4_is_preferred(monkeypatch):
    receiver, looked_up = OscReceiver(), []

    def resolver(host, port, **_):
        looked_up.append(host)
        addresses = {socket.AF_INET6: ("::1", port, 0, 0), socket.AF_INET: ("127.0.0.1", port)}
        return [
            (family, socket.SOCK_DGRAM, 0, "", address) for family, address in addresses.items()
        ]

    monkeypatch.setattr(socket, "getaddrinfo", resolver)
    # This name is malformed, so a real look-up would fail without querying any DNS server.
    output = Osc(f"no..host:{receiver.port}", Tuning())
    for step in range(5):
        frame = Frame(step, (Pitch(220, confidence=0.5, level_db=-20),))
        output.write(Result(frames=[frame], ended=[], sounding=()))
    output.close()
    wait_for(lambda: len(receiver.of("frame")) == 5)
    # The values are the time and the number of pitches, then Hz, confidence, level and voice.
    assert (receiver.of("frame")[4], looked_up) == ([4, 1, 220, 0.5, -20, -1], ["no..host"])


def test_the_error_for_an_unknown_osc_host_names_it(monkeypatch):
    def resolver(*_, **__):
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", resolver)
    with pytest.raises(PolypitchError, match='Cannot find the OSC host "desk"'):
        Osc("desk:9000", Tuning())


def test_an_osc_note_off_that_the_network_refused_is_sent_later(monkeypatch):
    def refuse(*_):
        raise OSError("Network is unreachable")

    receiver = OscReceiver()
    output = Osc(str(receiver.port), Tuning())
    output.write(sounding(note(7, 220, voice=0), note(8, 440, voice=1)))
    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(socket.socket, "sendto", refuse)
        output.write(sounding(note(8, 440, voice=1)))
    output.close()
    wait_for(lambda: len(receiver.of("note/off")) == 2)
    # After its time, a message has a number counted from 0, and the key, Hz, level and voice.
    labels = [[0, 57, 220, -20, 0], [1, 69, 440, -20, 1]]
    assert receiver.of("note/on") == [[0.25, *label] for label in labels]
    assert receiver.of("note/off") == [[1.5, *label] for label in labels]


def update(result):
    return Update({MAIN: result}, np.zeros((0, 1), np.float32), sample_rate=RATE, time_s=0)


def test_outputs_follow_a_new_tuning_and_one_that_is_replaced_ends_its_notes():
    outputs, receiver = Outputs(Tuning()), OscReceiver()
    outputs.start_osc(str(receiver.port))
    outputs.tuning = Tuning(a4_hz=415)
    outputs.put(update(sounding(note(0, 415))))
    outputs.start_osc(str(receiver.port))
    assert wait_for(lambda: receiver.of("note/off"))[0][2] == 69
    outputs.close()


def test_a_failing_output_is_tried_again_finished_and_reported():
    times_s, finished = [], []

    def deliver(update):
        # This fails for a frame at time 0.
        times_s.append(1 / update.results[MAIN].frames[0].time)

    output_thread = OutputThread("test", deliver, lambda: finished.append(True))
    for time_s in (0, 0, 1):
        output_thread.mailbox.put(update(Result(frames=[Frame(time_s, ())], ended=[], sounding=())))
    wait_for(lambda: times_s)
    output_thread.close()
    assert wait_for(lambda: finished) == [True]
    assert (
        output_thread.problem == "The test output failed (division by zero) and dropped 2 frames."
    )


def test_a_full_mailbox_drops_the_oldest():
    mailbox = Mailbox(size=2)
    for time_s in range(3):
        mailbox.put(update(Result(frames=[Frame(time_s, ())], ended=[], sounding=())))
    assert [each.results[MAIN].frames[0].time for each in mailbox.drain()] == [1, 2]


def test_an_output_that_hangs_on_close_delays_no_other_and_is_reported(monkeypatch):
    monkeypatch.setattr(output_thread_module, "CLOSE_TIMEOUT_S", 0.05)
    outputs = Outputs(Tuning())
    finished, stuck, release = (threading.Event() for _ in range(3))

    def hang(_):
        stuck.set()
        release.wait()

    hanging = OutputThread("stuck", hang, lambda: None)
    outputs.add(hanging)
    outputs.add(OutputThread("sound", lambda _: None, finished.set))
    for _ in range(4):
        outputs.put(update(Result(frames=[Frame(0, ())], ended=[], sounding=())))
    wait_for(stuck.is_set)
    # The other output must finish before `Outputs.close` begins to wait for the stuck one.
    close = hanging.close
    monkeypatch.setattr(hanging, "close", lambda: (wait_for(finished.is_set), close()))
    outputs.close()
    release.set()
    # The first of the four frames was taken for delivery, and the others were still queued.
    assert outputs.problems == ["The stuck output was too slow and dropped 3 frames."]


def read_chunks(path):
    """Return a WAV file's bytes, and the content of each of its chunks by name."""
    # The RIFF header has 12 bytes, and each chunk's header has 8.
    data, at, found = Path(path).read_bytes(), 12, {}
    while at < len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        found[name], at = data[at + 8 : at + 8 + size], at + 8 + size
    return data, found


def test_a_recording_has_the_fact_chunk_of_a_float_wav():
    recorder = Recorder(Path("a.wav"), origin_s=0)
    for time_s in (0, 1):
        recorder.write(Update({}, np.ones((8000, 3), np.float32), sample_rate=8000, time_s=time_s))
    data, found = read_chunks("a.wav")  # as a crash would leave it
    recorder.close()
    assert list(found) == [b"JUNK", b"fmt ", b"fact", b"data"]
    assert struct.unpack("<I", found[b"fact"]) == (16_000,)
    assert struct.unpack_from("<I", data, 4) == (len(data) - 8,)


def test_a_recording_past_4_gb_becomes_rf64():
    with open("a.wav", "wb") as file:
        writer = wav_writer.WavWriter(file, sample_rate=8000, channels=1)
        writer.frames = 5 << 30
        file.seek(file.truncate(file.tell() + 4 * writer.frames))  # Sparse, so it uses no disk.
        writer.write(np.ones((10, 1), np.float32))
    info = soundfile.info("a.wav")
    Path("a.wav").unlink()
    assert (info.format, info.frames) == ("RF64", (5 << 30) + 10)


def test_a_long_gap_starts_a_new_recording_and_no_file_is_replaced():
    recorder = Recorder(Path("a.wav"), origin_s=5)
    for time_s in (5, 6.51, 100):
        recorder.write(Update({}, np.ones((80, 1), np.float32), sample_rate=8000, time_s=time_s))
    recorder.close()
    # The first file spans 5 to 6.52 s at 8000 Hz. A gap of over 60 s starts the second.
    assert [soundfile.info(name).frames for name in ("a.wav", "a-2.wav")] == [12_160, 80]
    with pytest.raises(PolypitchError, match="replaces nothing"):
        Recorder(Path("a.wav"), origin_s=0)
