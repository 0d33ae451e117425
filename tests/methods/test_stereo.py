"""Tests of the `stereo` method: its source model, its pan estimates and its codebooks.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import json

import numpy as np
import pytest
from scipy import stats

from polypitch import Engine, analyze
from polypitch.dsp.synth import tone
from polypitch.methods.stereo import codebook, sources
from polypitch.methods.stereo.panning import CENTRE
from support.processes import run
from support.signals import RATE, chord, frame_at, name_of, names, noise, save

# The method uses a 2048-point FFT at 11,025 Hz, and keeps its lowest 798 bins.
BIN_HZ = 11_025 / 2048
MONO = sources.steering(CENTRE, channels=1, bins=798, bin_hz=BIN_HZ)
GRID = np.geomspace(100, 1000, 320) / BIN_HZ
SAMPLES = 798 / sources.LOBE_ENERGY


def search_space(shapes):
    return sources.SearchSpace(MONO, GRID, sources.codebook_tables(shapes))


def spectrum(samples):
    """Return one frame of the samples as a mono mixture."""
    transform = np.fft.rfft(samples[2000:3024] * np.hanning(1025)[:-1] / 256, 2048)
    return (transform * 1j ** np.arange(1025))[None, :798].astype(np.complex64)


def panned(samples, angle_deg, delay_samples=0):
    angle = np.radians(angle_deg)
    left, right = np.cos(angle) * samples, np.sin(angle) * np.roll(samples, delay_samples)
    return np.stack([left, right], axis=1)


def test_the_codebook_separates_two_notes_that_least_squares_takes_for_one():
    """This is the example in figure 1 of Hansen et al."""
    numbers = np.arange(1, 21)
    shapes = np.array([np.where(numbers <= count, 1 / numbers, 0) for count in (10, 8)], np.float32)
    mixture = spectrum(tone(260, 1, 11_025, shapes[0]) + tone(390, 1, 11_025, shapes[1]))
    harmonics = np.round(np.outer(GRID, numbers)).astype(int)
    least_squares = (np.append(abs(mixture[0]), np.zeros(4000))[harmonics] ** 2).sum(axis=1)
    # 260 and 390 Hz are both harmonics of 130 Hz.
    assert GRID[least_squares.argmax()] * BIN_HZ == pytest.approx(130, abs=1)
    found = sources.estimate_sources(mixture, search_space(shapes), SAMPLES, max_count=2)
    assert sorted(found[:, sources.F0] * BIN_HZ) == pytest.approx([260, 390], abs=0.5)


def test_the_number_of_harmonics_is_found_and_only_a_real_source_is_detected():
    mixture = spectrum(tone(300, 1, 11_025, [1] * 5) + noise(1, level=0.1, rate=11_025))
    found = sources.estimate_sources(
        mixture, search_space(np.ones((1, 20), np.float32)), SAMPLES, max_count=1
    )
    assert found[0, sources.ORDER] == 5
    absent = [437 / BIN_HZ, 0, 3, 0]  # F0 in bins, pan index, number of harmonics and gain
    present = sources.detect_sources(mixture, MONO, np.vstack([found, absent]), SAMPLES)
    assert list(present) == [True, False]


@pytest.mark.parametrize("order", [2.0, 5.0, 20.0])
def test_the_detection_threshold_matches_the_f_distribution(order):
    exact = stats.f.ppf(0.95, order, 250)
    assert sources.f_threshold(order, 250.0) == pytest.approx(exact, rel=0.02)


# Each pair is an angle in degrees and a delay in ms. 0.136 ms is the mix's delay of 6 samples.
@pytest.mark.parametrize("panning", [None, [(20, 0.136), (65, -0.136)]])
def test_each_pitch_reports_its_pan(panning):
    mix = panned(chord("D3", 2), 20, 6) + panned(chord("F#4", 2), 65, -6)
    frames = analyze(mix, RATE, method="stereo", polyphony=2, panning=panning)
    pans = {name_of(pitch.hz): pitch.pan_deg for pitch in frame_at(frames, 1.5).pitches}
    assert pans == pytest.approx({"D3": 20, "F#4": 65}, abs=2)


def test_k_means_recovers_the_shapes_it_was_given():
    random = np.random.default_rng(0)
    shapes = random.random((3, 20)) ** 4
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    gains = random.uniform(0.1, 9, (150, 1))
    vectors = np.repeat(shapes, 50, axis=0) * gains + 0.002 * random.random((150, 20))
    assert (shapes @ codebook.fit_codebook(vectors, 3).T).max(axis=1).min() > 0.999


@pytest.mark.slow
def test_one_command_fits_a_codebook_to_an_instrument():
    timbre = [0.4, 0, 1, 0, 0.5]
    notes = [0.2 * tone(f0_hz, 1.5, RATE, timbre) for f0_hz in (220, 294)]
    save("notes.wav", np.concatenate(notes))
    assert run("codebook", "notes.wav", "-o", "mine.json").returncode == 0
    entries = codebook.read_codebook("mine.json")
    assert np.median(entries[:, :5] @ timbre) / np.linalg.norm(timbre) > 0.99
    frames = analyze(0.2 * tone(262, 1, RATE, timbre), RATE, method="stereo", codebook="mine.json")
    assert names(frame_at(frames, 0.5)) == {"C4"}


def test_a_version_1_codebook_opens_and_others_are_refused(tmp_path):
    stored = {"format": "polypitch codebook", "version": 1, "entries": [[3, 4] + [0] * 18]}
    (path := tmp_path / "book.json").write_text(json.dumps(stored))
    # Each entry is scaled to unit length.
    assert codebook.read_codebook(path)[0, :2] == pytest.approx([0.6, 0.8])
    for text, cause in ((json.dumps(stored | {"version": 2}), "Upgrade"), ("[", "not a codebook")):
        path.write_text(text)
        with pytest.raises(ValueError, match=cause):
            Engine(RATE, method="stereo", codebook=path)
