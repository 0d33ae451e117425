"""Tests MIDI encoding, safe file writing, the output thread and the recorder.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import threading

import mido
import numpy as np
import pytest
import soundfile

from polypitch import Frame, Note, Pitch, PolypitchError, Tuning
from polypitch.files.safe_write import atomic_write, check_writable
from polypitch.live.output_thread import OutputThread
from polypitch.live.recorder import Recorder
from polypitch.live.updates import MAIN, Update
from polypitch.outputs.midi_file import MidiFile
from polypitch.outputs.midi_port import encode_live
from polypitch.pipeline import Result
from polypitch_native.midi import MidiEncoder, MidiMode
from support.signals import RATE, hz


def note(number, note_hz, start=0.0, end=1.0, level_db=-20.0, voice=None):
    return Note(
        id=number,
        start=start,
        end=end,
        hz=note_hz,
        level_db=level_db,
        voice=voice,
        latest=Pitch(note_hz, confidence=1, level_db=level_db, voice=voice),
    )


def midi_messages(steps, tuning=None, mpe=False):
    """Return the messages sent as each step's notes sound in turn, followed by silence."""
    encoder, tuning = MidiEncoder(MidiMode(mpe)), tuning or Tuning()
    sent = [raw for sounding in (*steps, []) for raw in encode_live(encoder, sounding, tuning)]
    return [mido.Message.from_bytes(raw) for raw in sent]


def test_velocity_follows_level_and_each_voice_has_a_channel():
    notes = [note(0, 220, level_db=-50, voice=0), note(1, 440, level_db=-10, voice=1)]
    soft, loud = midi_messages([notes])[:2]
    assert (soft.note, soft.channel, loud.note, loud.channel) == (57, 0, 69, 1)
    assert 0 < soft.velocity < 50 < 100 < loud.velocity


def test_a_note_ends_even_if_the_result_that_ended_it_was_dropped():
    sent = midi_messages([[note(0, 440)], [note(0, 440, start=5)], []])
    assert [message.type for message in sent] == ["note_on", "note_off"] * 2


def test_mpe_is_configured_and_an_in_tune_note_has_no_bend():
    tuning = Tuning(415, "meantone")
    notes = [note(0, tuning.hz(64)), note(1, tuning.hz(67) * 2 ** (30 / 1200))]
    sent = midi_messages([notes], tuning, mpe=True)
    controls = [(m.channel, m.control, m.value) for m in sent if m.type == "control_change"]
    # Controls 101 and 100 select a registered parameter, and control 6 sets it. Parameter 6 claims
    # 15 channels for MPE, and parameter 0 sets a bend range of 48 semitones.
    assert controls[:3] == [(0, 101, 0), (0, 100, 6), (0, 6, 15)]
    assert controls[3:6] == [(1, 101, 0), (1, 100, 0), (1, 6, 48)]
    bend, first, other_bend, second = sent[len(controls) :][:4]
    assert (bend.channel, bend.pitch, first.channel, first.note) == (1, 0, 1, 64)
    assert (other_bend.channel, second.channel) == (2, 2)
    assert other_bend.pitch / 8192 * 4800 == pytest.approx(30, abs=0.3)


def test_more_notes_than_mpe_channels_leaves_none_stuck():
    notes = [note(n, 100 * 1.1**n) for n in range(20)]
    kinds = [message.type for message in midi_messages([notes], mpe=True)]
    assert kinds.count("note_on") == kinds.count("note_off") == 15


def test_a_midi_file_keeps_time_for_an_hour():
    with open("a.mid", "wb") as file:
        output = MidiFile(file, Tuning())
        output.write(
            Result(
                frames=[],
                ended=[note(n, hz("C4"), 1.2345 * n, 1.2345 * n + 1) for n in range(3000)],
                sounding=(),
            )
        )
        output.close()
    assert mido.MidiFile("a.mid").length == pytest.approx(1.2345 * 2999 + 1, abs=1e-3)


def test_a_failed_output_leaves_the_old_file_and_no_temporary_file(tmp_path):
    (path := tmp_path / "a.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.csv", "old")]


def test_a_read_only_file_is_never_replaced_and_another_keeps_its_mode(tmp_path):
    (path := tmp_path / "a.csv").write_text("old")
    path.chmod(0o444)
    for attempt in (check_writable, lambda path: atomic_write(path).__enter__()):
        with pytest.raises(PolypitchError, match="read-only"):
            attempt(path)
    assert path.read_text() == "old"
    path.chmod(0o600)
    mode = path.stat().st_mode
    with atomic_write(path) as file:
        file.write(b"new")
    assert (path.read_text(), path.stat().st_mode) == ("new", mode)


def test_a_stuck_output_blocks_nothing_and_its_dropped_frames_are_counted():
    release, delivered = threading.Event(), []
    output_thread = OutputThread(
        "test", lambda update: (release.wait(), delivered.append(update)), lambda: None
    )
    update = Update(
        {MAIN: Result(frames=[Frame(0, ())], ended=[], sounding=())},
        np.zeros((0, 1), np.float32),
        sample_rate=RATE,
        time_s=0,
    )
    for _ in range(5000):
        output_thread.mailbox.put(update)
    release.set()
    output_thread.close()
    assert 0 < output_thread.dropped_frames == 5000 - len(delivered)
    assert f"dropped {output_thread.dropped_frames} frames" in output_thread.problem


def test_a_recording_fills_gaps_with_silence_and_starts_a_new_file_for_a_new_format(tmp_path):
    recorder = Recorder(tmp_path / "a.wav", origin_s=0)
    for time_s, channels in ((0, 1), (2, 1), (3, 2)):
        recorder.write(
            Update({}, np.ones((8000, channels), np.float32), sample_rate=8000, time_s=time_s)
        )
    recorder.close()
    assert soundfile.read("a.wav")[0].tolist() == [1] * 8000 + [0] * 8000 + [1] * 8000
    assert soundfile.read("a-2.wav")[0].shape == (8000, 2)
