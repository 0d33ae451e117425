"""Tests the guarantees that `Engine` gives for every method."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polypitch import Engine, analyze
from polypitch.dsp.synth import tone
from polypitch.methods.table import METHODS
from support.processes import run
from support.signals import RATE, TRIAD, cents, chord, frame_at, hz, names, noise, silence

every_method = pytest.mark.parametrize("method", METHODS)
# A 220 Hz tone. Its amplitude of 0.1 gives the level of -20 dB that the tests expect.
NOTE = chord("A3", 0.7)
EXTREME_BLOCKS = {
    "nan": np.full(3000, np.nan),
    "infinities": np.resize([np.inf, -np.inf, 1.0], 2001),
    "denormals": np.resize([1e-42, -1e-44], 4000),
    "dc": np.ones(5000),
    "square": np.sign(np.sin(np.arange(6000) / 20)),
    "nyquist": np.resize([1.0, -1.0], 3001),
    "huge": 1e300 * NOTE[:2000].astype(float),
    "noise": noise(0.1, level=0.3),
    "empty": np.zeros(0),
    "one": np.ones(1),
}


@every_method
@pytest.mark.parametrize("rate", [8000, 44_100, 192_000])
def test_a_note_is_measured_within_a_cent_at_any_rate(method, rate):
    (pitch,) = frame_at(analyze(chord("A3", 0.7, rate), rate, method=method), 0.4).pitches
    assert abs(cents(pitch.hz, 220)) < 1
    assert pitch.level_db == pytest.approx(-20, abs=1)
    assert 0.5 < pitch.confidence <= 1


@pytest.mark.parametrize(
    "method", [name for name, info in METHODS.items() if info.max_polyphony > 2]
)
def test_a_triad_is_detected(method):
    assert names(frame_at(analyze(chord("C4 E4 G4"), RATE, method=method), 0.5)) == TRIAD


@every_method
def test_a_pure_tone_is_detected(method):
    sine = 0.2 * np.sin(2 * np.pi * 440 * np.arange(RATE) / RATE)
    assert names(frame_at(analyze(sine, RATE, method=method), 0.5)) == {"A4"}


@every_method
def test_every_frame_size_works(method):
    for frame_ms in METHODS[method].frames_ms:
        assert names(frame_at(analyze(NOTE, RATE, method=method, frame_ms=frame_ms), 0.4)) == {"A3"}


@every_method
@settings(max_examples=4)
@given(st.lists(st.integers(0, len(NOTE)), min_size=1, max_size=40))
def test_any_block_split_gives_the_same_frames(method, cuts):
    samples = np.stack([NOTE + chord("E4", 0.7), NOTE + noise(0.7, level=0.01)], axis=1)
    engine = Engine(RATE, 2, method)
    whole = engine.process(samples) + engine.flush()
    split = [frame for block in np.split(samples, sorted(cuts)) for frame in engine.process(block)]
    assert split + engine.flush() == whole


@every_method
def test_frames_cover_the_stream_and_trail_it_by_the_latency(method):
    engine = Engine(RATE, method=method)
    hop_s, early = engine.hop_ms / 1000, engine.process(NOTE)
    assert -1e-3 < 0.7 - engine.latency - early[-1].time < hop_s + 1e-3
    times = [frame.time for frame in early + engine.flush()]
    np.testing.assert_allclose(times, np.arange(0, 0.7, hop_s))


@every_method
def test_silence_and_noise_give_no_pitches(method):
    assert not any(
        frame.pitches for frame in analyze(silence(0.5), RATE, method=method, polyphony=1)
    )
    assert (
        np.mean([bool(f.pitches) for f in analyze(noise(2, level=0.05), RATE, method=method)])
        < 0.03
    )


@every_method
def test_gain_changes_the_level_but_not_the_pitch(method):
    loud, quiet = (
        frame_at(analyze(peak * NOTE / NOTE.max(), RATE, method=method), 0.4)
        # The second peak is 50 dB below the first.
        for peak in (1, 10**-2.5)
    )
    assert [p.hz for p in quiet.pitches] == pytest.approx([p.hz for p in loud.pitches], rel=1e-4)
    assert quiet.pitches[0].level_db == pytest.approx(loud.pitches[0].level_db - 50, abs=0.1)


@every_method
@pytest.mark.slow
def test_a_given_polyphony_gives_that_many_pitches(method):
    """`polyphony` fixes the number of pitches per frame. By default, the method estimates it."""
    for count in {1, METHODS[method].max_polyphony}:
        for sound in (NOTE, noise(0.3, level=0.1)):
            frames = analyze(sound, RATE, method=method, polyphony=count)
            assert {len(frame.pitches) for frame in frames} == {count}


@every_method
@settings(max_examples=8)
@given(st.lists(st.sampled_from(list(EXTREME_BLOCKS)), min_size=1, max_size=6))
def test_extreme_input_gives_finite_pitches_and_has_no_lasting_effect(method, kinds):
    engine = Engine(RATE, method=method)
    frames = [frame for kind in kinds for frame in engine.process(EXTREME_BLOCKS[kind])]
    frames += engine.process(np.r_[silence(0.7), NOTE])
    low_hz, high_hz = METHODS[method].range_hz
    for pitch in (pitch for frame in frames for pitch in frame.pitches):
        assert low_hz <= pitch.hz <= high_hz
        assert 0 <= pitch.confidence <= 1
        assert np.isfinite(pitch.level_db)
    assert names(frames[-1]) == {"A3"}


@pytest.mark.parametrize(
    "arguments", [*(f"method={name!r}" for name in METHODS), "method='tuner', targets=[98, 147]"]
)
@pytest.mark.slow
def test_nothing_is_compiled_or_loaded_once_the_stream_runs(arguments):
    program = f"""
