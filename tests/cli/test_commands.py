"""Runs the commands as processes, and checks their output, errors and exit status.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
That fixture also hides every audio and MIDI device, unless a test starts a sound server.
"""

import csv
import json
import os
import re
import signal
import subprocess
from importlib import metadata

import mido
import numpy as np
import pytest
from PIL import Image

from polypitch.config.preferences import Preferences, Store
from support.processes import CLI, Running, assert_refused, run, wait_for
from support.signals import TRIAD, chord, hz, save, silence, string

pytestmark = pytest.mark.slow


def rows(text):
    """Parse CSV text into a dictionary for each row."""
    return list(csv.DictReader(text.splitlines()))


def run_in_terminal(*words, columns=100, lines=40):
    """Run a command in a pseudo-terminal, and return all that it wrote there."""
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": str(columns), "LINES": str(lines)}
    with subprocess.Popen([*CLI, *words], stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        try:
            while data := os.read(ours, 65_536):
                shown += data
        except OSError:  # Linux raises this when the other end has closed
            pass
    assert process.returncode == 0
    return shown.decode()


def test_the_text_formats_agree(triad):
    # Compare frame 40, which is at 0.464 s with the default hop of 11.6 ms.
    table = [row for row in rows(run("analyze", triad).stdout) if row["time"] == "0.4640"]
    columns = "time,hz,note,cents,confidence,level_db,voice,pan_deg,attack"
    assert list(table[0]) == columns.split(",")
    assert {row["note"] for row in table} == TRIAD
    frame = json.loads(run("analyze", triad, "--format", "jsonl").stdout.splitlines()[40])
    assert frame["time"] == 0.464
    assert [pitch["hz"] for pitch in frame["pitches"]] == [float(row["hz"]) for row in table]
    line = run("analyze", triad, "--format", "mirex").stdout.splitlines()[40]
    assert line.split("\t") == ["0.4640", *(row["hz"] for row in table)]


def test_voices_and_the_tuning_reach_the_exports(tmp_path):
    save("duet.wav", np.r_[silence(0.5), chord("D3 F#5"), silence(0.2)])
    options = "--method", "duet", "--ranges", "cello", "flute", "--a4", 415.3
    for name in ("a.notes.csv", "a.MID", "a.png"):
        assert run("analyze", "duet.wav", "-o", name, *options).returncode == 0
    notes = rows((tmp_path / "a.notes.csv").read_text())
    # A4 = 415.3 Hz is a semitone flat, so each note is named a semitone higher.
    assert {(row["note"], row["voice"]) for row in notes} == {("D#3", "0"), ("G5", "1")}
    messages = [m for m in mido.MidiFile("a.MID") if m.type == "note_on"]
    assert {(m.note, m.channel) for m in messages} == {(51, 0), (79, 1)}
    assert messages[0].time == pytest.approx(0.5, abs=0.03)
    red, _, blue = np.asarray(Image.open("a.png"), int).transpose(2, 0, 1)
    # In the picture, the upper voice is reddish and the lower voice is bluish.
    # They lie in the top and bottom quarters of its 800 rows.
    assert np.nonzero(red > blue + 80)[0].mean() < 200 < 600 < np.nonzero(blue > red + 80)[0].mean()


def test_one_bad_file_is_reported_and_the_rest_are_done(tmp_path):
    (tmp_path / "bad.wav").write_text("not audio")
    save("take.wav", chord("A3"))
    save("take.flac", chord("E4"))
    assert_refused(
        run("analyze", "take.wav", "bad.wav", "take.flac", "-o", "out", "--format", "notes"),
        "bad.wav",
    )
    results = {
        path.name: rows(path.read_text())[0]["note"] for path in (tmp_path / "out").iterdir()
    }
    assert results == {"take.notes.csv": "A3", "take-2.notes.csv": "E4"}


def test_a_trailing_slash_means_a_folder(triad, tmp_path):
    run("analyze", triad, "-o", "new/")
    assert (tmp_path / "new/triad.csv").is_file()


def test_an_input_is_never_replaced(triad, tmp_path):
    before = triad.read_bytes()
    (tmp_path / "link.csv").symlink_to(triad)
    assert_refused(run("analyze", triad, "-o", "link.csv"), "never replaced")
    assert triad.read_bytes() == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("analyze missing.wav", "No such file"),
        ("analyze triad.wav --channel 5", "Use 1"),
        ("analyze triad.wav --hop 500", "5 to 93"),
        ("analyze triad.wav --hop soon", "--hop"),
        ("analyze triad.wav -o nowhere/a.csv", "Cannot write"),
        ("analyze triad.wav -o a.xyz", ".csv"),
        ("analyze missing.wav -o triad.wav --format midi", "never replaced"),
        ("codebook missing.wav -o triad.wav", "never replaced"),
        ("listen", "No microphone"),
        ("listen --demo --osc here", "HOST:PORT"),
        ("listen --demo --midi", "MIDI"),
        ("listen --demo --record triad.wav", "exists"),
        ("listen --demo --seconds 0", "more than 0"),
        ("tune triad.wav --a4 501", "380 to 500"),
        ("tune triad.wav --instrument kazoo", "ukulele"),
    ],
)
def test_bad_input_gets_one_clear_line(words, cause, triad):
    assert_refused(run(*words.split()), cause)


