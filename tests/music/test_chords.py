"""Tests how chords are named and spelt, and when the chord tracker changes the name."""

import itertools
import json

import numpy as np
import pytest

from polypitch import ChordTracker, Frame, Pitch, Tuning, analyze
from polypitch.config.preferences import Store
from polypitch.music.chords import QUALITIES, harte_label, name_in_chord
from support.signals import RATE, hz, silence, string

C, AM7 = "C3 E3 G3 C4", "A2 E3 G3 C4"
HOPS_S = (0.005, 0.0116, 0.046, 0.093)


def pitch(word, fall_db):
    """Parse "E4", or "E4:0.5:-30" with a confidence and level, and lower it by `fall_db`."""
    name, confidence, level_db = [*word.split(":"), 0.95, -20][:3]
    return Pitch(hz(name), float(confidence), float(level_db) - fall_db)


def frames_of(*parts, hop_s=0.0116, db_per_s=0):
    """Yield frames for parts of the form (notes, seconds). The level falls by `db_per_s`."""
    ends = np.cumsum([seconds for _, seconds in parts])
    for time in np.arange(0, ends[-1], hop_s):
        words = parts[np.searchsorted(ends, time, "right")][0].split()
        yield Frame(float(time), tuple(pitch(word, db_per_s * time) for word in words))


def changes(frames, tracker=None):
    """Return the name and the time of each change of chord. None stands for no chord."""
    tracker = tracker or ChordTracker()
    shown = [(found.name if (found := tracker.process(f)) else None, f.time) for f in frames]
    return [now for before, now in itertools.pairwise([(None, 0), *shown]) if now[0] != before[0]]


def names(*parts, **options):
    return [name for name, _ in changes(frames_of(*parts, **options))]


def held_chord(notes, tuning=None):
    """Return the chord that is shown after these notes have been held for half a second."""
    tracker = ChordTracker(tuning)
    return [tracker.process(frame) for frame in frames_of((notes, 0.5))][-1]


@pytest.mark.parametrize(
    ("notes", "name", "label"),
    [
        ("C3 E4 G4 C5", "C", "C:maj"), ("A2 C4 E4 G4", "Am7", "A:min7"),
        ("B2 D4 G4", "G/B", "G:maj/3"), ("C3 E3 G3 A3", "C6", "C:maj6"), ("G2 B3 F4", "G7", "G:7"),
        ("B3 D4 F4", "Bdim", "B:dim"), ("D3 G3 A3", "Dsus4", "D:sus4"), ("E2 B2", "E5", "E:5"),
        ("F#2 D3 A3 C4", "D7/F♯", "D:7/3"), ("C3 E3 G3 D4", "Cadd9", "C:maj(9)"),
        ("Bb2 F3 D4", "B♭", "Bb:maj"), ("Eb3 G3 Bb3", "E♭", "Eb:maj"), ("Ab2 C4 Eb4", "A♭", "Ab:maj"),
        ("F#3 A3 C#4", "F♯m", "F#:min"), ("C#3 E3 G#3", "C♯m", "C#:min"),
        ("Eb3 G3 C4", "Cm/E♭", "C:min/b3"), ("G#2 E3 B3", "E/G♯", "E:maj/3"),
        ("A#2 F#3 C#4", "F♯/A♯", "F#:maj/3"), ("Bb2 C4 E4 G4", "C7/B♭", "C:7/b7"),
        ("F#2 C4 E4 G4", "C/F♯", "C:maj/#4"), ("C3 E3 G3 Bb3 D4 F4", "C11", "C:11"),
        ("C3 E3 Bb3 F4", "C11", "C:11"), ("G2 F3 B3 E4", "G13", "G:13"),
        ("C3 E3 G3 Bb3 D4 F4 A4", "C13", "C:13"), ("A2 G3 C4 D4", "Am11", "A:min11"),
        ("G2 F3 A3 C4", "G9sus4", "G:sus4(b7,9)"), ("G2 D3 F3 A3 C4", "G9sus4", "G:sus4(b7,9)"),
        ("C3 E3 Gb3 Bb3", "C7♭5", "C:(1,3,b5,b7)"), ("B2 F3 A3 D4", "Bm7♭5", "B:hdim7"),
    ],
)  # fmt: skip
def test_a_voicing_has_the_expected_name_and_harte_label(notes, name, label):
    found = held_chord(notes)
    assert (found.name, harte_label(found, Tuning())) == (name, label)


