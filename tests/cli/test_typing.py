"""Tests the parsing of values as people type them, on the command line and in the library.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import dataclasses
import io
from pathlib import Path

import numpy as np
import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st

from polypitch import ChordTracker, Engine, NoteTracker, Tuning, analyze
from polypitch.cli.commands import load_command
from polypitch.config.options import AnalysisOptions, TunerOptions, TuningOptions
from polypitch.config.preferences import Preferences
from polypitch.music.instruments import parse_range, parse_strings
from polypitch.music.names import STYLES, parse_key, to_letter_names, to_name_style
from polypitch.outputs.formats import choose_format
from polypitch.parsing import flags
from support.damage import result_or_one_line_error
from support.processes import run
from support.signals import chord, hz, save


def parse_options(command, words):
    """Return the parameters that a command receives from this command line."""
    return load_command(command).make_context("", flags.normalize_arguments(words.split())).params


def build_options(kind, given):
    """Build the options dataclass `kind` from a command's parameters."""
    return kind(**{field.name: given[field.name] for field in dataclasses.fields(kind)})


def apply_options(saved, words):
    """Return the preferences after these options of `tune` are applied to the saved ones."""
    given = parse_options("tune", words)
    return build_options(TunerOptions, given).applied_to(
        build_options(TuningOptions, given).applied_to(saved)
    )


@pytest.mark.parametrize(
    ("words", "value"),
    [
        ("--a4 442,5", 442.5), ("--A4 442Hz", 442), ("--a4=442,5 hz", 442.5),
        ("--a4 415,305", 415.305), ("--frame 46ms", 46), ("--hop 0,01s", 10), ("--hop 11,600", 11.6),
        ("--min-note 1,000", 1000), ("--min-note 80 MS", 80), ("--gate −50,5dB", -50.5),
        ("--gate -50 dBFS", -50), ("--sensitivity 0,7", 0.7), ("--sensitivity 70%", 0.7),
        ("--tempo 92,5BPM", 92.5), ("--seconds 1,5min", 90), ("--seconds inf", np.inf),
        ("--seconds 1e2", 100), ("--rate 44,1kHz", 44_100), ("--rate 48k", 48_000),
        ("--rate 48,000", 48_000), ("--channel ２", 2), ("--method Learned", "learned"),
        ("--names SOLFÈGE", "solfege"), ("--names Deutsch", "german"),
    ],
)  # fmt: skip
def test_an_option_accepts_units_decimal_commas_and_any_case(words, value):
    defaults = parse_options("listen", "")
    assert [v for name, v in parse_options("listen", words).items() if v != defaults[name]] == [
        value
    ]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--a4 442ms", "not a frequency"), ("--hop 1,2,3", "not a time"),
        ("--seconds 1,500", "1500 or 1.500"), ("--channel 1,5", "whole"), ("--gate nan", "level"),
    ],
)  # fmt: skip
def test_a_wrong_unit_or_an_ambiguous_number_is_refused(words, cause):
    with pytest.raises(typer.BadParameter, match=cause):
        parse_options("listen", words)


def test_a_file_that_is_named_like_a_unit_stays_a_file():
    Path("s").touch()
    assert flags.normalize_arguments(["--hop", "5", "s", "--", "--A"]) == [
        "--hop",
        "5",
        "s",
        "--",
        "--A",
    ]


@pytest.mark.parametrize(
    ("words", "value"),
    [
        ("--fmax 2kHz", 2000), ("--fmax 2,100", 2100), ("--fmin 82,407", 82.407),
        ("--fmin b1", hz("B1")), ("--fmin B1 --names german", hz("Bb1")), ("--fmin Mi♭2", hz("Eb2")),
        ("--ranges B1-H2 Cello --names german", ("Bb1-B2", "Cello")),
        ("--panning 30,60:0.1", [(30, 0), (60, 0.1)]), ("--panning 22,5°:0,1ms;60", [(22.5, 0.1), (60, 0)]),
    ],
)  # fmt: skip
def test_pitch_range_and_panning_options_are_parsed(words, value):
    given = parse_options("listen", words)
    found = build_options(AnalysisOptions, given).settings(given["names"])
    assert found[words.split()[0][2:]] == value


@pytest.mark.parametrize(
    "text", ["65,5-2000", "65,5 Hz – 2 kHz", "65.5,2000", "65,5 2k", "65,5..2,000", "65.5 to 2kHz"]
)
def test_a_range_in_hz_accepts_several_separators(text):
    assert parse_range(text) == (65.5, 2000)


def test_ranges_and_strings_accept_names_in_any_style():
    expected = pytest.approx((hz("B1"), hz("A#5")))
    assert parse_range("CELLO") == parse_range("do2 - La5") == parse_range("c2 a5") == expected
    assert parse_range("Double Bass") == parse_range("E1-G4")
    for text in ("Es2 As2 Cis3", "E♭2-A♭2-D♭3", "Mib2, Sol#2; Réb3", "eb2ab2db3"):
        assert parse_strings(text) == [39, 44, 49]


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("flats", [False, True])
def test_every_name_that_is_shown_can_be_typed(style, flats):
    for key in range(60, 72):
        name = Tuning(names=style, flats=flats).name(key)
        assert {parse_key(text, style) for text in (name, name.upper(), name.lower())} == {key}
        assert parse_key(to_name_style(to_letter_names(name, style), style), style) == key


