"""Tests scales and keyboard maps, against the values that Scala's documentation implies.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import math
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings

from polypitch import Tuning
from support.damage import damaged, result_or_one_line_error
from support.signals import cents

MAJOR = "9/8 5/4 4/3 3/2 5/3 15/8 2/1"
WHITE_KEYS = "0 x 1 x 2 3 x 4 x 5 x 6"


def write_scale(pitches, name="a.scl"):
    """Write a .scl file of these space-separated pitches, and return its name."""
    lines = ["! a.scl", "A scale", str(len(pitches.split())), *pitches.split(), ""]
    Path(name).write_text("\n".join(lines))
    return name


def write_keymap(header, degrees="", name="a.kbm"):
    """Write a .kbm file, and return its name.

    `header` holds the size; the first, last, middle and reference keys; the reference frequency in
    Hz; and the octave's degree.
    """
    Path(name).write_text("\n".join(["! a.kbm", *header.split(), "! Mapping", *degrees.split()]))
    return name


def write_equal_scale(steps):
    return write_scale(" ".join(f"{1200 * n / steps:.6f}" for n in range(1, steps + 1)))


@pytest.mark.parametrize(
    ("pitches", "ratios"),
    [("-701.955 10/20 2/1", [2 / 3, 4 / 3, 0.5]), ("4/5 2/3 1/2", [0.8, 2 / 3, 1.6, 4])],
)
def test_degrees_and_the_period_may_lie_below_the_root(pitches, ratios):
    tuning = Tuning(temperament=write_scale(pitches), root="A")
    for ratio in ratios:
        reading = tuning.read(440 * ratio * 2 ** (7 / 1200))
        assert (reading.target_hz, reading.cents) == pytest.approx((440 * ratio, 7), abs=1e-3)


def test_whole_numbers_that_look_like_cents_are_ratios_with_a_warning():
    with pytest.warns(UserWarning, match=r"line 4: 386 is read as the ratio 386/1.*386\.0"):
        tuning = Tuning(temperament=write_scale("386 702 2"), root="A")
    assert tuning.read(440 * 386 / 256).cents == pytest.approx(0)
    with warnings.catch_warnings(action="error"):
        Tuning(temperament=write_scale("3 5 7 386. 702/701 16"))


def test_a_map_puts_a_scale_on_the_white_keys():
    tuning = Tuning(
        temperament=write_scale(MAJOR), keymap=write_keymap("12 0 127 60 69 415.0 7", WHITE_KEYS)
    )
    # A4 is 415 Hz and 5/3 above C4, so C4 is 249 Hz.
    for key, ratio in {60: 1, 64: 5 / 4, 71: 15 / 8, 74: 9 / 4, 43: 3 / 8}.items():
        assert tuning.hz(key) == pytest.approx(249 * ratio)
        assert tuning.read(249 * ratio * 1.01).key == key
    reading = tuning.read(249 * 1.08)  # no C sharp is mapped
    assert (reading.name, reading.cents) == ("D4", pytest.approx(cents(1.08, 9 / 8)))
    assert (tuning.hz(63), str(tuning)) == (pytest.approx(249 * 9 / 8), "key 69 = 415 Hz · a by a")


def test_a_map_picks_twelve_of_nineteen_and_may_leave_out_its_last_keys():
    degrees = "0 1 3 5 6 8 9 11 12 14 16"
    tuning = Tuning(
        temperament=write_equal_scale(19), keymap=write_keymap("12 0 127 62 62 293,66 19", degrees)
    )
    assert cents(tuning.hz(66), 293.66) == pytest.approx(6 * 1200 / 19)
    assert tuning.read(293.66 * 2 ** (17 / 19)).name == "C5"


def test_a_degree_mapped_to_two_keys_is_read_as_the_nearer_key():
    degrees = "0 1 1 2 2 3 3 4 4 5 5 6"
    tuning = Tuning(
        temperament=write_scale(MAJOR), keymap=write_keymap("12 0 127 60 69 440.0 7", degrees)
    )
    assert [tuning.read(tuning.hz(key)).key for key in (61, 62, 65, 66)] == [62, 62, 65, 65]


def test_a_linear_map_sets_the_root_and_its_notes_are_named_as_they_sound():
    tuning = Tuning(temperament=write_equal_scale(31), keymap=write_keymap("0 0 127 60 69 432.0 0"))
    for steps in (-140, 0, 9, 100):  # beyond the 128 keys too
        reading = tuning.read(432 * 2 ** ((steps - 9) / 31))
        assert reading.cents == pytest.approx(0, abs=1e-4)
        assert reading.name.split(":")[1] == f"{steps % 31}"
    assert tuning.read(864 * 1.01).name == tuning.read(864 / 1.01).name
    assert tuning.read(864).name == "A5:9"


def test_degrees_may_lie_outside_the_scale_and_the_pattern_span_two_octaves():
    tuning = Tuning(
        temperament=write_scale(MAJOR), keymap=write_keymap("2 0 127 60 60 200.0 14", "0 -3")
    )
    assert [tuning.read(hz).target_hz for hz in (140, 290, 500, 900)] == pytest.approx(
        [150, 200, 600, 800]
    )


def test_degree_numbers_continue_across_repeats_of_the_pattern():
    tuning = Tuning(
        temperament=write_scale(MAJOR), keymap=write_keymap("1 0 127 60 60 200.0 4", "0")
    )
    assert [tuning.read(hz).name for hz in (200, 300, 450)] == ["G3:0", "D4:4", "A4:1"]


def test_a_pattern_adds_no_pitch_among_the_keys_that_the_map_tunes():
    tuning = Tuning(
        temperament=write_equal_scale(12), keymap=write_keymap("2 60 61 60 60 200.0 5", "0 12")
    )
    assert tuning.read(200 * 2 ** (5 / 12)).target_hz == pytest.approx(200)


@pytest.mark.parametrize(
    ("header", "degrees", "cause"),
    [
        ("12 0 127 60 61 440.0 7", WHITE_KEYS, "line 6: the reference key 61"),
        ("12 0 127 60 69 0.0 7", WHITE_KEYS, "line 7"), ("0 60 20 60 69 440.0 0", "", "line 4"),
        ("2 0 127 60 60 440.0 7", "0 1.5", "line 11"), ("12 0 127", "", "seven numbers"),
    ],
)  # fmt: skip
def test_a_wrong_map_is_refused_with_its_line(header, degrees, cause):
    with pytest.raises(ValueError, match=cause):
        Tuning(keymap=write_keymap(header, degrees))


def test_a_map_given_as_a_scale_or_the_reverse_is_refused():
    for name in ("a.kbm", "map.txt"):
        with pytest.raises(ValueError, match="is a keyboard map"):
            Tuning(temperament=write_keymap("12 1 127 60 69 440.0 7", WHITE_KEYS, name))
    with pytest.raises(ValueError, match="is a scale"):
        Tuning(keymap=write_scale(MAJOR))
    with pytest.raises(ValueError, match="its own reference"):
        Tuning(442, keymap="a.kbm")


def assert_usable(**files):
    """Assert that the files give either a consistent tuning or a one-line error."""
    if tuning := result_or_one_line_error(lambda: Tuning(**files)):
        for hz in (27.5, 440.0, 5500.0):
            reading = tuning.read(hz)
            assert cents(hz, reading.target_hz) == pytest.approx(reading.cents, abs=1e-6)
            assert math.isfinite(tuning.height(hz)) and tuning.hz(60) > 0


@settings(max_examples=100)
@given(damaged(b"! a.scl\nMixed\n 4\n!\n 386.314\n 3/2 fifth\n -30.\n 2\n"))
@pytest.mark.slow
def test_a_damaged_scale_gives_a_tuning_or_a_one_line_error(data):
    Path("a.scl").write_bytes(data)
    assert_usable(temperament="a.scl")


@settings(max_examples=100)
@given(damaged(b"! a.kbm\n4\n0\n127\n60\n64\n440.0\n7\n! Mapping\n0\nx\n2\n4\n"))
def test_a_damaged_map_gives_a_tuning_or_a_one_line_error(data):
    Path("a.kbm").write_bytes(data)
    assert_usable(temperament=write_scale(MAJOR), keymap="a.kbm")
