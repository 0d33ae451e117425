"""Tests temperaments, note names, intervals, string presets and the reading of Scala scales.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import pytest

from polypitch import Tuning
from polypitch.music.instruments import STRINGS, parse_range, parse_strings
from polypitch.music.intervals import interval
from polypitch.music.scala import read_scala
from polypitch.music.temperaments import TEMPERAMENTS
from support.signals import cents

SCALE = "! test.scl\n!\nGamme tempérée\n 3\n!\n 386.314\n 3/2\n 2\n"


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("pythagorean", [114, 204, 294, 408, 498, 612, 702, 816, 906, 996, 1110]),
        ("meantone", [76, 193, 310, 386, 503, 579, 697, 773, 890, 1007, 1083]),
        ("werckmeister3", [90, 192, 294, 390, 498, 588, 696, 792, 888, 996, 1092]),
        ("vallotti", [94, 196, 298, 392, 502, 592, 698, 796, 894, 1000, 1090]),
        ("just", [112, 204, 316, 386, 498, 590, 702, 814, 884, 1018, 1088]),
    ],
)
def test_temperaments_have_their_known_cents(name, published):
    tuning = Tuning(temperament=name, root="D")
    assert [cents(tuning.hz(key), tuning.hz(62)) for key in range(63, 74)] == pytest.approx(
        published, abs=0.6
    )


@pytest.mark.parametrize("name", TEMPERAMENTS)
def test_a4_stays_at_the_reference_on_any_root(name):
    for root in ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"):
        tuning = Tuning(415, name, root)
        assert tuning.hz(69) == pytest.approx(415)
        for key in range(21, 109):
            reading = tuning.read(tuning.hz(key) * 2 ** (3 / 1200))
            assert (reading.key, reading.cents) == (key, pytest.approx(3))


@pytest.mark.parametrize(
    ("choices", "name"),
    [
        ({}, "A♯3"), ({"flats": True}, "B♭3"), ({"names": "german", "flats": True}, "B3"),
        ({"names": "solfege"}, "La♯3"), ({"transpose": "Bb"}, "C4"), ({"transpose": "Eb"}, "G4"),
        ({"transpose": "F"}, "F4"), ({"a4_hz": 415}, "B3"),
    ],
)  # fmt: skip
def test_a_note_is_named_by_the_style_transposition_and_reference(choices, name):
    # 233.08 Hz is A♯3 when A4 is 440 Hz.
    assert Tuning(**choices).read(233.08).name == name


@pytest.mark.parametrize(
    ("semitones", "name", "cents_from_pure"),
    [
        (4, "major third", 13.69), (-7, "fifth", -1.96), (12.1, "octave", 10),
        (15, "minor third + octave", -15.64), (24, "2 octaves", 0),
    ],
)  # fmt: skip
def test_an_interval_is_measured_from_the_pure_one(semitones, name, cents_from_pure):
    found = interval(220, 220 * 2 ** (semitones / 12))
    assert (found.name, found.cents) == (name, pytest.approx(cents_from_pure, abs=0.01))


@pytest.mark.parametrize(
    ("choices", "cause"),
    [({"root": "C4"}, "not a note name"), ({"temperament": "kirnberger"}, "vallotti or a .scl")],
)
def test_an_invalid_root_or_temperament_is_refused_with_advice(choices, cause):
    with pytest.raises(ValueError, match=cause):
        Tuning(**choices)


def test_the_octave_number_follows_the_letter_and_not_the_key():
    # `fifths` is the position on the line of fifths, where C is 0, C♭ is -7 and B♯ is 12.
    assert [
        Tuning().spell(59, fifths=-7, octave=True),
        Tuning().spell(60, fifths=12, octave=True),
    ] == ["C♭4", "B♯3"]


def test_strings_are_parsed_from_a_preset_or_a_list_of_notes():
    assert (
        parse_strings("Drop D") == parse_strings("D2, a2 D3 G3 B3 E4") == [38, 45, 50, 55, 59, 64]
    )
    assert all(4 <= len(parse_strings(name)) <= 10 for name in STRINGS)


def test_both_notes_of_a_range_are_widened_by_a_semitone_whatever_spaces_surround_them():
    semitone = 2 ** (1 / 12)
    assert parse_range(("A2", " A4")) == pytest.approx((110 / semitone, 440 * semitone))


@pytest.mark.parametrize(
    "raw",
    [
        SCALE.encode(), SCALE.encode("utf-8-sig"), SCALE.encode("latin-1"), SCALE.encode("utf-16"),
        SCALE.replace("\n", "\r\n").encode(), SCALE.replace("3/2", "3/2 the fifth ! G").encode(),
        SCALE.replace("Gamme tempérée", "").rstrip().encode(), SCALE.encode("utf-16-le"),
        SCALE.replace("Gamme tempérée\n 3", "\n3 tones").encode(),
        SCALE.replace("Gamme", "\n2-part").encode(), SCALE.replace("Gamme", "\nA").encode(),
    ],
)  # fmt: skip
def test_a_scale_reads_the_same_however_it_was_saved(raw, tmp_path):
    (path := tmp_path / "a.scl").write_bytes(raw)
    scale = read_scala(path)
    assert (*scale.degrees, scale.period) == pytest.approx((0, 386.314, 701.955, 1200), abs=1e-3)


# `line` counts the lines of SCALE from 1. A wrong number of notes is reported where it is stated.
@pytest.mark.parametrize(
    ("right", "wrong", "line"),
    [("3/2", "3/0", 7), ("386.314", "386,314", 6), (" 3\n", " 4\n", 4), (" 3\n", "99999\n", 4)],
)
def test_a_wrong_scale_is_refused_with_its_line(right, wrong, line, tmp_path):
    (path := tmp_path / "a.scl").write_text(SCALE.replace(right, wrong), "utf-8")
    with pytest.raises(ValueError, match=f"line {line}:"):
        read_scala(path)


def test_a_scale_need_not_repeat_at_the_octave(tmp_path):
    (tmp_path / "twelfth.scl").write_text("Thirds of a twelfth\n2\n5/3\n3/1\n")
    # The scale repeats at 3/1, so degree 1 (5/3) of the second period is at 2200 Hz.
    reading = Tuning(temperament="twelfth.scl", root="A").read(440 * 3 * 5 / 3 * 1.001)
    # The name is that of the nearest ordinary note, followed by the degree.
    assert (reading.target_hz, reading.name) == (pytest.approx(2200), "C♯7:1")
