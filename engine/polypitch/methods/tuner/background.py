"""The room's steady lines, such as hum and fans, learnt while nobody plays."""

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, nearest

LEARN_S = 1.2
LOUDEST = 10 ** (-32 / 20)  # a louder steady tone is someone's held note
STEADY_HZ, STEADY_RATIO = 0.6, 1.25
ABOVE = 2.0  # a peak this many times a line's height is more than that line


@kernel
def _mark(lines: Array, peaks: Array, ratio: float, is_there: Array) -> None:
    peak = 0
    is_there[:] = False
    for i in range(len(lines) if len(peaks) else 0):
        peak = nearest(peaks, lines[i, HZ], peak)
        height, other = lines[i, AMPLITUDE], peaks[peak, AMPLITUDE]
        is_level = other * ratio > height and other < height * ratio and height < LOUDEST
        is_there[i] = is_level and abs(peaks[peak, HZ] - lines[i, HZ]) < STEADY_HZ * ratio


def _are_there(lines: Array, peaks: Array, ratio: float) -> Array:
    _mark(lines, peaks, ratio, is_there := np.empty(len(lines), bool))
    return is_there


@kernel
def without_lines(peaks: Array, lines: Array, slack_hz: float) -> Array:
    kept, count, line = np.empty((len(peaks), 3)), 0, 0
    for i in range(len(peaks)):
        if len(lines):
            line = nearest(lines, peaks[i, HZ], line)
            is_there = abs(lines[line, HZ] - peaks[i, HZ]) < slack_hz
            if is_there and peaks[i, AMPLITUDE] < ABOVE * lines[line, AMPLITUDE]:
                continue
        for column in (HZ, AMPLITUDE, FLOOR):
            kept[count, column] = peaks[i, column]
        count += 1
    return kept[:count]


class Room:
    """A line must hold all through a stretch to be learnt, and be missed all through one to go."""

    def __init__(self) -> None:
        self.lines = self._trial = np.zeros((0, 3))  # as peaks
        self._were_heard = np.zeros(0, bool)
        self._since_s: float | None = None

    def listen(self, peaks: Array, now_s: float) -> None:
        """Take the long window's peaks at a moment when nobody plays."""
        self._were_heard |= _are_there(self.lines, peaks, ABOVE)
        self._trial = self._trial[_are_there(self._trial, peaks, STEADY_RATIO)]
        if self._since_s is not None and now_s - self._since_s >= LEARN_S:
            old = self.lines[self._were_heard & ~_are_there(self.lines, self._trial, ABOVE)]
            lines = np.concatenate([old, self._trial])
            self.lines, self._since_s = lines[np.argsort(lines[:, HZ])], None
        if self._since_s is None:
            self._trial, self._since_s = peaks.copy(), now_s
            self._were_heard = np.zeros(len(self.lines), bool)

    def interrupt(self) -> None:
        self._since_s = None