import numba.core.event, polypitch, polypitch.music.demo
engine = polypitch.Engine(44100, 2, {arguments})
music = polypitch.music.demo.render()[:100_000, None] * [1, 0.5]
with numba.core.event.install_recorder("numba:compiler_lock") as recorder:
    engine.process(music)
print(len(recorder.buffer))
"""
    assert run("-c", program, program=[sys.executable]).stdout == "0\n"


def test_nan_counts_as_silence():
    assert analyze(np.r_[NOTE, np.full(999, np.nan), NOTE], RATE) == analyze(
        np.r_[NOTE, np.zeros(999), NOTE], RATE
    )


@pytest.mark.parametrize(("frame_ms", "hop_ms"), [(46, 5), (46, 46), (93, 46), (93, 93)])
def test_both_frame_lengths_work_at_any_hop(frame_ms, hop_ms):
    frames = analyze(chord("C4 E4 G4"), RATE, frame_ms=frame_ms, hop_ms=hop_ms)
    assert names(frame_at(frames, 0.5)) == TRIAD


@pytest.mark.parametrize("name", ["F1", "D2", "B2", "G#4", "E6", "B6"])
def test_steady_tones_are_refined_to_better_than_a_cent(name):
    for detune in (-37, 11):
        (pitch,) = frame_at(analyze(0.1 * tone(hz(name, detune), 0.6, RATE), RATE), 0.4).pitches
        assert abs(cents(pitch.hz, hz(name, detune))) < 1


@pytest.mark.parametrize(
    ("dtype", "scale", "zero"), [(np.int16, 2**15, 0), (np.int32, 2**31, 0), (np.uint8, 128, 128)]
)
def test_integer_samples_are_scaled_to_full_scale(dtype, scale, zero):
    frames = analyze(np.round(NOTE * scale + zero).astype(dtype), RATE)
    assert frame_at(frames, 0.4).pitches[0].level_db == pytest.approx(-20, abs=0.5)


@pytest.mark.parametrize("gains", [(1, -1), (0, 1), (0, 0, 0, 0, 1, 0, 0, 0)])
def test_mixing_keeps_the_level_of_antiphase_channels_and_of_one_active_channel(gains):
    (pitch,) = frame_at(analyze(np.outer(NOTE, gains), RATE), 0.5).pitches
    assert pitch.level_db == pytest.approx(-20, abs=3.5)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"sample_rate": 100}, "8000 to"),
        ({"channels": 0}, "1 to 128"),
        ({"method": "best"}, "iterative"),
        ({"polyphony": 99}, "1 to 16"),
        ({"frame_ms": 70}, "46 or 93"),
        ({"hop_ms": 100}, "5 to 93"),
        ({"hop_ms": float("nan")}, "5 to 93"),
        ({"fmin": 500, "fmax": 400}, "raise fmax"),
        ({"targets": [110]}, "tuner"),
        ({"method": "tuner", "note": b"A4"}, "Hz or a note's name"),
        ({"method": "duet", "ranges": ("cello", "kazoo")}, "C2-A4"),
    ],
)
def test_the_error_for_an_invalid_setting_says_what_is_allowed(arguments, advice):
    with pytest.raises(ValueError, match=advice):
        Engine(**{"sample_rate": RATE} | arguments)
