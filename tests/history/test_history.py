"""Tests the history of results, its export and playback, and the intonation report.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import csv
import io

import numpy as np
import pytest

from polypitch import Tuning, analyze
from polypitch.dsp.synth import tone
from polypitch.history.export import Export
from polypitch.history.playback import render_notes
from polypitch.history.writer import HistoryWriter
from polypitch.music import demo
from polypitch.outputs.formats import FORMATS, Format
from polypitch_native.midi import MidiMode
from support.processes import run
from support.signals import RATE, chord, frame_at, hz, names, results, save, silence


def analyze_into_history(sound, rate):
    """Return the results for a sound, and a history that holds them."""
    found, writer = results(sound, rate), HistoryWriter()
    for result in found:
        writer.write(result, Tuning())
    return found, writer.history


@pytest.fixture(scope="module")
def hymn():
    return analyze_into_history(demo.render()[: 8 * demo.RATE], demo.RATE)


def assert_export_equals_direct_output(results, history, name, target):
    form = FORMATS[name].with_midi(MidiMode(mpe=True), tempo_bpm=None)
    output = form.open(file := io.BytesIO(), Tuning())
    for result in results:
        output.write(result)
    output.close()
    Export(history, span_s=None, target=target, form=form, tuning=Tuning()).done.wait()
    assert target.read_bytes() == file.getvalue()


@pytest.mark.parametrize("name", FORMATS)
def test_an_export_equals_the_output_written_directly(hymn, name, tmp_path):
    assert_export_equals_direct_output(*hymn, name, tmp_path / "out")


def test_a_glide_stays_one_bent_note_in_an_mpe_export(tmp_path):
    # The pitch slides up a whole tone between 0.8 and 1.2 s.
    cents = np.interp(np.arange(2 * RATE) / RATE, (0.8, 1.2), (0, 200))
    sound = np.r_[0.1 * tone(hz("A3") * 2 ** (cents / 1200), 2, RATE), silence(0.3)]
    found, history = analyze_into_history(sound, RATE)
    assert any(note.glided for result in found for note in result.ended)
    assert_export_equals_direct_output(found, history, "midi", tmp_path / "out")


def test_a_history_forgets_old_rows_and_its_snapshot_keeps_them():
    _, history = analyze_into_history(np.r_[chord("A3"), silence(1), chord("E4")], RATE)
    snapshot = history.snapshot()
    history.forget_before(1.5)
    assert history.notes.all["hz"] == pytest.approx([hz("E4")], abs=1)
    assert history.span_s[0] == pytest.approx(1.5, abs=0.02)
    assert len(snapshot.notes.all) == 2


def test_a_stored_chord_can_be_named_in_another_tuning():
    _, history = analyze_into_history(chord("B2 D4 G4"), RATE)
    (held,) = history.chords.all["chord"]
    assert [held.name(each) for each in (Tuning(), Tuning(transpose="Bb"))] == ["G/B", "A/C♯"]


def test_playback_has_the_detected_notes_at_any_block_size():
    _, history = analyze_into_history(np.r_[silence(0.5), chord("D4 A4")], RATE)
    whole = render_notes(history, 0, 2 * RATE, RATE)
    pieces = [
        render_notes(history, at / RATE, RATE // 10, RATE) for at in range(0, 2 * RATE, RATE // 10)
    ]
    assert np.concatenate(pieces) == pytest.approx(whole, abs=1e-5)
    assert not whole[: round(0.4 * RATE)].any()
    assert names(frame_at(analyze(whole, RATE), 1)) == {"D4", "A4"}


def test_the_intonation_report_gives_tendency_spread_and_wobble():
    def sung(name, cents, vibrato_cents=0):
        times_s = np.arange(RATE) / RATE
        bends = 2 ** (vibrato_cents * np.sin(2 * np.pi * 3 * times_s) / 1200)
        phases = 2 * np.pi * np.cumsum(hz(name, cents) * bends) / RATE
        return np.r_[sum(0.1 / n * np.sin(n * phases) for n in range(1, 7)), silence(0.3)]

    notes = sung("E4", 10), sung("A3", -15, vibrato_cents=20), sung("E4", 22)
    text = run("analyze", save("a.wav", np.concatenate(notes)), "--format", "intonation").stdout
    a3, e4 = csv.DictReader(text.splitlines())
    assert [(r["note"], r["midi"], r["count"]) for r in (a3, e4)] == [
        ("A3", "57", "1"),
        ("E4", "64", "2"),
    ]
    assert a3["spread_cents"] == ""
    figures = a3["cents"], a3["wobble_cents"], e4["cents"], e4["spread_cents"], e4["wobble_cents"]
    # Wobble is the vibrato's RMS. The two E4s, at 10 and 22 cents, lie 6 from their mean of 16.
    assert list(map(float, figures)) == pytest.approx([-15, 20 / 2**0.5, 16, 6, 0], abs=2)


def test_an_export_whose_writer_fails_reports_an_error_and_leaves_no_file(hymn, tmp_path):
    export = Export(
        hymn[1],
        span_s=None,
        target=tmp_path / "out",
        form=Format("x", suffixes=(), writer="text:Missing"),
        tuning=Tuning(),
    )
    export.done.wait()
    assert "failed" in str(export.error)
    assert not (tmp_path / "out").exists()
