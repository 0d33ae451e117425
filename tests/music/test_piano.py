"""Tests the measurement of a piano's inharmonicity B, and the stretch tuning derived from it.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import json
from pathlib import Path

import numpy as np
import pytest

from lab.evaluation.pianos import RATE, grand_inharmonicity, measure_piano_strings, piano_key_sound
from polypitch import PolypitchError, Tuning
from polypitch.config.options import TuningOptions
from polypitch.config.preferences import Store
from polypitch.dsp.stiff_string import StiffString
from polypitch.music.piano import stretch_cents
from polypitch.readouts.piano import PianoAnalyzer, PianoMeasurements, check_stretch_path
from support.processes import assert_refused, run
from support.signals import save

PLAYED_KEYS = (24, 33, 45, 57, 69, 81, 93)


def hz(key, cents=0):
    return 440 * 2 ** ((key - 69 + cents / 100) / 12)


def measure(keys=PLAYED_KEYS, cents=0, b_factors=None):
    """Return the measurements of a grand piano that is `cents` off. `b_factors` scales some keys' B."""
    factors = b_factors or {}
    strings = [StiffString(hz(k, cents), grand_inharmonicity(k) * factors.get(k, 1)) for k in keys]
    return PianoMeasurements.of(strings, 440)


def stretch_file(name="p.json", **changes):
    """Write a stretch file that rises by two cents per key above A4, and by one below it."""
    cents = {key: (key - 69) * (2 if key > 69 else 1) for key in range(21, 109)}
    stored = {"format": "polypitch stretch", "version": 1, "cents": cents}
    Path(name).write_text(json.dumps(stored | changes))
    return name


@pytest.mark.parametrize("key", [21, 34, 52, 69, 85, 99, 108])
def test_inharmonicity_is_measured_with_noise_a_weak_fundamental_and_a_wide_unison(key):
    (found,) = measure_piano_strings(
        piano_key_sound(key, cents=-30, snr_db=20, weak=True, unison_cents=4, seconds=1)
    )
    assert found.inharmonicity == pytest.approx(grand_inharmonicity(key), rel=0.05)
    assert found.first_hz == pytest.approx(hz(key, cents=-30), rel=0.002)


@pytest.mark.parametrize("keys", [(48, 52, 55), (45, 52), (60, 61), (72, 77)])
def test_a_chord_is_not_measured_as_a_key(keys):
    assert not measure_piano_strings(sum(piano_key_sound(key, seconds=0.8) for key in keys))


def test_noise_silence_and_a_harmonic_tone_are_not_measured_as_keys():
    noise = np.random.default_rng(0).normal(size=RATE) / 10
    for sound in (
        noise,
        np.zeros(RATE),
        np.full(RATE, np.nan),
        piano_key_sound(45, b=0, seconds=0.8),
    ):
        assert not measure_piano_strings(sound)


def test_overlapping_keys_are_measured_from_channels_of_opposite_polarity():
    sound, analyzer = np.zeros(2 * RATE, np.float32), PianoAnalyzer(a4_hz=440)
    sound[: round(1.6 * RATE)] += piano_key_sound(50)
    sound[RATE:] += piano_key_sound(63, seconds=1)
    for block in np.array_split(np.c_[0 * sound, sound, -sound], 90):
        analyzer.process(block, RATE)
    analyzer.flush()
    assert analyzer.measurements.measured == pytest.approx(
        {50: grand_inharmonicity(50), 63: grand_inharmonicity(63)}, rel=0.05
    )


def test_the_other_keys_are_fitted_and_the_octaves_lie_between_their_pure_widths():
    found, b = measure(), np.array([grand_inharmonicity(key) for key in range(21, 109)])
    assert found.fitted == pytest.approx(b, rel=0.1)
    assert stretch_cents(0 * b) == pytest.approx(0)

    def pure_cents(key, n):
        """Return the stretch at which partial 2n of `key` meets partial n of the octave above."""
        lower, upper = grand_inharmonicity(key), grand_inharmonicity(key + 12)
        return 600 * np.log2(
            (1 + 4 * n * n * lower) / (1 + lower) * (1 + upper) / (1 + n * n * upper)
        )

    for key, widest in ((24, 6), (48, 3), (60, 3), (84, 3)):
        width = found.stretch.cents(key + 12) - found.stretch.cents(key)
        assert pure_cents(key, 1) < width < pure_cents(key, widest)