# The notes above a root of C in each quality. HARTE has the Harte labels in the same order.
SPELT = {
    "": "E G", "m": "Eb G", "5": "G", "dim": "Eb Gb", "aug": "E G#", "sus4": "F G", "sus2": "D G",
    "7": "E G Bb", "m7": "Eb G Bb", "maj7": "E G B", "m7♭5": "Eb Gb Bb", "dim7": "Eb Gb A",
    "6": "E G A", "m6": "Eb G A", "7sus4": "F G Bb", "m(maj7)": "Eb G B", "add9": "E G D",
    "m(add9)": "Eb G D", "7♯5": "E G# Bb", "7♭5": "E Gb Bb", "9": "E G Bb D", "m9": "Eb G Bb D",
    "maj9": "E G B D", "6/9": "E G A D", "7♭9": "E G Bb Db", "7♯9": "E G Bb D#",
    "9sus4": "F G Bb D", "11": "E G Bb D F", "m11": "Eb G Bb D F", "13": "E G Bb D F A",
}  # fmt: skip
HARTE = """maj min 5 dim aug sus4 sus2 7 min7 maj7 hdim7 dim7 maj6 min6 sus4(b7) minmaj7 maj(9) min(9)
aug(b7) (1,3,b5,b7) 9 min9 maj9 maj6(9) 7(b9) 7(#9) sus4(b7,9) 11 min11 13"""


@pytest.mark.parametrize("quality", QUALITIES)
def test_every_quality_is_named_from_the_notes_that_a_textbook_gives_it(quality):
    found = held_chord(" ".join(["C3", *(f"{note}4" for note in SPELT[quality].split())]))
    assert (found.name, len(found.keys)) == ("C" + quality, 1 + len(SPELT[quality].split()))
    assert harte_label(found, Tuning()) == "C:" + HARTE.split()[list(SPELT).index(quality)]


@pytest.mark.parametrize(
    ("tuning", "name", "notes", "label"),
    [
        ({}, "Cm/E♭", "E♭3 G3 C4", "C:min/b3"),
        ({"flats": False}, "Cm/D♯", "D♯3 G3 C4", "C:min/b3"),
        ({"names": "german"}, "Cm/Es", "Es3 G3 C4", "C:min/b3"),
        ({"names": "solfege"}, "Dom/Mi♭", "Mi♭3 Sol3 Do4", "C:min/b3"),
        ({"transpose": "Bb"}, "Dm/F", "F3 A3 D4", "C:min/b3"),
        ({"transpose": -2, "names": "german"}, "Bm/Des", "Des3 F3 B3", "C:min/b3"),
        ({"transpose": 6}, "F♯m/A", "A3 C♯4 F♯4", "C:min/b3"),
        ({"transpose": 6, "flats": True}, "G♭m/A", "A3 D♭4 G♭4", "C:min/b3"),
    ],
)
def test_the_tuning_changes_the_names_and_not_the_numbers(tuning, name, notes, label):
    found = held_chord("Eb3 G3 C4", tuning := Tuning(**tuning))
    assert (found.name, harte_label(found, tuning)) == (name, label)
    assert (found.root, found.bass, found.keys) == (0, 3, (51, 55, 60))
    assert [name_in_chord(found, key, tuning) for key in found.keys] == notes.split()


@pytest.mark.parametrize("notes", ["D♭3 F3 A♭3 C♭4", "E3 G♯3 B♯3", "C3 E♭3 G♭3 A3", "B2 D♯3 F♯3"])
def test_notes_are_spelt_from_the_root(notes):
    found = held_chord(notes)
    assert [name_in_chord(found, key, Tuning()) for key in found.keys] == notes.split()


@pytest.mark.parametrize(
    ("stored", "name"), [({"flats": False}, "B♭"), ({"flats": False, "sharps": True}, "A♯")]
)
def test_settings_that_never_asked_for_sharps_do_not_get_them(tmp_path, stored, name):
    (path := tmp_path / "settings.json").write_text(json.dumps({"version": 1, **stored}))
    assert held_chord("Bb2 D3 F3", Store(path).preferences.tuning()).name == name


@pytest.mark.parametrize(
    "notes", ["A3", "C4 C5", "C4 E4", "C4 C#4 D4", "C4 D4 E4 F4 G4", "A2 E4:0.6:-34"]
)
def test_notes_that_form_no_chord_have_no_name(notes):
    assert names((notes, 2)) == []


