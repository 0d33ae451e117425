"""Tests the sound level meter against IEC 61672-1, and the file that stores its settings."""

import json

import numpy as np
import pytest

from polypitch.errors import PolypitchError
from polypitch.live.updates import Update
from polypitch.monitor import Monitor
from polypitch.monitor.bands import band_at, band_name
from polypitch.monitor.stored import MonitorFile

# IEC 61672-1:2013, table 3. Each row has the nominal frequency in Hz, the A and C weightings in dB,
# and the upper and lower tolerances of class 1 in dB. The Z weighting is 0 dB throughout.
TABLE = [
    (20, -50.5, -6.2, 2, 2), (25, -44.7, -4.4, 2, 1.5), (31.5, -39.4, -3.0, 1.5, 1.5),
    (40, -34.6, -2.0, 1, 1), (50, -30.2, -1.3, 1, 1), (63, -26.2, -0.8, 1, 1),
    (80, -22.5, -0.5, 1, 1), (100, -19.1, -0.3, 1, 1), (125, -16.1, -0.2, 1, 1),
    (160, -13.4, -0.1, 1, 1), (200, -10.9, 0, 1, 1), (250, -8.6, 0, 1, 1), (315, -6.6, 0, 1, 1),
    (400, -4.8, 0, 1, 1), (500, -3.2, 0, 1, 1), (630, -1.9, 0, 1, 1), (800, -0.8, 0, 1, 1),
    (1000, 0, 0, 0.7, 0.7), (1250, 0.6, 0, 1, 1), (1600, 1.0, -0.1, 1, 1), (2000, 1.2, -0.2, 1, 1),
    (2500, 1.3, -0.3, 1, 1), (3150, 1.2, -0.5, 1, 1), (4000, 1.0, -0.8, 1, 1),
    (5000, 0.5, -1.3, 1.5, 1.5), (6300, -0.1, -2.0, 1.5, 2), (8000, -1.1, -3.0, 1.5, 2.5),
    (10_000, -2.5, -4.4, 2, 3), (12_500, -4.3, -6.2, 2, 5), (16_000, -6.6, -8.5, 2.5, 16),
]  # fmt: skip
RATE = 48_000


def sine(hz, seconds, rate=RATE, level_db=-20):
    return 10 ** (level_db / 20) * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def meter(is_displayed=True, channel=None):
    monitor = Monitor(channel)
    monitor.measures_sound, monitor.is_displayed = True, is_displayed
    return monitor


def feed(monitor, samples, rate=RATE, block=12_345):
    """Feed `samples` to the monitor in blocks, and return the reading after each block."""
    samples, readings = np.float32(samples).reshape(len(samples), -1), []
    for start in range(0, len(samples), block):
        monitor.feed(
            Update({}, samples[start : start + block], sample_rate=rate, time_s=start / rate)
        )
        readings.append(monitor.sound)
    return readings