@pytest.mark.parametrize("cents", [-45, 40])
def test_the_curve_does_not_depend_on_the_pianos_pitch(cents):
    assert measure(cents=cents).stretch == measure().stretch


@pytest.mark.parametrize(("key", "factor"), [(24, 5), (57, 0.3), (81, 3), (93, 0.25)])
def test_an_outlier_does_not_bend_the_curve(key, factor):
    found = measure(b_factors={key: factor})
    assert found.outliers == {key}
    assert found.stretch.offsets_cents == pytest.approx(measure().stretch.offsets_cents, abs=2)


def test_a_narrow_range_says_which_keys_to_play():
    with pytest.raises(PolypitchError, match=r"too little.*A1 and A5"):
        measure((57, 60, 62, 64)).check(Tuning())


def test_a_tuning_follows_its_stretch():
    plain = Tuning(442, "werckmeister3")
    tuning = Tuning(442, "werckmeister3", stretch=stretch_file())
    assert (plain.stretch, tuning.hz(69)) == (None, pytest.approx(442))
    assert "p.json" in str(tuning)
    # The cents are those of `stretch_file`. A key beyond the piano takes those of the nearest end.
    for key, cents in ((0, -48), (21, -48), (60, -9), (108, 78), (127, 78)):
        target_hz = plain.hz(key) * 2 ** (cents / 1200)
        assert tuning.hz(key) == pytest.approx(target_hz)
        for off in (-40, 40):
            assert tuning.height(target_hz * 2 ** (off / 1200)) == pytest.approx(key + off / 100)
    assert tuning.read(plain.hz(107) * 2 ** (76 / 1200)).name == "B7"


def test_bad_stretch_files_and_incompatible_settings_are_refused():
    Path("five.scl").write_text("five\n5\n240.\n480.\n720.\n960.\n2/1\n")
    for settings, message in (
        ({"stretch": stretch_file(), "temperament": "five.scl"}, "twelve keys"),
        ({"stretch": stretch_file(), "keymap": "a.kbm"}, "keyboard map"),
        ({"stretch": "gone.json"}, "Cannot read"),
        ({"stretch": "five.scl"}, "not a stretch file, or is damaged at line 1"),
        ({"stretch": stretch_file("later.json", version=2)}, "later"),
        ({"stretch": stretch_file("bare.json", version=None)}, "version"),
        ({"stretch": stretch_file("nan.json", cents={21: float("nan")})}, "key 21"),
    ):
        with pytest.raises(PolypitchError, match=message):
            Tuning(**settings)


def test_a_stretch_is_saved_by_its_absolute_path_until_set_to_none(tmp_path):
    store = Store()
    store.save(TuningOptions(stretch=stretch_file()).applied_to(store.preferences))
    assert TuningOptions().applied_to(Store().preferences).stretch == str(tmp_path / "p.json")
    assert TuningOptions(stretch="None").applied_to(Store().preferences).tuning().stretch is None


def test_a_recording_or_a_file_of_a_later_version_is_not_overwritten():
    save("take.json", np.zeros(100), format="WAV")
    for name in ("take.json", "new.wav", stretch_file(version=2)):
        with pytest.raises(PolypitchError):
            check_stretch_path(Path(name))


@pytest.mark.slow
def test_the_command_measures_a_row_of_keys_and_a_failure_replaces_nothing():
    keys = [piano_key_sound(key, cents=-40, seconds=0.8) for key in (33, 45, 57, 69, 81)]
    done = run("piano", save("row.wav", np.concatenate(keys), RATE), "-o", "p.json")
    assert done.returncode == 0, done.stderr
    saved = Path("p.json").read_text()
    expected = {str(key): grand_inharmonicity(key) for key in (33, 45, 57, 69, 81)}
    assert json.loads(saved)["inharmonicity"] == pytest.approx(expected, rel=0.05)
    assert Tuning(stretch="p.json").hz(108) > hz(108, cents=20)
    assert_refused(run("piano", save("one.wav", keys[2], RATE), "-o", "p.json"), "A3", "Play A1")
    assert Path("p.json").read_text() == saved
