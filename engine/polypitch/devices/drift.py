"""Keeps a speaker's queue short while it is fed by another sound card, whose clock differs."""

from collections import deque

import numpy as np

from polypitch_native.binding import Floats

TARGET_QUEUE_S = 0.006  # what should still be queued when the most delayed block arrives
TOLERANCE_S = 0.002  # further than this from the target, each block gains or loses one sample
MAX_EXCESS_S = 0.015  # further than this above the target, the whole excess is cut out at once
MAX_QUEUE_S = 0.15
WINDOW_S = 1.5  # the span over which the shortest queue is measured


class DriftCompensator:
    """Lengthens or shortens the blocks on their way to a speaker, to hold its queue steady."""

    def __init__(self, rate: int) -> None:
        self.wait_s = 0.0  # the smoothed time from a sample's capture until it leaves the queue
        self._rate, self._time_s = rate, 0.0
        self._samples_to_cut = 0
        self._history: deque[tuple[float, float]] = deque()  # pairs of time_s and queued_s

    def fit(self, block: Floats, queued_s: float) -> Floats:
        """Return the samples to write in place of `block`, given the length of the queue."""
        rate, length_s = self._rate, len(block) / self._rate
        self._time_s += length_s
        wait_s = min(queued_s + length_s, MAX_QUEUE_S)
        # A moving average with a time constant of one second, which starts at its first value.
        self.wait_s += (wait_s - self.wait_s) * (min(length_s, 1) if self.wait_s else 1)
        if queued_s == 0:  # after an underrun, refill the queue with silence
            self._samples_to_cut = 0
            block = np.concatenate([np.zeros(round(TARGET_QUEUE_S * rate), np.float32), block])
        excess_s = self._measure_excess_s(queued_s)
        if excess_s > MAX_EXCESS_S:
            self._samples_to_cut = round(excess_s * rate)
            self._history.clear()
        overflow = round((queued_s - MAX_QUEUE_S) * rate) + len(block)
        if (cut := min(max(self._samples_to_cut, overflow), len(block))) > 0:
            self._samples_to_cut = max(self._samples_to_cut - cut, 0)
            return block[cut:]
        if abs(excess_s) < TOLERANCE_S or len(block) < 2:
            return block
        # One sample more or less is least audible where the waveform is flattest.
        at = int(np.abs(np.diff(block)).argmin())
        return np.delete(block, at) if excess_s > 0 else np.insert(block, at, block[at])

    def _measure_excess_s(self, queued_s: float) -> float:
        """Return the window's shortest queue minus the target, or 0 until the window is full."""
        self._history.append((self._time_s, queued_s))
        if self._history[0][0] >= (window_start_s := self._time_s - WINDOW_S):
            return 0.0
        shortest_s = min(queued for _, queued in self._history)
        while self._history[0][0] < window_start_s:
            self._history.popleft()
        return shortest_s - TARGET_QUEUE_S
