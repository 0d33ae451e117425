"""Tests the monitor's meters, and that it warns of each input fault but never of music."""

import contextlib

import numpy as np
import pytest

from polypitch import Tuning
from polypitch.config.options import SourceOptions
from polypitch.dsp.synth import tone
from polypitch.live.updates import Update
from polypitch.monitor import Monitor
from polypitch.monitor.run import MonitoredRun
from polypitch.music import demo
from polypitch.outputs import palette
from polypitch.readouts.verdict import ZONE_COLOURS, verdict
from polypitch_gui.model.metering import Metering
from polypitch_gui.model.source_selector import SourceSelector
from support.signals import RATE, chord, hum, hz, noise, silence, string

TIME_S = np.arange(5 * RATE) / RATE
HISS, MUSIC = noise(5, level=3e-4), chord("C3 G3 E4", 5)
SWELL = 10 ** (np.minimum(15 * TIME_S - 65, -8) / 20)  # a gain that rises by 15 dB/s to -8 dB


def run_monitor(samples, channel=None, latches_clips=True):
    """Feed `samples` to a new monitor, and return it with the set of all warnings that it gave."""
    monitor, warnings = Monitor(channel), set()
    monitor.latches_clips = latches_clips
    samples = np.float32(samples).reshape(len(samples), -1)
    for start in range(0, len(samples), 1000):
        monitor.feed(
            Update({}, samples[start : start + 1000], sample_rate=RATE, time_s=start / RATE)
        )
        warnings.update(monitor.report.warnings)
        lights = [meter.clipped for meter in monitor.report.meters]
        assert (verdict(monitor.report, channel).colour == palette.CLIP) == any(lights)
        assert [ZONE_COLOURS[m.zone] == palette.CLIP for m in monitor.report.meters] == lights
    return monitor, warnings


def sine(peak_db, seconds=0.2):
    return 10 ** (peak_db / 20) * np.sin(2 * np.pi * 441 * TIME_S[: round(seconds * RATE)])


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
        (
            lambda: SWELL * np.sin(2 * np.pi * 163 * TIME_S) + HISS,
            None,
            "feedback at 163 Hz. Turn down, or cut the 160 Hz band",
        ),
    ],
)
def test_each_fault_gets_its_warning_and_no_other(make, channel, words):
    monitor, (warning,) = run_monitor(make(), channel)
    assert words in warning
    (entry,) = monitor.log.entries
    assert warning.startswith(entry.title + ". ")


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
    monitor, warnings = run_monitor(make())
    assert (warnings, monitor.log.entries) == (set(), ())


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


@pytest.mark.parametrize(
    ("peak_db", "headline", "advice", "colour"),
    [
        (-60, "The level is very low", "Play or sing", palette.DIM_TEXT),
        (-19, "The level is low", "turn the gain up by 7 dB", palette.VOICES[0]),
        (-18, "The level is right", "Peaks reach −18 dBFS", palette.NOTE),
        (-6, "The level is right", "Peaks reach −6 dBFS", palette.NOTE),
        (-5, "The level is high", "Turn the gain down by 7 dB", palette.WARNING),
    ],
)
def test_the_verdict_and_the_bar_say_whether_the_gain_is_right(peak_db, headline, advice, colour):
    report = run_monitor(sine(peak_db, 0.3))[0].report
    found = verdict(report, None)
    assert (found.headline, found.colour) == (headline, colour)
    assert ZONE_COLOURS[report.meters[0].zone] == colour
    assert advice in found.advice
    assert "gain" not in verdict(report, None, has_gain=False).advice


@pytest.mark.parametrize(("later_s", "word"), [(2.5, "high"), (3.7, "right")])
def test_a_peak_counts_for_three_seconds(later_s, word):
    report = run_monitor(np.r_[sine(-2), sine(-12, later_s)])[0].report
    assert verdict(report, None).headline == f"The level is {word}"


@pytest.mark.parametrize(("channel", "words"), [(None, "2 is right"), (1, "1 is low")])
def test_the_verdict_is_on_the_chosen_channel_or_else_the_loudest(channel, words):
    report = run_monitor(np.c_[sine(-30), sine(-12)], channel)[0].report
    assert verdict(report, channel).headline == f"The level of input {words}"


