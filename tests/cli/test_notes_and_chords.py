"""Tests the options that filter notes, and the exports of chords and bends."""

import csv
import io
import json
from unittest import mock

import mido
import numpy as np
import pytest
import typer

from polypitch import Engine, Frame, Pitch, Tuning
from polypitch.cli.commands import app
from polypitch.dsp.synth import tone
from polypitch.outputs.osc import Osc
from polypitch.outputs.text import Csv, JsonLines
from polypitch.pipeline import Result
from support.processes import OscReceiver, assert_refused, run, wait_for
from support.signals import RATE, chord, hz, results, save, silence

pytestmark = pytest.mark.slow


def notes_of(*words):
    """Run a command, and return the sorted names of the notes that it finds."""
    table = csv.DictReader(run(*words, "--format", "notes").stdout.splitlines())
    return sorted(row["note"] for row in table)


def timed_messages(path):
    """Return each message of a MIDI file with its time in seconds from the start."""
    messages = list(mido.MidiFile(path))
    return list(zip(np.cumsum([message.time for message in messages]), messages, strict=True))


def test_the_gate_drops_quiet_notes_and_min_note_short_ones():
    save("a.wav", np.r_[chord("C4"), silence(0.2), chord("E4", gain=0.01), chord("A4", 0.15)])
    assert notes_of("analyze", "a.wav") == ["A4", "C4", "E4"]
    assert notes_of("analyze", "a.wav", "--gate", -30) == ["A4", "C4"]
    assert notes_of("analyze", "a.wav", "--min-note", 300) == ["C4", "E4"]
    tuned = run("tune", "a.wav", "--gate", -30, "--instrument", "guitar").stdout
    assert ("B3 " in tuned, "E4" in tuned) == (True, False)


def test_listen_applies_the_gate_and_min_note():
    words = "listen", "--demo", "--seconds", 1
    assert notes_of(*words)
    assert notes_of(*words, "--gate", -1) == notes_of(*words, "--min-note", 2000) == []


def test_the_sensitivity_reaches_the_engine(triad):
    words = ["analyze", str(triad), "-o", "a.csv", "--sensitivity", "0.8"]
    with mock.patch("polypitch.pipeline.Engine", wraps=Engine) as engine_class:
        typer.main.get_command(app).main(words, standalone_mode=False)
    assert engine_class.call_args.kwargs["sensitivity"] == 0.8


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--gate 40", "Give -40"), ("--sensitivity 5", "0 to 1"), ("--min-note -1", "0 to 2000"),
        ("--sensitivity 0.7 --method tuner", "gate"), ("--min-note 80", "--format notes"),
        ("--tempo 0 -o a.mid", "20 to 400"), ("--tempo 90", "FILE.mid"), ("--mpe", "FILE.mid"),
    ],
)  # fmt: skip
def test_a_wrong_option_gets_one_line(triad, words, cause):
    assert_refused(run("analyze", triad, *words.split()), cause)


def test_a_lab_file_covers_the_audio_at_concert_pitch(tmp_path):
    save("a.wav", np.r_[silence(0.5), chord("Bb2 F3 D4"), chord("Eb3 G3 C4"), silence(1)])
    run("analyze", "a.wav", "-o", "a.lab", "--transpose", "Bb", "--names", "german")
    lines = (tmp_path / "a.lab").read_text().splitlines()
    starts, ends, labels = zip(*map(str.split, lines), strict=True)
    assert labels == ("N", "Bb:maj", "C:min/b3", "N")
    assert starts[1:] == ends[:-1]
    assert [*map(float, (*starts, ends[-1]))] == pytest.approx([0, 0.5, 1.5, 2.5, 3.5], abs=0.08)


def test_osc_sends_each_chord_once_and_clears_it_when_the_stream_ends():
    receiver = OscReceiver()
    output = Osc(str(receiver.port), Tuning())
    for result in results(chord("Eb3 G3 C4"), chord_style="exact"):
        output.write(result)
    wait_for(lambda: len(receiver.of("chord")) == 2)
    output.close()
    assert [values[1:] for values in receiver.of("chord")] == [
        ["Cm/Eb", "C:min/b3", 0, 3, 51, 55, 60],
        ["", "N", -1, -1],
    ]


def test_attack_is_the_last_column_and_key():
    frame = Frame(0, (Pitch(440, 1, -20, attack=0.75), Pitch(220, 1, -20)))
    Csv(table := io.BytesIO(), Tuning()).write(Result([frame], [], ()))
    JsonLines(line := io.BytesIO(), Tuning()).write(Result([frame], [], ()))
    assert [row.split(b",")[8:] for row in table.getvalue().split()] == [
        [b"attack"],
        [b"0.750"],
        [b""],
    ]
    last = [list(pitch.items())[-1] for pitch in json.loads(line.getvalue())["pitches"]]
    assert last == [("attack", 0.75), ("attack", None)]


def test_an_mpe_file_bends_each_note_on_its_own_channel_in_real_time():
    def vibrato_cents(time_s):
        return 30 * np.sin(2 * np.pi * 2 * time_s)

    vibrato_hz = hz("E5") * 2 ** (vibrato_cents(np.arange(5 * RATE) / RATE) / 1200)
    both = 0.1 * (tone(vibrato_hz, 5, RATE) + tone(hz("Bb3", -20), 5, RATE))
    save("a.wav", np.r_[silence(0.5), both, silence(0.3)])
    run("analyze", "a.wav", "-o", "a.mid", "--mpe", "--tempo", 87.5)
    messages = timed_messages("a.mid")
    assert [m.tempo for _, m in messages if m.type == "set_tempo"] == [685_714]
    starts = {m.note: (time_s, m.channel) for time_s, m in messages if m.type == "note_on"}
    assert starts.keys() == {58, 76}
    for key, true_cents in ((58, lambda _: -20), (76, vibrato_cents)):
        start_s, channel = starts[key]
        own = [(t, m) for t, m in messages if getattr(m, "channel", None) == channel]
        # These three controllers set the channel's bend range to 48 semitones.
        assert [(m.control, m.value) for _, m in own[:3]] == [(101, 0), (100, 0), (6, 48)]
        assert (start_s, own[-1][0]) == pytest.approx((0.5, 5.5), abs=0.06)
        when_s, bends = np.transpose([(t, m.pitch) for t, m in own if m.type == "pitchwheel"])
        times_s = np.arange(0.7, 5.3, 0.05)
        cents = bends[np.searchsorted(when_s, times_s) - 1] * 4800 / 8192
        assert np.abs(cents - true_cents(times_s - 0.5)).max() < 8


def test_listen_writes_an_mpe_file_with_or_without_a_midi_system():
    result = run("listen", "--demo", "--seconds", 1, "--mpe", "--tempo", 60, "-o", "a.mid")
    assert result.returncode == 0
    assert any(message.type == "pitchwheel" for _, message in timed_messages("a.mid"))
    assert mido.MidiFile("a.mid").length == pytest.approx(1, abs=0.15)
