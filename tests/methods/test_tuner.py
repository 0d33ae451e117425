"""Tests the tuner on the signals that tuners most often get wrong.

The tuner gives a frame every 16 ms. A minimum for `len(errors)` is thus a minimum time for which
the note is shown: 100 readings are 1.6 s.
"""

import numpy as np
import pytest

from polypitch import Engine, analyze
from polypitch.dsp.synth import tone
from support.signals import RATE, cents, frame_at, hum, hz, name_of, noise, silence, string

GUITAR = [hz(name) for name in ("E2", "A2", "D3", "G3", "B3", "E4")]


def max_error_cents(samples, true_hz, rate=RATE, span_s=(0.8, 1.3)):
    """Return the largest error within a span of time, in which every frame must have a pitch."""
    frames = [f for f in analyze(samples, rate, method="tuner") if span_s[0] < f.time < span_s[1]]
    assert all(frame.pitches for frame in frames)
    return np.abs(cents([frame.pitches[0].hz for frame in frames], true_hz)).max()


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
@pytest.mark.parametrize("name", ["A0", "E2", "A4", "C8", "E8"])
def test_the_error_is_under_a_tenth_of_a_cent_over_the_whole_range(name, rate):
    true_hz = hz(name, cents=13.7)
    assert (
        max_error_cents(
            string(true_hz, 1.5, rate) + noise(1.5, level=3e-4, rate=rate), true_hz, rate
        )
        < 0.1
    )


def test_a_bass_b0_is_measured_without_its_fundamental():
    samples = string(hz("B0", cents=-8), 1.5, amplitudes=[0, 0.3, 1, 0.8, 0.6, 0.4, 0.3, 0.2])
    assert max_error_cents(samples, hz("B0", cents=-8)) < 0.1


@pytest.mark.parametrize(
    ("name", "stiffness", "decay"),
    [("A1", 1.5e-4, 1), ("C4", 4e-4, 1), ("A6", 6e-3, 3), ("C8", 2e-2, 5)],
)
def test_a_piano_reads_as_its_first_partial(name, stiffness, decay):
    samples = string(hz(name), 1.5, stiffness=stiffness, decay=decay) + noise(1.5, level=3e-5)
    assert max_error_cents(samples, hz(name)) < 0.15


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("name", ["G1", "B1"])
def test_a_bass_note_is_measured_over_hum(name, mains_hz):
    assert (
        max_error_cents(
            string(hz(name, cents=4), 1.5) + hum(mains_hz, seconds=1.5, level=0.003),
            hz(name, cents=4),
        )
        < 0.5
    )


@pytest.mark.parametrize("level", [0.001, 0.05])
@pytest.mark.parametrize("mains_hz", [50, 50.05, 59.97])
def test_hum_alone_gives_no_pitch(mains_hz, level):
    frames = analyze(
        hum(mains_hz, seconds=3, level=level) + noise(3, level=level / 100), RATE, method="tuner"
    )
    assert not any(frame.pitches for frame in frames if 0.3 < frame.time < 2.8)


