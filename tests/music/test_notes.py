"""Tests the whole path from audio to notes: the played notes are reported, and no others."""

import numpy as np
import pytest
from scipy.signal import lfilter

from polypitch import analyze
from polypitch.dsp.synth import tone
from polypitch.methods.table import METHODS
from support.signals import RATE, chord, frame_at, hum, hz, name_of, noise, silence, string, track

POSTFILTERED_METHODS = [name for name, info in METHODS.items() if info.has_postfilter]
both_methods = pytest.mark.parametrize("method", ["iterative", "learned"])


def detected_notes(samples, method, **settings):
    """Return the names of the notes that a method finds in the samples."""
    return [name_of(note.hz) for note in track(analyze(samples, RATE, method=method, **settings))]


def plucks(notes, seconds):
    """Return plucked notes in sequence, each faded out over its last 400 samples."""
    sounds = [string(hz(name), seconds, decay=3, seed=n) for n, name in enumerate(notes)]
    return np.concatenate(
        [sound * np.minimum(1, np.arange(len(sound))[::-1] / 400) for sound in sounds]
    )


def test_a_note_has_its_start_end_and_level():
    (note,) = track(analyze(np.r_[silence(0.5), chord("A3", 0.8), silence(0.5)], RATE))
    assert (note.start, note.end) == pytest.approx((0.5, 1.3), abs=0.03)
    assert (note.hz, note.level_db) == pytest.approx((220, -20), abs=0.5)


@pytest.mark.parametrize("method", POSTFILTERED_METHODS)
def test_the_attack_is_high_at_each_onset_and_low_between_them(method):
    frames = analyze(np.r_[silence(0.3), plucks(["A3"] * 2, 0.6)], RATE, method=method)
    times, attacks = np.transpose([(f.time, p.attack) for f in frames for p in f.pitches[:1]])
    for onset_s in (0.3, 0.9):
        assert attacks[abs(times - onset_s) < 0.05].max() > 0.5
        assert attacks[abs(times - onset_s - 0.3) < 0.2].max() < 0.1
    assert [note.start for note in track(frames)] == pytest.approx([0.3, 0.9], abs=0.03)


@both_methods
@pytest.mark.parametrize(
    ("notes", "seconds"),
    [
        ("G3 " * 10, 0.2),
        ("C5 " * 8, 0.125),
        ("A4 A#4 " * 5, 0.11),
        ("G4 F#4 E4 D4 C4 B3 A3 G3", 0.1),
    ],
    ids=["repeats", "quick repeats", "trill", "scale"],
)
def test_fast_notes_are_reported_separately(method, notes, seconds):
    assert (
        detected_notes(np.r_[plucks(notes.split(), seconds), silence(0.2)], method) == notes.split()
    )


@pytest.mark.parametrize("method", ["iterative", "twm", "learned"])
@pytest.mark.parametrize(("name", "semitones"), [("E4", 0.6), ("C4", 1.0)])
def test_vibrato_stays_one_note(method, name, semitones):
    bend = semitones * np.sin(2 * np.pi * 5.5 * np.arange(2 * RATE) / RATE)
    assert detected_notes(0.1 * tone(hz(name) * 2 ** (bend / 12), 2, RATE), method) == [name]


@both_methods
@pytest.mark.parametrize("apart_cents", [0, 4, 10])
def test_a_long_decaying_or_beating_note_is_not_split(method, apart_cents):
    first = string(hz("D4"), 6, decay=0.6)
    second = string(hz("D4", apart_cents), 6, decay=0.6, seed=1)
    assert detected_notes(first + 0.6 * second, method) == ["D4"]


@both_methods
@pytest.mark.slow
def test_a_chord_held_for_a_minute_gives_each_note_once(method):
    assert sorted(detected_notes(chord("C4 E4 G4", 60), method)) == ["C4", "E4", "G4"]


@both_methods
@pytest.mark.parametrize("notes", ["E3 B3 G#4", "C3 G3 E4", "A3 C4 E4", "F3 A3 C4 E4"])
def test_a_simple_chord_gives_no_false_octave(method, notes):
    assert sorted(detected_notes(np.r_[silence(0.2), chord(notes, 2)], method)) == sorted(
        notes.split()
    )


@pytest.mark.parametrize(
    ("notes", "difference_tone"), [("G2 D3", "G1"), ("A2 E3", "A1"), ("B2 F#3", "B1")]
)
def test_a_heavily_overdriven_fifth_gives_its_root_or_its_difference_tone(notes, difference_tone):
    # Clipping gives the fifth the partials of the bass note an octave below its root.
    clean = sum(string(hz(name), 1.5, decay=0.6, seed=n) for n, name in enumerate(notes.split()))
    found = set(detected_notes(0.3 * np.tanh(30 * clean), "learned"))
    assert found & {notes.split()[0], difference_tone}
    assert found <= {*notes.split(), difference_tone}


