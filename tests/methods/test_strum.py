"""Tests which strings of a strum are shown when they lie on each other's partials."""

import numpy as np
import pytest

from polypitch import analyze
from polypitch.music.instruments import STRINGS
from support.signals import cents, hum, hz, noise, string

RATE = 12_000


def analyze_strum(preset, played, detunes_cents, capo=0):
    """Return each played string's true Hz, and the tuner's frames. Wound strings are stiffer."""
    targets = [hz(name, 100 * capo) for name in STRINGS[preset].split()]
    true_hz = {n: targets[n] * 2 ** (detunes_cents[n] / 1200) for n in played}
    samples = noise(1.8, level=1e-4, rate=RATE)
    for n, f0_hz in true_hz.items():
        # Each string is plucked at a slightly different fraction of its length.
        amplitudes = [abs(np.sin(np.pi * m * (0.13 + 0.011 * n))) / m for m in range(1, 50)]
        stiffness = 1.2e-4 * (82 / f0_hz) ** 1.2
        samples += string(f0_hz, 1.8, RATE, amplitudes, stiffness, seed=n)
    return true_hz, analyze(samples, RATE, method="tuner", targets=targets, hop_ms=46)


def assert_strings_read(true_hz, frames, within_cents):
    """Assert that exactly the played strings are shown, each steadily and at its pitch."""
    assert {pitch.voice for frame in frames for pitch in frame.pitches} == set(true_hz)
    held = [frame for frame in frames if 0.7 < frame.time < 1.3]
    for voice, f0_hz in true_hz.items():
        read_hz = [p.hz for frame in held for p in frame.pitches if p.voice == voice]
        assert len(read_hz) > 0.8 * len(held)
        assert abs(cents(np.median(read_hz), f0_hz)) < within_cents


@pytest.mark.parametrize("capo", [0, 3])
@pytest.mark.parametrize("played", ["0", "01", "0123", "01234", "01235", "012345", "04", "15"])
def test_the_top_strings_of_a_guitar_in_tune_are_shown_only_if_played(played, capo):
    assert_strings_read(*analyze_strum("guitar", map(int, played), [0] * 6, capo), within_cents=1)


@pytest.mark.parametrize(
    "preset", ["guitar-12", "guitar-open-d", "guitar-open-g", "guitar-dadgad", "ukulele-baritone"]
)
def test_strings_an_octave_apart_each_have_their_own_reading(preset):
    detunes_cents = [-9, 12, 8, -14, -20, 2, 17, -6, 21, -16]
    assert_strings_read(
        *analyze_strum(preset, range(len(STRINGS[preset].split())), detunes_cents), within_cents=2
    )


def test_the_unplayed_octave_strings_of_a_twelve_string_are_not_shown():
    assert_strings_read(*analyze_strum("guitar-12", [0, 2, 4, 6], [0] * 10), within_cents=1)


def test_noise_and_hum_give_no_pitch():
    targets = [hz(name) for name in STRINGS["guitar"].split()]
    for sound in (
        noise(2, level=0.1, rate=RATE),
        noise(2, level=1e-3, rate=RATE) + hum(50, seconds=2, level=0.01, rate=RATE),
    ):
        frames = analyze(sound, RATE, method="tuner", targets=targets, hop_ms=46)
        assert not any(frame.pitches for frame in frames)