def test_a_missing_portaudio_library_is_reported(tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    assert_refused(
        run("devices", env=os.environ | {"PYTHONPATH": str(tmp_path)}), "PortAudio", "install"
    )


def test_a_run_that_cannot_start_replaces_nothing(tmp_path):
    (tmp_path / "a.csv").write_text("yesterday")
    assert_refused(run("listen", "-o", "a.csv", "--record", "a.wav"), "No microphone")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("a.csv", "yesterday")
    ]


@pytest.mark.parametrize("words", [["listen", "--demo"], ["analyze"]])
def test_a_closed_pipe_ends_cleanly(words, long_triad):
    files = [long_triad] if words == ["analyze"] else []
    words = [*CLI, *words, *files]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(60), process.stderr.read()) == (0, b"")


def test_listen_ends_although_the_reader_of_its_output_has_stalled():
    options = "--demo --seconds 3 --hop 5 --polyphony 16 --format jsonl"
    words = [*CLI, "listen", *options.split()]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert process.wait(60) == 0
        assert "too slow and dropped" in process.stderr.read()


def test_ctrl_c_leaves_no_half_written_file(long_triad, tmp_path):
    with Running("analyze", long_triad, "-o", "a.csv", "--hop", 5, "--polyphony", 16) as command:
        wait_for(lambda: list(tmp_path.glob(".*.part")))
        # By the shell's convention, the status is 128 plus SIGINT's number, 2.
        assert (command.stop(signal.SIGINT), command.err) == (130, [])
    assert list(tmp_path.iterdir()) == []


def test_a_small_terminal_shows_the_reading_and_which_way_to_tune(server):
    server.play(save("a.wav", string(hz("A2", -250), 20, decay=0)))
    words = "tune", "--instrument", "guitar-12", "--seconds", "1"
    shown = run_in_terminal(*words, columns=40, lines=12)
    screens = [re.sub(r"\x1b\[[\d;?]*\w", "", each) for each in shown.split("Ctrl-C ends")]
    lines = next(each for each in screens if "−250 cents" in each).splitlines()
    needle = next(n for n, line in enumerate(lines) if "−250 cents" in line)
    assert re.fullmatch(r"A2 +♭ ◀─+┼─+ ♯ +−250 cents", lines[needle])
    assert lines[needle + 1].startswith("tune up")
    assert len(lines) <= 12 and max(map(len, lines[:-1])) <= 40
    assert "E4" in "".join(lines) and "load" not in shown


def test_tune_prints_a_far_string_in_the_same_columns_with_the_way_to_tune():
    save("a.wav", np.concatenate([string(hz("A2", cents), 1.5) for cents in (-230, -20, 140)]))
    lines = run("tune", "a.wav", "--instrument", "guitar").stdout.splitlines()
    rows = [line.split() for line in lines[3::6]]
    assert [(row[2], round(float(row[3])), row[7:]) for row in rows] == [
        ("A2", -230, ["tune", "up"]),
        ("A2", -20, []),
        ("A2", 140, ["tune", "down"]),
    ]


def test_tune_prints_the_nearest_note_if_the_instrument_is_only_remembered():
    Store().save(Preferences(instrument="guitar"))
    save("a.wav", string(hz("G2", -20), 1))
    row = run("tune", "a.wav").stdout.splitlines()[2].split()
    assert (row[2], round(float(row[3])), row[7:]) == ("G2", -20, [])


def test_a_terminal_shows_the_notes_and_the_tuner():
    # B4 is the top note of the demo's first chord, and 1.1 s leaves time to draw it.
    assert "B4" in run_in_terminal("listen", "--demo", "--seconds", "1.1")
    assert "A4 = 442 Hz" in run_in_terminal("tune", "--demo", "--seconds", "0.3", "--a4", "442")
    # The reference pitch was saved, and the next run reports that it uses it.
    assert "442" in run("tune", "--demo", "--seconds", "0.1").stderr


def test_tune_reads_a_note_and_a_strum_from_a_file():
    save("a.wav", string(hz("A2", cents=-7.3), 2))
    # The fifth line is a reading from within the note. Its first two words give the time.
    assert run("tune", "a.wav").stdout.splitlines()[4].split()[2:4] == ["A2", "-7.30"]
    save("strum.wav", sum(string(hz(name, cents=5), 2) for name in ("G3", "D4", "E5")))
    words = run("tune", "strum.wav", "--instrument", "violin").stdout.splitlines()[4].split()[2:]
    assert words == ["G3", "+5.0", "D4", "+5.0", "A4", "-", "E5", "+5.0"]


def test_the_version_is_that_of_the_installed_distribution():
    assert run("--version").stdout == f"polypitch {metadata.version('polypitch')}\n"