@pytest.mark.parametrize(
    ("note", "style", "semitones"),
    [
        ("B", "german", 2), ("B", "letter", 1), ("H", "German", 1), ("Bb", "german", 2),
        ("Es", "german", 9), ("B flat", "letter", 2), ("Si bémol", "solfège", 2), ("−2 st", "letter", -2),
    ],
)  # fmt: skip
def test_a_transposition_is_parsed_from_a_key_or_semitones(note, style, semitones):
    assert Tuning(transpose=note, names=style).written(0) == semitones


def test_the_naming_style_applies_to_typed_notes_but_not_to_saved_ones():
    chosen = apply_options(Preferences(names="german"), "--root B --instrument B1,H1")
    assert (chosen.root, chosen.strings()) == ("Bb", [34, 35])
    chosen = apply_options(Preferences(root="B"), "--names german")
    assert str(chosen.changed(temperament="just").tuning()).endswith("on H")


def test_a_saved_keymap_does_not_silently_override_a4():
    saved = Preferences(keymap="a.kbm")
    assert apply_options(saved, "") == saved
    with pytest.raises(ValueError, match="--keymap none"):
        apply_options(saved, "--a4 440")
    chosen = apply_options(saved, "--a4 442 --keymap None")
    assert chosen == Preferences(a4_hz=442)


def test_a_format_is_chosen_by_its_name_or_extension():
    found = [
        choose_format(name, None).name for name in ("mid", ".MID", "Midi", "json", "lab", "CSV")
    ]
    assert found == ["midi"] * 3 + ["jsonl", "chords", "csv"]


@pytest.mark.slow
def test_the_command_accepts_a_keymap_and_prints_a_scale_warning_once():
    Path("a.scl").write_text("Cents?\n2\n702\n2/1\n")
    # The map tunes key 57 (A3) to 219 Hz, so the tone of 220 Hz is 7.9 cents sharp.
    Path("a.kbm").write_text("0\n0\n127\n57\n57\n219.0\n0\n")
    words = "Analyze a.wav --temperament a.scl --KEYMAP a.kbm --hop 20 ms --format Notes"
    save("a.wav", chord("A3", 0.5))
    result = run(*words.split())
    # Column 5 of a note's row holds its cents.
    assert float(result.stdout.splitlines()[1].split(",")[5]) == pytest.approx(7.9, abs=0.3)
    (line,) = result.stderr.splitlines()
    assert line.startswith('polypitch: "a.scl", line 3: 702')


def test_the_library_takes_names_in_any_case_and_a4_from_380_to_500():
    assert Engine(48_000, method="LEARNED").hop_ms == 16
    assert [Tuning(a4, "Werckmeister III").hz(69) for a4 in (380, 500)] == pytest.approx([380, 500])


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda: Engine("48000"), "rate must be a number, not the text '48000'"),
        (lambda: Engine(48_000, "learned"), "channels must be a number, not the text"),
        (lambda: Engine(48_000, frame_ms="46"), "frame must be a number"),
        (lambda: Engine(48_000, method="learned", hop_ms="16"), "hop must be a number"),
        (lambda: Engine(48_000, gate_db="-50"), "gate must be a number"),
        (lambda: Engine(48_000).reset("2"), "start must be a number"),
        (lambda: Engine(48_000).process(bytes(64)), "not bytes.*frombuffer"),
        (lambda: Engine(48_000).process(None), "array or a list, not None"),
        (lambda: Engine(48_000).process([[0.0], []]), "differ in length"),
        (lambda: Engine(48_000, 2).process(np.zeros((2, 99))), "block.T"),
        (lambda: Engine(48_000, 2).process(np.zeros(98)), "interleaved"),
        (lambda: analyze(b"RIFF", sample_rate=48_000), "not bytes"),
        (lambda: analyze(io.BytesIO()), "path or its samples"),
        (lambda: analyze(np.zeros((2, 999)), 48_000), "samples.T"),
        (lambda: analyze(np.zeros(9), 48_000, channel="1"), "whole number, not the text"),
        (lambda: Tuning().read(0), "above 0 Hz"), (lambda: Tuning().height(np.nan), "above 0 Hz"),
        (lambda: Tuning().read("A4"), "must be a number"), (lambda: Tuning().hz("A4"), "MIDI number"),
        (lambda: Tuning().name(60.5), "whole number"), (lambda: Tuning("442"), "must be a number"),
        (lambda: Tuning(root=3), "by its name"), (lambda: Tuning(temperament=None), "by its name"),
        (lambda: Tuning(flats="no"), "True, False or None"), (lambda: NoteTracker("50"), "a number"),
        (lambda: ChordTracker("german"), "takes a Tuning"), (lambda: ChordTracker().process([]), "one frame"),
    ],
)  # fmt: skip
def test_misuse_of_the_library_names_its_real_cause(misuse, cause):
    with pytest.raises(ValueError, match=cause):
        misuse()


@settings(max_examples=100)
@given(st.text("0123456789,.-−e kHz#bsB:'é", max_size=9))
def test_any_text_gives_a_value_or_a_one_line_error(text):
    for parse in (parse_range, parse_strings, lambda text: Tuning(transpose=text)):
        result_or_one_line_error(lambda parse=parse: parse(text))
