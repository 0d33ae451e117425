"""Keeps a speaker's queue short while it is fed by another card, whose clock is not its own."""

from collections import deque

import numpy as np

from polypitch_native.binding import Floats

SPARE_S = 0.006  # what should still be queued when the latest of blocks comes
SLACK_S, EXCESS_S = 0.002, 0.015  # further from that, samples slip; much further, a stretch is cut
MEMORY_S, LONGEST_S = 1.5, 0.15


class DriftCompensator:
    def __init__(self, rate: int) -> None:
        self.wait_s = 0.0  # from a sample's capture to the end of the queue
        self._rate, self._time_s, self._owed = rate, 0.0, 0
        self._queues: deque[tuple[float, float]] = deque()  # when, and what was queued

    def fit(self, block: Floats, queued_s: float) -> Floats:
        """What to write in place of this block."""
        rate, length_s = self._rate, len(block) / self._rate
        self._time_s += length_s
        wait_s = min(queued_s + length_s, LONGEST_S)
        self.wait_s += (wait_s - self.wait_s) * (min(length_s, 1) if self.wait_s else 1)
        if queued_s == 0:  # it has run dry
            self._owed = 0
            block = np.concatenate([np.zeros(round(SPARE_S * rate), np.float32), block])
        self._queues.append((self._time_s, queued_s))
        excess_s = 0.0
        if self._queues[0][0] < self._time_s - MEMORY_S:
            excess_s = min(queued for _, queued in self._queues) - SPARE_S
            while self._queues[0][0] < self._time_s - MEMORY_S:
                self._queues.popleft()
        if excess_s > EXCESS_S:
            self._owed = round(excess_s * rate)
            self._queues.clear()
        cut = min(max(self._owed, round((queued_s - LONGEST_S) * rate) + len(block)), len(block))
        if cut > 0:
            self._owed = max(self._owed - cut, 0)
            return block[cut:]
        if abs(excess_s) < SLACK_S or len(block) < 2:
            return block
        at = int(np.abs(np.diff(block)).argmin())  # where one sample more or less is heard least
        return np.delete(block, at) if excess_s > 0 else np.insert(block, at, block[at])
