"""Tests the monitor's meters, and that it warns of each input fault but never of music."""

import numpy as np
import pytest

from polypitch.dsp.synth import tone
from polypitch.live.updates import Update
from polypitch.monitor import Monitor
from polypitch.music import demo
from support.signals import RATE, chord, hum, hz, noise, silence, string

TIME_S = np.arange(5 * RATE) / RATE
HISS, MUSIC = noise(5, level=3e-4), chord("C3 G3 E4", 5)
SWELL = 10 ** (np.minimum(15 * TIME_S - 65, -8) / 20)  # a gain that rises by 15 dB/s to -8 dB


def run_monitor(samples, channel=None):
    """Feed `samples` to a new monitor, and return it with the set of all warnings that it gave."""
    monitor, warnings = Monitor(channel), set()
    samples = np.float32(samples).reshape(len(samples), -1)
    for start in range(0, len(samples), 1000):
        monitor.feed(
            Update({}, samples[start : start + 1000], sample_rate=RATE, time_s=start / RATE)
        )
        warnings.update(monitor.report.warnings)
    return monitor, warnings


@pytest.mark.parametrize(
    ("make", "channel", "words"),
    [
        (lambda: silence(4), None, "No signal"),
        (lambda: HISS / 30 + 0.02, None, "No signal"),
        (lambda: HISS / 30 + 0.3 * np.exp(-TIME_S / 200) * (TIME_S > 1), None, "No signal"),
        (lambda: np.c_[HISS / 30 + 0.1, HISS / 30 - 0.1], None, "No signal"),
        (lambda: silence(4) - 1, None, "No signal"),
        (lambda: np.c_[HISS / 10, MUSIC], 1, "on input 2"),
        (lambda: np.c_[HISS / 10 + 0.2, MUSIC], 1, "on input 2"),
        (lambda: np.clip(MUSIC + 0.8, -1, 1), None, "Clipping on input 1"),
        (lambda: np.c_[MUSIC, np.clip(9 * MUSIC, -1, 1)], None, "Clipping on input 2"),
        (lambda: hum(50.03, seconds=5, level=0.003) + HISS, None, "hum (50 Hz)"),
        (lambda: hum(60, seconds=5, level=0.003) + MUSIC, None, "hum (60 Hz)"),
        (lambda: np.c_[MUSIC, -0.8 * MUSIC], None, "1 and 2 cancel"),
        (
            lambda: SWELL * np.sin(2 * np.pi * 2517 * TIME_S) + MUSIC / 3,
            None,
            "feedback at 2517 Hz. Turn down, or cut the 2.5 kHz band",
        ),
    ],
)
def test_each_fault_gets_its_warning_and_no_other(make, channel, words):
    (warning,) = run_monitor(make(), channel)[1]
    assert words in warning


@pytest.mark.parametrize(
    "make",
    [
        lambda: chord("G1", 5) + HISS,
        lambda: chord("B1", 5) + HISS,
        lambda: string(hz("G1", cents=30), 5) + HISS,
        lambda: SWELL * tone(440, 5, RATE) + HISS,
        lambda: SWELL * tone(880, 5, RATE, (1, 0.04, 0.02)) + HISS,
        lambda: np.r_[HISS, 0.5 * tone(1000, 2, RATE, (1,))],
        lambda: np.c_[MUSIC, HISS],
        lambda: sum(string(f, 5, amplitudes=[a], decay=2) for f, a in ((310, 3), (310.4, 2.8))),
        demo.render,
    ],
    ids=[
        "G1",
        "B1",
        "sharp G1",
        "crescendo",
        "flute crescendo",
        "test tone",
        "one input",
        "beats",
        "demo",
    ],
)
def test_music_raises_no_warning(make):
    assert run_monitor(make())[1] == set()


def test_a_dc_offset_on_an_unused_input_does_not_count_as_signal():
    monitor, warnings = run_monitor(np.c_[HISS, HISS / 30 + 0.3], channel=1)
    assert warnings == set()
    assert monitor.report.meters[1].peak_db < -80


def test_a_low_note_is_not_taken_for_an_offset():
    (meter,) = run_monitor(0.5 * np.sin(2 * np.pi * hz("B0") * TIME_S))[0].report.meters
    assert (meter.peak_db, meter.rms_db) == pytest.approx((-6, -6), abs=0.6)


@pytest.mark.parametrize("offset", [0, -0.3])
def test_the_meters_and_noise_floor_are_correct_while_a_note_plays(offset):
    monitor, _ = run_monitor(0.5 * np.sin(2 * np.pi * 441 * TIME_S) + noise(5, level=1e-3) + offset)
    (meter,) = monitor.report.meters
    assert (meter.peak_db, meter.rms_db) == pytest.approx((-6, -6), abs=0.2)
    # Noise with an RMS of 0.001 is 57 dB below a full-scale sine, whose RMS is 0.707.
    assert monitor.report.noise_floor_db == pytest.approx(-57, abs=2)


def test_the_clip_light_latches_until_cleared():
    monitor, _ = run_monitor(np.r_[np.ones(10), MUSIC])
    assert monitor.report.meters[0].clipped
    monitor.clear_clips()
    monitor.feed(Update({}, MUSIC[:5000, None], sample_rate=RATE, time_s=5))
    assert not monitor.report.meters[0].clipped


def test_the_feedback_callback_is_called_once_per_warning():
    monitor, found_hz = Monitor(), []
    monitor.on_feedback = found_hz.append
    for block in np.split(np.float32(SWELL * np.sin(2 * np.pi * 2517 * TIME_S))[:, None], 50):
        monitor.feed(Update({}, block, sample_rate=RATE, time_s=0))
    assert found_hz == [pytest.approx(2517, abs=1)]