@pytest.mark.parametrize("name", ["A7", "C8"])
def test_a_sharp_top_piano_key_is_detected_despite_hammer_noise(name):
    thump = lfilter([0.05], [1, -0.95], noise(1, level=0.8)) * np.exp(
        -np.arange(RATE) / (0.03 * RATE)
    )
    sound = np.r_[silence(0.2), string(hz(name, cents=40), 1, decay=8) + thump]
    assert detected_notes(sound, "learned") == [name]


@both_methods
@pytest.mark.parametrize(
    ("name", "fmin", "fundamental"), [("C1", 40, 0), ("A0", 40, 1), ("A2", 200, 1)]
)
def test_the_partials_of_a_note_below_the_range_give_no_notes(method, name, fmin, fundamental):
    low = string(hz(name), 1.5, amplitudes=[fundamental] + [1 / m for m in range(2, 20)])
    assert detected_notes(low, method, fmin=fmin) == []


@both_methods
@pytest.mark.parametrize(("hum_hz", "level"), [(50, 0.01), (60.1, 0.01), (120, 0.005), (60, 0.1)])
def test_mains_hum_gives_no_pitches(method, hum_hz, level):
    frames = analyze(
        hum(hum_hz, seconds=4, level=level) + noise(4, level=level / 50), RATE, method=method
    )
    assert not any(frame.pitches for frame in frames if 2 < frame.time < 3.9)


@both_methods
def test_hum_stays_suppressed_between_notes(method):
    music = np.r_[silence(2), string(hz("A3"), 1), silence(1), string(hz("D4"), 1)]
    assert detected_notes(music + hum(50, seconds=5, level=0.002), method) == ["A3", "D4"]


@both_methods
@pytest.mark.parametrize(
    ("name", "gain"), [("G1", 0.2), ("G1", 0.005), ("B1", 0.005), ("G2", 0.005)]
)
def test_a_held_bass_note_near_the_mains_frequency_is_detected(method, name, gain):
    (note,) = track(analyze(chord(name, 3, gain=gain), RATE, method=method))
    assert (name_of(note.hz), note.end - note.start) == (name, pytest.approx(3, abs=0.1))


@both_methods
def test_drums_give_no_notes(method):
    time_s = np.arange(RATE // 2) / RATE
    kick = np.sin(2 * np.pi * (55 * time_s - 2 * np.exp(-time_s / 0.03))) * np.exp(-time_s / 0.06)
    snare = (noise(0.5, level=0.5) + 0.5 * np.sin(2 * np.pi * 190 * time_s)) * np.exp(
        -time_s / 0.06
    )
    assert detected_notes(0.3 * np.tile(np.r_[kick, snare], 4) + noise(4, level=1e-3), method) == []


@both_methods
def test_more_sensitivity_gives_more_notes(method):
    voices = zip(["C3", "E4", "G4", "A#3", "D5", "F#5"], np.geomspace(1, 0.02, 6), strict=True)
    fading = np.concatenate([gain * string(hz(name), 0.5) for name, gain in voices])
    sound = fading + noise(3, level=0.04)
    analyses = [analyze(sound, RATE, method=method, sensitivity=value) for value in (0, 0.5, 1)]
    few, default, many = (sum(len(frame.pitches) for frame in frames) for frames in analyses)
    assert few < default < many
    assert len(track(analyses[0])) < len(track(analyses[2]))


def test_the_gate_drops_pitches_below_its_level():
    sound = chord("A3") + chord("C#5", gain=0.03)
    # The A3 is at -20 dB, and the C#5 at -30 dB.
    for gate_db, expected in ((-40, ["A3", "C#5"]), (-25, ["A3"]), (-10, [])):
        frame = frame_at(analyze(sound, RATE, gate_db=gate_db), 0.5)
        assert [name_of(pitch.hz) for pitch in frame.pitches] == expected


def test_a_repeated_note_gives_two_notes():
    notes = track(analyze(np.tile(string(220, 0.5, decay=4), 2), RATE))
    assert [(name_of(n.hz), round(n.start, 1)) for n in notes] == [("A3", 0), ("A3", 0.5)]


def test_a_slur_to_the_next_semitone_gives_two_notes():
    glide = np.interp(np.arange(RATE) / RATE, [0.47, 0.53], [hz("E4"), hz("F4")])
    assert [name_of(n.hz) for n in track(analyze(0.1 * tone(glide, 1, RATE), RATE))] == ["E4", "F4"]