@pytest.mark.parametrize("note_s", [0.03, 0.06, 0.12, 0.4])
@pytest.mark.parametrize("overlap_s", [0, 0.3])
def test_a_melody_is_not_named_as_a_chord(note_s, overlap_s):
    line, parts = ["C4", "E4", "G4", "C5", "G4", "E4"] * 3, []
    for before, now in itertools.pairwise(line):
        parts += [(f"{before} {now}", overlap_s * note_s), (now, (1 - overlap_s) * note_s)]
    assert names(*parts) == []


@pytest.mark.parametrize("hop_s", HOPS_S)
@pytest.mark.parametrize(
    ("notes", "name"),
    [("G2 B2 D3 G3", "G"), (AM7, "Am7"), ("C3 F3 G3", "Csus4"), (f"{C} Bb3", "C7"), ("E2 G3 C4", "C/E")],
)  # fmt: skip
def test_a_real_change_shows_quickly_at_any_hop(hop_s, notes, name):
    (first, _), (second, when_s) = changes(frames_of((C, 1), (notes, 1), hop_s=hop_s))
    assert (first, second) == ("C", name)
    assert when_s < 1.3 + hop_s


def test_frames_a_second_apart_are_followed():
    assert names((C, 3), (AM7, 3), ("", 3), hop_s=1) == ["C", "Am7", None]


@pytest.mark.parametrize("hop_s", HOPS_S)
@pytest.mark.parametrize(
    ("glitch", "seconds"),
    [
        (f"{C} B4:0.45:-22", 2), (f"{C} D5:0.9:-45", 2), (f"{C} Bb3", 0.1), (f"{C} F#4", 0.3),
        ("C3 G3 C4", 0.3), ("E3 G3 C4", 0.3), (f"G2 {C}", 0.3), ("C3 E3:0.6:-30 G3", 2), ("", 0.15),
    ],
)  # fmt: skip
def test_a_faint_false_or_missing_note_does_not_change_the_name(hop_s, glitch, seconds):
    assert names((C, 0.5), *[(glitch, seconds), (C, 0.3)] * 3, hop_s=hop_s) == ["C"]


def test_a_strum_is_named_once():
    strings = ["E2", "B2", "E3", "G#3", "D4", "E4"]
    strum = [(" ".join(strings[:n]), 0.05) for n in range(1, 7)]
    assert names(*strum, (" ".join(strings), 1)) == ["E7"]


def test_a_chord_that_dies_away_keeps_its_name_and_silence_clears_it():
    decaying = (AM7, 1), ("E3 G3 C4", 0.8), ("G3 C4", 0.8), ("", 1)
    (name, _), (cleared, when_s) = changes(frames_of(*decaying, db_per_s=8))
    assert (name, cleared) == ("Am7", None)
    assert when_s < 2.6 + 0.5


def test_releasing_a_note_changes_the_name():
    assert names((AM7, 1), ("A2 E3 C4", 1), ("A2", 1)) == ["Am7", "Am", None]


def test_a_newly_struck_chord_with_fewer_notes_shows_quickly():
    _, (name, when_s) = changes(frames_of((AM7, 1), ("A2:1:-8 E3:1:-8 C4:1:-8", 1), db_per_s=8))
    assert (name, when_s < 1.35) == ("Am", True)


def test_a_chord_does_not_outlast_a_run_of_others_too_quick_to_name():
    run = [(notes, 0.09) for notes in ("D3 F#3 A3", "Eb3 Gb3 Bb3", "F3 Ab3 Db4")] * 4
    assert names((C, 1), *run) == ["C", None]


def test_a_bowed_chord_is_named_from_its_two_halves():
    assert names(("A3 E4", 0.2), ("E4 C#5", 0.5)) == ["A"]


def test_a_frame_with_an_earlier_time_resets_the_tracker():
    tracker = ChordTracker()
    changes(frames_of((C, 5)), tracker)
    assert [name for name, _ in changes(frames_of((AM7, 1)), tracker)] == ["Am7"]


@pytest.mark.parametrize("method", ["iterative", "learned"])
def test_chords_are_named_from_strummed_audio(method):
    def strum(notes):
        return sum(
            np.r_[silence(0.02 * n), string(hz(name), 1, decay=2, seed=n)][:RATE]
            for n, name in enumerate(notes.split())
        )

    sound = np.r_[strum("A2 E3 A3 C4 E4"), strum("Bb2 F3 Bb3 D4"), silence(0.7)]
    assert [name for name, _ in changes(analyze(sound, RATE, method=method))] == ["Am", "B♭", None]


@pytest.mark.parametrize("before", ["", "A3 E4"])
def test_a_first_triad_shows_within_a_seventh_of_a_second(before):
    assert names((before, 0.5), ("A3 C4 E4", 0.14))[-1] == "Am"