def test_the_clip_light_and_its_verdict_last_until_cleared():
    monitor, _ = run_monitor(np.r_[np.ones(10), sine(-12, 3.7)])
    assert verdict(monitor.report, None).headline == "Input 1 has clipped"
    monitor.clear_clips()
    assert not monitor.report.meters[0].clipped  # at once, since a paused file sends no more
    monitor.feed(Update({}, np.float32(sine(-12))[:, None], sample_rate=RATE, time_s=3.7))
    assert verdict(monitor.report, None).headline == "The level is right"
    assert [entry.title for entry in monitor.log.entries] == ["Clipping on input 1"]


def test_where_nobody_can_clear_the_clip_light_it_goes_out_with_the_warning():
    monitor, warnings = run_monitor(np.r_[np.ones(10), sine(-12, 2.2)], latches_clips=False)
    assert warnings and not monitor.report.warnings and not monitor.report.meters[0].clipped


@pytest.mark.parametrize(("length", "clips"), [(2, False), (3, True)])
@pytest.mark.parametrize("sign", [-1, 1])
def test_the_light_and_leq_agree_on_clipping_even_between_two_hops(sign, length, clips):
    samples, monitor = np.zeros((4800, 1), np.float32), Monitor()
    monitor.measures_sound = monitor.is_displayed = True
    samples[:, 0], samples[2399 : 2399 + length] = sine(-12)[:4800], sign
    for block in np.split(samples, 4):
        monitor.feed(Update({}, block, sample_rate=48_000, time_s=0))
    assert (monitor.report.meters[0].clipped, monitor.sound.leq_clipped) == (clips, clips)


def test_the_log_has_one_entry_for_each_passage_of_clipping_with_its_true_length():
    overload = sine(6, 1).clip(-1, 1)
    monitor, _ = run_monitor(
        np.r_[overload, sine(-12, 1), overload, sine(-12, 4), overload, sine(-12)]
    )
    spans_s = [(entry.first_s, entry.last_s) for entry in monitor.log.entries]
    assert np.array(spans_s) == pytest.approx(np.array([(7, 8), (0, 3)]), abs=0.06)
    monitor.log.clear()  # the warning still shows, but its cause has ended
    monitor.feed(Update({}, np.float32(sine(-12))[:, None], sample_rate=RATE, time_s=8.2))
    assert monitor.report.warnings and not monitor.log.entries


def test_lost_audio_is_logged_once_for_each_loss_also_after_a_change_of_source():
    # The monitor sees only the samples that arrive, so the window's model logs those that do not.
    with contextlib.closing(MonitoredRun(Tuning())) as run:
        selector = SourceSelector(run, SourceOptions(), start=lambda source: run.listen(source, {}))
        metering = Metering(run, selector)

        def logged_s(time_s, lost_samples):
            """Poll a session that has lost this many samples by `time_s`, and read the log."""
            run.session._time_s, run.session.stats.lost_samples = time_s, lost_samples
            metering.poll()
            assert all(entry.title == "Audio was lost" for entry in run.monitor.log.entries)
            return [(entry.first_s, entry.last_s) for entry in run.monitor.log.entries]

        assert logged_s(1, lost_samples=0) == []
        assert logged_s(2, lost_samples=100) == logged_s(3, lost_samples=100) == [(2, 2)]
        assert logged_s(4, lost_samples=200) == [(2, 4)]  # a loss within 3 s continues the entry
        selector.play_demo(audible=False)  # the new session counts from zero
        assert logged_s(10, lost_samples=0) == [(2, 4)]
        assert logged_s(11, lost_samples=50) == [(11, 11), (2, 4)]


def test_there_is_a_spectrum_for_every_hop_even_while_the_input_is_quiet_and_unwatched():
    monitor = Monitor(max_spectra=512)
    for block in np.split(np.float32(HISS[: 2 * RATE, None]), 10):
        monitor.feed(Update({}, block, sample_rate=RATE, time_s=0))
    assert len(monitor.spectra) == pytest.approx(2 / 0.025, abs=2)


def test_the_feedback_callback_is_called_once_per_warning():
    monitor, found_hz = Monitor(), []
    monitor.on_feedback = found_hz.append
    for block in np.split(np.float32(SWELL * np.sin(2 * np.pi * 2517 * TIME_S))[:, None], 50):
        monitor.feed(Update({}, block, sample_rate=RATE, time_s=0))
    assert found_hz == [pytest.approx(2517, abs=1)]