# 337 Hz is a whine, a steady tone that is no harmonic of the mains.
@pytest.mark.parametrize(
    ("true_hz", "level"), [(50, 0.05), (60, 0.002), (120, 0.005), (180, 0.005), (337, 0.001)]
)
def test_hum_and_whines_are_read_only_without_the_hum_filter(true_hz, level):
    samples = np.float32(hum(true_hz, seconds=6, level=level) + noise(6, level=level / 100))

    def frames(hum_filter):
        engine = Engine(RATE, method="tuner", hum_filter=hum_filter)
        found = [frame.pitches for frame in engine.process(samples)]
        return found[len(found) // 6 :]  # from one second on

    assert not any(frames(hum_filter=True)[-40:])
    unfiltered = frames(hum_filter=False)
    assert all(unfiltered)
    assert abs(cents([pitches[0].hz for pitches in unfiltered], true_hz)).max() < 0.5


@pytest.mark.parametrize(
    "degrade",
    [
        lambda x: string(196.5, 1.5, amplitudes=[0.15, 1, 0.2, 0.3, 0.05]),
        lambda x: 1e-3 * x,
        lambda x: x + 0.5,
        lambda x: np.clip(30 * x, -1, 1),
    ],
    ids=["loud second harmonic", "very quiet", "dc offset", "clipping"],
)
def test_a_degraded_signal_is_measured_accurately(degrade):
    assert max_error_cents(degrade(string(196.5, 1.5)), 196.5) < 0.1


def test_the_reading_follows_a_turning_peg():
    bend = np.interp(np.arange(3 * RATE) / RATE, [1.2, 1.7], [-30, 0])
    frames = analyze(0.1 * tone(110 * 2 ** (bend / 1200), 3, RATE), RATE, method="tuner")
    # The times are before, during and after the turn.
    for time_s, true_cents, within_cents in ((1.1, -30, 0.1), (1.5, -12, 6), (1.95, 0, 0.5)):
        assert cents(frame_at(frames, time_s).pitches[0].hz, 110) == pytest.approx(
            true_cents, abs=within_cents
        )


def errors_cents(samples, true_hz, start_s=0, end_s=np.inf, **settings):
    """Return the error of each pitch that is reported between the two times."""
    frames = analyze(samples, RATE, method="tuner", **settings)
    shown = [f.pitches[0].hz for f in frames if f.pitches and start_s < f.time < end_s]
    return cents(shown, true_hz) if shown else np.zeros(0)


def bent_tone(true_hz, bends_cents):
    """Return a tone that deviates from `true_hz` by the given cents at each sample."""
    return 0.1 * tone(true_hz * 2 ** (bends_cents / 1200), len(bends_cents) / RATE, RATE)


@pytest.mark.parametrize("name", ["E2", "A3", "E5"])
@pytest.mark.parametrize("step_cents", [4, -15])
def test_the_needle_follows_a_turn_of_the_peg_within_a_fifth_of_a_second(name, step_cents):
    samples = bent_tone(hz(name), np.interp(np.arange(3 * RATE) / RATE, [2, 2.05], [0, step_cents]))
    start_s = 2.3 if name == "E2" else 2.25  # a low note is measured in the long window
    errors = errors_cents(samples + noise(3, level=1e-3), hz(name, step_cents), start_s, 2.8)
    assert len(errors) > 25
    assert abs(errors).max() < 1.5


def test_the_steady_needle_wanders_less():
    samples = bent_tone(220, 4 * np.sin(2 * np.pi * 1.5 * np.arange(4 * RATE) / RATE))
    quick, steady = (errors_cents(samples, 220, 2, 3.8, needle=n) for n in ("quick", "steady"))
    assert np.ptp(steady) < np.ptp(quick) / 2


@pytest.mark.parametrize(("name", "mains_hz"), [("A2", 60), ("G2", 50), ("B3", 60), ("F4", 50)])
def test_a_string_that_fades_into_hum_is_accurate_until_it_is_dropped(name, mains_hz):
    samples = (
        string(hz(name), 7, decay=4) + hum(mains_hz, seconds=7, level=0.003) + noise(7, level=2e-4)
    )
    errors = errors_cents(samples, hz(name), 0.5)
    # The note is shown for over 1.3 s, and is dropped before the sound ends.
    assert 80 < len(errors) < 400
    assert abs(errors).max() < 3


def test_a_bass_string_is_read_through_rumble():
    bass, spectrum = string(hz("E1"), 3, decay=0.3), np.fft.rfft(noise(3, level=1))
    rumble = np.fft.irfft(spectrum / np.maximum(np.fft.rfftfreq(3 * RATE, 1 / RATE), 20))
    errors = errors_cents(bass + 0.5 * rumble * bass.std() / rumble.std(), hz("E1"), 1, 2.8)
    assert len(errors) > 100
    assert abs(errors).max() < 2


def test_a_whine_that_was_there_before_is_not_taken_for_the_note():
    times_s = np.arange(11 * RATE) / RATE
    whine = 0.002 * np.sin(2 * np.pi * 337 * times_s) + noise(11, level=3e-5)
    errors = errors_cents(whine + np.r_[silence(7), string(hz("E4"), 4, decay=2.5)], hz("E4"), 6.5)
    assert len(errors) > 60
    assert np.percentile(abs(errors), 95) < 2


@pytest.mark.parametrize(("name", "depth_cents"), [("A4", 20), ("D3", 45), ("E4", 70)])
def test_vibrato_reads_as_its_centre(name, depth_cents):
    bends = depth_cents * np.sin(2 * np.pi * 5.7 * np.arange(2 * RATE) / RATE)
    errors = errors_cents(bent_tone(hz(name), bends), hz(name), 1, 1.8)
    assert len(errors) > 45
    assert abs(errors).max() < 3


@pytest.mark.parametrize(("name", "apart_cents", "gain"), [("A4", 25, 1), ("C4", 12, 0.6)])
def test_two_reeds_read_steadily_with_their_beat_rate(name, apart_cents, gain):
    low_hz, high_hz = hz(name), hz(name, apart_cents)
    samples = string(low_hz, 3, decay=0) + gain * string(high_hz, 3, decay=0, seed=1)
    pitches = [f.pitches[0] for f in analyze(samples, RATE, method="tuner") if 1.3 < f.time < 2.8]
    errors = cents([pitch.hz for pitch in pitches], low_hz)
    assert np.ptp(errors) < 1.5
    assert -1 < errors.mean() < apart_cents
    assert [p.beat_hz for p in pitches] == pytest.approx([high_hz - low_hz] * len(errors), abs=0.1)


@pytest.mark.parametrize(
    ("true_hz", "settings"),
    [(6000, {}), (11_000, {}), (20, {}), (62, {"fmin": 80}), (900, {"fmax": 500})],
)
def test_a_tone_outside_the_range_gives_no_pitch(true_hz, settings):
    assert not len(errors_cents(string(true_hz, 1.2, decay=0), true_hz, 0.3, 1, **settings))


def test_a_locked_tuner_reads_a_bells_partial_and_ignores_other_notes():
    times_s, prime_hz = np.arange(2 * RATE) / RATE, hz("D4", cents=9)
    bell = sum(
        0.05 * np.sin(2 * np.pi * prime_hz * r * times_s) for r in (0.51, 1, 1.19, 1.5, 2.02)
    )
    errors = errors_cents(bell, prime_hz, 0.5, 1.8, note="D4")
    assert len(errors) > 75
    assert abs(errors).max() < 0.5
    assert not len(errors_cents(string(hz("D5"), 1), prime_hz, 0.1, 0.9, note="D4"))
    with pytest.raises(ValueError, match="not both"):
        Engine(RATE, method="tuner", note="D4", targets=GUITAR)


def test_the_octave_is_kept_while_the_odd_partials_decay():
    odd = string(110, 3, amplitudes=[1, 0, 0.4], decay=6)
    even = string(220, 3, amplitudes=[0.5, 0.2])
    assert max_error_cents(odd + even + noise(3, level=1e-4), 110, span_s=(0.3, 2.8)) < 1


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
        analyze(strum + noise(2, level=1e-4), RATE, method="tuner", targets=GUITAR, hop_ms=46), 1
    ).pitches
    assert {pitch.voice for pitch in pitches} == set(played)
    assert max(abs(cents(pitch.hz, strings[pitch.voice])) for pitch in pitches) < 0.5


