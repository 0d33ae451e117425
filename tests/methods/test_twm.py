"""Tests the two-way mismatch methods `twm` and `duet` (Maher and Beauchamp 1994).

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import os
import shutil
import sys

import numpy as np
import pytest

from polypitch import analyze
from polypitch.dsp.synth import tone
from polypitch.methods.settings import resolve_settings
from polypitch.methods.twm import duet
from polypitch.methods.twm.duet import choose_pair
from polypitch.methods.twm.solo import MismatchRule, measured_partials, total_error
from polypitch_native.postfilter import CHOSEN, HZ
from support.processes import ROOT, run
from support.signals import RATE, cents, chord, frame_at, hz, name_of, silence


def voices(frame):
    return {pitch.voice: name_of(pitch.hz) for pitch in frame.pitches}


@pytest.mark.slow
def test_the_mismatch_errors_equal_the_papers_worked_example():
    peaks = np.array([[partial_hz, 1.0, 0.0] for partial_hz in (200, 300, 500, 600, 700, 800)])
    errors = [
        total_error(
            measured_partials(peaks),
            f0_hz,
            other_hz=0.0,
            rule=MismatchRule(rho=1 / 3, predicted=256, max_distance=1e9),
        )
        for f0_hz in (50.0, 100.0, 200.0)
    ]
    assert errors == pytest.approx([7.49, 3.83, 4.2], abs=0.01)


@pytest.mark.slow
def test_twm_follows_a_vibrato():
    bend = 50 * np.sin(2 * np.pi * 5.5 * np.arange(RATE) / RATE)
    frames = analyze(0.1 * tone(330 * 2 ** (bend / 1200), 1, RATE), RATE, method="twm")[15:-15]
    errors = [cents(frame.pitches[0].hz, 330) - bend[round(frame.time * RATE)] for frame in frames]
    assert np.abs(errors).max() < 8


@pytest.mark.parametrize("ranges", [None, ("cello", "flute"), ("C4-C6", (65, 260))])
@pytest.mark.slow
def test_each_voice_keeps_its_identity_when_the_other_rests(ranges):
    parts = [
        chord("D3 F#5", 0.5),
        chord("E5", 0.5),
        chord("A2", 0.5),
        silence(0.5),
        chord("G3 B4", 0.5),
    ]
    frames = analyze(np.concatenate(parts), RATE, method="duet", ranges=ranges)
    assert [voices(frame_at(frames, 0.3 + part / 2)) for part in range(5)] == [
        {0: "D3", 1: "F#5"}, {1: "E5"}, {0: "A2"}, {}, {0: "G3", 1: "B4"},
    ]  # fmt: skip


def test_the_pair_is_chosen_by_mismatch_and_not_by_salience():
    amplitudes = {
        f0_hz * m: gain / m for f0_hz, gain in ((200, 1), (470, 0.2)) for m in range(1, 8)
    }
    partials = measured_partials(
        np.array([[hz, amplitudes[hz], 0] for hz in sorted(amplitudes)], float)
    )
    candidates = np.zeros((6, 5), np.float32)
    candidates[:4, :2] = (200, 1), (400, 0.5), (100, 0.4), (470, 0.4)  # Hz and salience
    # Both voices may span 40 to 2100 Hz. The result holds the rows of 200 Hz and 470 Hz.
    assert choose_pair(partials, np.array([[40.0, 2100]] * 2), np.zeros(2), candidates) == (0, 3)


@pytest.mark.parametrize(("recent_hz", "upper"), [(390, 1), (610, 2)])
def test_a_learnt_range_decides_between_pairs_that_fit_the_spectrum_equally(recent_hz, upper):
    partials = measured_partials(np.array([[200.0 * m, 1, 0] for m in range(1, 19)]))
    candidates = np.zeros((6, 5), np.float32)
    candidates[:3, :2] = (200, 1), (400, 0.5), (600, 0.5)  # Hz and salience
    centres = np.log2([200, recent_hz])
    assert choose_pair(partials, np.array([[40.0, 2100]] * 2), centres, candidates) == (0, upper)


def test_the_best_pair_is_marked_as_chosen_for_the_post_filter():
    method = duet.Estimator(resolve_settings(RATE, method="duet"))
    count = method.framer.push((chord("G3", 0.3) + chord("C#5", 0.3, gain=0.01)).astype(np.float32))
    method.analyze(count)
    candidates = method.candidates.array[count - 1]
    listed = candidates[: np.argmin(candidates[:, HZ] > 0)]  # The list ends at the first 0 Hz.
    assert {name_of(hz) for hz in listed[listed[:, CHOSEN] > 0, HZ]} == {"G3", "C#5"}


def test_an_upper_voice_at_the_octave_is_found():
    bend = 2 ** (0.15 * np.sin(2 * np.pi * 5.5 * np.arange(RATE) / RATE) / 12)
    sound = chord("D3") + 0.1 * tone(hz("D4", cents=4) * bend, 1, RATE)
    frames = analyze(sound, RATE, method="duet")[10:-10]
    assert np.mean([voices(frame) == {0: "D3", 1: "D4"} for frame in frames]) > 0.95


def test_a_unison_is_one_voice_and_crossing_players_swap():
    rising, falling = (
        np.geomspace(hz(a), hz(b), 2 * RATE) for a, b in (("C4", "A4"), ("A4", "C4"))
    )
    frames = analyze(0.1 * (tone(rising, 2, RATE) + tone(falling, 2, RATE)), RATE, method="duet")
    for time_s in (0.3, 1.7):
        lower, upper = sorted(frame_at(frames, time_s).pitches, key=lambda pitch: pitch.voice)
        assert (lower.voice, upper.voice) == (0, 1)
        # The tones start 900 cents apart and meet at 1 s, so 0.7 s from there they are 630 apart.
        assert cents(upper.hz, lower.hz) == pytest.approx(630, abs=25)
    assert len(frame_at(analyze(chord("A3 A3"), RATE, method="duet"), 0.5).pitches) == 1


@pytest.mark.slow
def test_numba_caches_in_the_users_folder_when_the_install_cannot_be_written(tmp_path):
    shutil.copytree(
        ROOT / "engine/polypitch", "polypitch", ignore=shutil.ignore_patterns("__pycache__")
    )
    # A file in the place of the cache folder makes it unwritable even for root.
    (tmp_path / "polypitch/dsp/__pycache__").touch()
    program = "from polypitch.dsp.peaks import hann_transform as f; f(0.5); "
    program += "print(sum(f.stats.cache_hits.values()))"
    environment = os.environ | {
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "PYTHONPATH": str(tmp_path),
    }
    hits = [run("-c", program, program=[sys.executable], env=environment).stdout for _ in range(2)]
    assert hits == ["0\n", "1\n"]
    assert list(tmp_path.glob("cache/**/*.nbi"))