@pytest.mark.parametrize("rate", [44_100, 48_000])
@pytest.mark.slow
def test_weightings_are_within_class_1_and_a_sine_fills_its_band(rate):
    worst_db = 0
    for index, (nominal_hz, a_db, c_db, above_db, below_db) in enumerate(TABLE):
        # The exact frequencies are a tenth of a decade apart, starting at 10**1.3 (about 20) Hz.
        hz, monitor = 10 ** (1.3 + index / 10), meter()
        samples = sine(hz, 1.8 if hz < 300 else 1, rate)
        feed(monitor, samples[: rate // 2], rate)
        monitor.reset_leq()
        sound = feed(monitor, samples[rate // 2 :], rate)[-1]
        for weighting, expected_db in zip("ACZ", (a_db, c_db, 0), strict=True):
            for measured_db in (sound.level_db[weighting, "fast"], sound.leq_db[weighting]):
                assert -below_db < measured_db + 20 - expected_db < above_db, (weighting, hz)
                worst_db = max(worst_db, abs(measured_db + 20 - expected_db))
        bands_db = sound.bands_db["fast"]
        assert bands_db[index] == pytest.approx(-20, abs=0.1)
        assert np.delete(bands_db, index).max() < -40
        assert band_name(band_at(hz)) in (f"{nominal_hz} Hz", f"{nominal_hz / 1000:g} kHz")
    assert worst_db < 0.25


@pytest.mark.parametrize(
    ("burst_s", "fast_db", "slow_db"),
    [(0.2, -1.0, -7.4), (0.05, -4.8, -13.1), (0.002, -18.0, -27.0)],
)
def test_tone_bursts_match_table_4_of_the_standard(burst_s, fast_db, slow_db):
    # There is a reading every 25 ms. The burst ends 1 ms before one, which thus shows its peak.
    samples = np.r_[np.zeros(round((0.299 - burst_s) * RATE)), sine(4000, burst_s), np.zeros(9600)]
    readings = feed(meter(), samples, block=1200)
    # A level falls by 10 log10(e) dB per time constant, which is 0.125 s (fast) or 1 s (slow).
    for speed, expected_db, fall_db in (("fast", fast_db, 34.7), ("slow", slow_db, 4.3)):
        levels_db = [each.level_db["A", speed] for each in readings if each]
        # The sine is at -20 dB, and the A weighting adds 1.0 dB at 4 kHz.
        assert max(levels_db) == pytest.approx(-20 + 1.0 + expected_db, abs=0.15)
        # These two readings are 0.1 s apart, in the silence after the burst.
        assert (levels_db[-6] - levels_db[-2]) / 0.1 == pytest.approx(fall_db, abs=0.1)


@pytest.mark.parametrize("is_displayed", [True, False])
def test_leq_is_the_mean_energy_also_through_silence_and_over_an_offset(is_displayed):
    samples = np.r_[sine(1000, 1), np.zeros(5 * RATE)] + 0.01
    sound = feed(meter(is_displayed, channel=2), np.c_[0 * samples, samples], block=1200)[-1]
    # The meter measures in batches of up to about 1 s, so the last of the 6 s may be pending.
    assert sound.leq_s > 4.9 and sound.channel == 2 and not sound.leq_clipped
    # The energy of 1 s at -20 dB is spread over `leq_s`. All three weightings are 0 dB at 1 kHz.
    assert [*sound.leq_db.values()] == pytest.approx(
        [-20 - 10 * np.log10(sound.leq_s)] * 3, abs=0.05
    )


def test_a_new_source_discards_the_previous_sources_reading():
    feed(monitor := meter(), sine(1000, 0.5, level_db=3).clip(-1, 1))
    assert monitor.sound.leq_clipped
    monitor.change_source(9)
    # These samples are from before 9 s, so they still belong to the previous source.
    assert feed(monitor, sine(1000, 0.2, level_db=0)) == [None]
    monitor.feed(Update({}, np.float32(sine(1000, 0.5))[:, None], sample_rate=RATE, time_s=9))
    assert (monitor.sound.leq_s, monitor.sound.leq_db["A"]) == pytest.approx((0.5, -20), abs=0.05)


# `count` is the number of third-octave bands from 20 Hz that lie below the Nyquist frequency.
@pytest.mark.parametrize(("rate", "count"), [(44_100, 30), (48_000, 31), (8000, 23)])
def test_pink_noise_has_the_same_level_in_every_band(rate, count):
    hz = np.fft.rfftfreq(4 * rate, 1 / rate)[1:]
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(hz)))
    period = np.fft.irfft(np.r_[0, 0.01 * phases / np.sqrt(hz)]) * 2 * rate
    readings = feed(meter(), np.r_[period[-2 * rate :], period], rate, rate // 40)[-160:]
    powers = np.mean([10 ** (each.bands_db["fast"] / 10) for each in readings], axis=0)
    # There are four sines per Hz, each of power 1e-4 / f, and a band spans a tenth of a decade.
    assert 10 * np.log10(powers) == pytest.approx(
        [10 * np.log10(4e-4 * np.log(10) / 10)] * count, abs=0.5
    )


def test_two_windows_keep_each_others_calibrations():
    first, second = MonitorFile(), MonitorFile()
    first.calibrate("desk", channel=1, full_scale_db=114.0)
    second.calibrate("desk", channel=2, full_scale_db=120.0)
    first.choose(weighting="C")
    second.calibrate("desk", channel=1, full_scale_db=None)
    assert json.loads(first.path.read_text()) == {
        "version": 1, "weighting": "C", "speed": "fast", "calibrations": {"desk": {"2": 120.0}},
    }  # fmt: skip


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"version": 2}', "later"),
        ('{"version": 1, "wei', "damaged"),
        ("[]", "damaged"),
        ("{}", "version"),
        ('{"version": 1, "speed": []}', "speed"),
        ('{"version": 1, "calibrations": {"desk": {"1": NaN}}}', "calibrations"),
    ],
)
def test_an_unusable_settings_file_is_not_overwritten(tmp_path, text, cause):
    (path := tmp_path / "monitor.json").write_text(text)
    file = MonitorFile(path)
    with pytest.raises(PolypitchError, match=cause):
        file.choose(weighting="Z")
    assert (file.weighting, file.full_scale_db("desk", 1), path.read_text()) == ("Z", None, text)