def names_read(samples, start_s, end_s, **settings):
    frames = analyze(samples, RATE, method="tuner", **settings)
    read = [frame.pitches for frame in frames if start_s < frame.time < end_s]
    return {name_of(pitches[0].hz) if pitches else None for pitches in read}


@pytest.mark.parametrize(
    ("older", "newer"),
    [("A2", "D3"), ("D3", "A2"), ("G3", "B3"), ("B3", "E4"), ("E2", "B3"), ("A2", "E4")],
)
def test_a_string_is_read_while_the_last_one_still_rings(older, newer):
    first, second = string(hz(older), 3, decay=0.5), string(hz(newer), 1.5, decay=0.5, seed=1)
    assert names_read(first + np.r_[silence(1.5), second], 1.9, 2.8) == {newer}


@pytest.mark.parametrize("name", ["F#3", "G3", "A3", "D4"])
def test_a_note_is_read_over_a_quieter_drone(name):
    note = np.r_[silence(1), string(hz(name), 1.5, decay=0, stiffness=0, seed=1)]
    drone = 0.3 * string(hz("D3"), 2.5, decay=0, stiffness=0)
    assert names_read(drone + note, 1.4, 2.4) == {name}


def test_two_strings_that_start_together_are_never_read_as_their_common_subharmonic():
    both = string(hz("A2"), 2) + 0.5 * string(hz("D3"), 2, seed=1)
    assert names_read(both, 0.3, 1.5) == {"A2"}


@pytest.mark.parametrize("cents", [-690, -250, 430, 690])
def test_a_locked_tuner_reads_a_string_up_to_a_fifth_away(cents):
    slack_hz = hz("A2", cents=cents)
    errors = errors_cents(string(slack_hz, 1.5), slack_hz, 0.4, 1.4, note="A2")
    assert len(errors) > 55
    assert abs(errors).max() < 1


def test_a_locked_tuner_does_not_read_a_very_slack_string_an_octave_high():
    odd, even = (
        string(66, 3, amplitudes=[1, 0, 0.4], decay=6),
        string(132, 3, amplitudes=[0.5, 0.2]),
    )
    assert names_read(odd + even + noise(3, level=1e-4), 0.3, 2.8, note="A2") == {None}


def test_a_locked_tuner_does_not_read_a_lower_strings_partial():
    assert names_read(string(100.6, 1.5), 0.3, 1.4, note="G3") == {None}
