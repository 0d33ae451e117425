"""The spectrogram behind the piano roll: where it puts a sound in time, pitch and level."""

import numpy as np
import pytest

from polypitch.dsp.pitch_spectra import BINS, BINS_HZ, FLOOR_DB, STEPS_PER_DB
from polypitch.history.spectrogram import LiveSpectrogram, Spectrogram
from polypitch.live.updates import Update
from support.signals import cents


def burst(hz, rate):
    """Return 1 s with a sine of -20 dBFS from 0.3 to 0.7 s."""
    times_s = np.arange(rate) / rate
    return np.float32(0.1 * np.sin(2 * np.pi * hz * times_s) * (abs(times_s - 0.5) < 0.2))[:, None]


def feed(live, samples, rate, start_s, channel=None):
    for first in range(0, len(samples), 1500):
        live.feed(Update({}, samples[first : first + 1500], rate, start_s + first / rate), channel)


def loudest(spectrogram, left_s, right_s, max_columns=1000):
    """Return the middle in time, the frequency and the level of the loudest sound in a span."""
    columns, left_s, right_s = spectrogram.read(left_s, right_s, max_columns)
    levels_db = FLOOR_DB + columns / STEPS_PER_DB
    powers = 10 ** (levels_db / 10)
    times_s = left_s + (np.arange(len(columns)) + 0.5) * (right_s - left_s) / len(columns)
    hz = 2 ** np.average(np.log2(BINS_HZ), weights=powers.max(axis=0) ** 2)
    return np.average(times_s, weights=powers.max(axis=1)), hz, levels_db.max()


@pytest.mark.parametrize(("hz", "rate"), [(82.4, 44_100), (320, 16_000), (4186, 96_000)])
def test_a_tone_lies_at_its_time_pitch_and_level_also_after_a_gap(hz, rate):
    live = LiveSpectrogram(keep_s=60)
    for start_s in (0, 7.513):
        feed(live, burst(hz, rate), rate, start_s)
        time_s, found_hz, level_db = loudest(live.spectrogram, start_s, start_s + 1)
        assert time_s == pytest.approx(start_s + 0.5, abs=0.005)
        assert (cents(found_hz, hz), level_db) == (
            pytest.approx(0, abs=10),
            pytest.approx(-20, abs=1),
        )
    assert not live.spectrogram.read(1.2, 7.4, 1000)[0].any()


def test_only_the_chosen_channel_is_shown():
    live = LiveSpectrogram(keep_s=60)
    feed(live, np.c_[burst(440, 16_000), burst(660, 16_000) / 4], 16_000, 0, channel=2)
    assert loudest(live.spectrogram, 0, 1)[1] == pytest.approx(660, rel=0.01)


def test_a_late_update_from_a_source_without_the_chosen_channel_is_shown_whole():
    live = LiveSpectrogram(keep_s=60)
    feed(live, burst(440, 16_000), 16_000, 0, channel=2)
    assert loudest(live.spectrogram, 0, 1)[1] == pytest.approx(440, rel=0.01)


@pytest.mark.parametrize("max_columns", [40, 100, 700, 5000])
def test_one_column_still_shows_when_zoomed_out_and_old_ones_are_dropped(max_columns):
    spectrogram, columns = Spectrogram(keep_s=100), np.zeros((15_000, BINS), np.uint8)
    columns[[10, 12_345], [100, 200]] = 200  # at 0.2 and 246.9 s
    for first in range(0, len(columns), 333):
        spectrogram.write(first, columns[first : first + 333])
    found, left_s, right_s = spectrogram.read(0, 300, max_columns)
    assert len(found) <= max_columns + 1
    ((column, bin_index),) = np.argwhere(found)
    assert (column, bin_index) == ((246.9 - left_s) // ((right_s - left_s) / len(found)), 200)
