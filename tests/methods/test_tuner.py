"""What tuners most often get wrong."""

import numpy as np
import pytest

from polypitch import analyze
from polypitch.dsp.synth import tone
from signals import RATE, cents, frame_at, hum, hz, noise, string

GUITAR = [hz(name) for name in ("E2", "A2", "D3", "G3", "B3", "E4")]


def worst_cents(samples, true_hz, rate=RATE, span_s=(0.8, 1.3)):
    frames = [f for f in analyze(samples, rate, method="tuner") if span_s[0] < f.time < span_s[1]]
    assert all(frame.pitches for frame in frames)
    return np.abs(cents([frame.pitches[0].hz for frame in frames], true_hz)).max()


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
@pytest.mark.parametrize("name", ["A0", "E2", "A4", "C8", "E8"])
def test_a_tenth_of_a_cent_over_the_whole_range(name, rate):
    true_hz = hz(name, 13.7)
    assert worst_cents(string(true_hz, 1.5, rate) + noise(1.5, 3e-4, rate), true_hz, rate) < 0.1


def test_a_bass_b0_without_its_fundamental():
    assert (
        worst_cents(
            string(hz("B0", -8), 1.5, amplitudes=[0, 0.3, 1, 0.8, 0.6, 0.4, 0.3, 0.2]), hz("B0", -8)
        )
        < 0.1
    )


@pytest.mark.parametrize(
    ("name", "stiffness", "decay"),
    [("A1", 1.5e-4, 1), ("C4", 4e-4, 1), ("A6", 6e-3, 3), ("C8", 2e-2, 5)],
)
def test_a_piano_reads_as_its_first_partial(name, stiffness, decay):
    samples = string(hz(name), 1.5, stiffness=stiffness, decay=decay) + noise(1.5, 3e-5)
    assert worst_cents(samples, hz(name)) < 0.15


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("name", ["G1", "B1"])
def test_hum_under_a_bass_note(name, mains_hz):
    assert worst_cents(string(hz(name, 4), 1.5) + hum(mains_hz, 1.5, 0.003), hz(name, 4)) < 0.5


@pytest.mark.parametrize("level", [0.001, 0.05])
@pytest.mark.parametrize("mains_hz", [50, 50.05, 59.97])
def test_hum_alone_is_no_note(mains_hz, level):
    frames = analyze(hum(mains_hz, 3, level) + noise(3, level / 100), RATE, method="tuner")
    assert not any(frame.pitches for frame in frames if 0.3 < frame.time < 2.8)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: string(196.5, 1.5, amplitudes=[0.15, 1, 0.2, 0.3, 0.05]),
        lambda x: 1e-3 * x,
        lambda x: x + 0.5,
        lambda x: np.clip(30 * x, -1, 1),
    ],
    ids=["loud second harmonic", "very quiet", "dc offset", "clipping"],
)
def test_a_poor_signal_reads_true(spoil):
    assert worst_cents(spoil(string(196.5, 1.5)), 196.5) < 0.1


def test_it_follows_a_turning_peg():
    bend = np.interp(np.arange(3 * RATE) / RATE, [1.2, 1.7], [-30, 0])
    frames = analyze(0.1 * tone(110 * 2 ** (bend / 1200), 3, RATE), RATE, method="tuner")
    for time_s, true, within in ((1.1, -30, 0.1), (1.5, -12, 6), (1.95, 0, 0.5)):
        assert cents(frame_at(frames, time_s).pitches[0].hz, 110) == pytest.approx(true, abs=within)


def test_it_holds_the_octave_as_the_odd_partials_die():
    odd, even = (
        string(110, 3, amplitudes=[1, 0, 0.4], decay=6),
        string(220, 3, amplitudes=[0.5, 0.2]),
    )
    assert worst_cents(odd + even + noise(3, 1e-4), 110, span_s=(0.3, 2.8)) < 1


@pytest.mark.parametrize(
    "played", [range(6), (0, 1, 2, 3), (1, 2, 3, 4, 5), (0, 1, 2, 3, 5), (0,), (4, 5)]
)
def test_a_strum_reads_each_played_string_and_no_other(played):
    detunes = [-12, 7, 21, -25, 9, -4]
    strings = {n: GUITAR[n] * 2 ** (detunes[n] / 1200) for n in played}
    amplitudes = [1 / m for m in range(1, 25)]
    strum = sum(
        string(f, 2, amplitudes=amplitudes, stiffness=3e-5, seed=n) for n, f in strings.items()
    )
    pitches = frame_at(
        analyze(strum + noise(2, 1e-4), RATE, method="tuner", targets=GUITAR, hop_ms=46), 1
    ).pitches
    assert {pitch.voice for pitch in pitches} == set(played)
    assert max(abs(cents(pitch.hz, strings[pitch.voice])) for pitch in pitches) < 0.5
