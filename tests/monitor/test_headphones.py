"""Tests howl detection in a simulated feedback loop, and drift compensation for the output."""

import numpy as np
import pytest

from polypitch.devices.drift import DriftCompensator
from polypitch.dsp.synth import tone
from polypitch.monitor.howl import HowlGuard
from support.signals import chord, noise

RATE, BLOCK = 16_000, 160


def room(kind, seed=0):
    """Return an impulse response from the speaker to the microphone, with a peak gain of one."""
    if kind == "wire":
        return np.ones(1)
    time_s = np.arange(RATE // 4) / RATE
    response = np.random.default_rng(seed).standard_normal(len(time_s)) * np.exp(-17 * time_s)
    response = np.convolve(response, np.hanning(8) * np.cos(np.arange(8)))
    return response / np.abs(np.fft.rfft(response, 4 * RATE)).max()


def muted_at_s(sound, response=(0,), delay_s=0.09, limit=1.0):
    """Return the time at which a howl is detected in a simulated loop, or None if none is.

    `limit` is the amplitude at which the speaker's amplifier saturates.
    """
    guard, microphone = HowlGuard(RATE), np.r_[sound, np.zeros(RATE)]
    for start in range(0, len(sound) - BLOCK, BLOCK):
        block = np.float32(microphone[start : start + BLOCK].clip(-1, 1))
        returned = np.convolve(
            (block * guard.gains(block, abs(block))).clip(-limit, limit), response
        )
        microphone[start + round(delay_s * RATE) :][: len(returned)] += returned
        if guard.is_howling:
            return start / RATE
    return None


@pytest.mark.parametrize(
    ("kind", "gain", "delay_s", "limit"),
    [("wire", 2, 0.09, 1), ("wire", 4, 0.25, 1), ("room", 4, 0.09, 1), ("room", 4, 0.06, 0.1)],
)
def test_a_howl_is_detected(kind, gain, delay_s, limit):
    assert muted_at_s(noise(6, level=1e-2, rate=RATE), gain * room(kind), delay_s, limit)


@pytest.mark.parametrize(
    "make",
    [
        lambda: chord("C3 G3 E4", 6, RATE, gain=0.25),
        lambda: 20 * chord("E2 B2", 6, RATE),
        lambda: 0.9 * tone(1000, 6, RATE, (1,)),
        lambda: np.tile(np.r_[0.9 * tone(440, 0.42, RATE), np.zeros(RATE // 10)], 12),
        lambda: noise(4, level=1, rate=RATE),
    ],
    ids=["chord", "clipped chord", "sine", "even notes", "clipped noise"],
)
def test_a_loud_sound_without_a_loop_is_not_a_howl(make):
    assert muted_at_s(make()) is None


@pytest.mark.parametrize("ppm", [-300, 0, 300])
def test_the_output_queue_stays_short_despite_clock_drift_and_a_stall(ppm):
    compensator, queued, underruns, queues_s = DriftCompensator(48_000), 0.0, 0, []
    # Each block has 960 samples, which last 20 ms.
    for count in range(6000):  # two minutes
        if not 500 < count < 550:  # the output stalls during these blocks
            queued = max(queued - 960 * (1 + ppm / 1e6), 0)
        underruns += queued == 0
        queues_s.append(queued / 48_000)
        queued += len(compensator.fit(np.ones(960, np.float32), queued / 48_000))
    assert underruns == 1  # at the start
    # The queue is capped at 0.15 s, and is back near its target of 6 ms within 5 s of the stall.
    assert max(queues_s) < 0.151 and max(queues_s[800:]) < 0.01
    # A sample waits for its block of 20 ms, and then for the queue of 6 ms.
    assert compensator.wait_s == pytest.approx(0.026, abs=0.003)
