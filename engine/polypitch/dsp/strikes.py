"""Cuts a stream of samples into strikes. A strike is the sound from one attack until the next."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]
HOP_S = 0.023  # Frames are twice this long.
# A frame is compared with this many earlier ones. They span more than the dip of a beat between
# strings, so the rise after such a dip is not taken for an attack.
MEMORY_HOPS = 12
MIN_NEW_POWER = 0.3  # A frame is an attack if this fraction of its power is new.
ATTACK_S = 0.15  # A second attack this soon belongs to the first.
MIN_STRIKE_S, MAX_STRIKE_S, BEFORE_S = 0.25, 1.5, 0.25
RUMBLE_HZ = 70  # Power below this frequency is ignored.


@dataclass(frozen=True)
class Strike:
    """The samples of one strike, and those from just before it."""

    samples: Samples
    before: Samples  # what was still ringing: BEFORE_S of it, or less at the start of the stream
    sample_rate: int


class StrikeSplitter:
    """Splits a stream of any length into strikes, and holds under two seconds of it."""

    def __init__(self, sample_rate: int) -> None:
        self.sample_rate, self._hop = sample_rate, round(HOP_S * sample_rate)
        self._window = np.hanning(2 * self._hop)
        self._buffer: Samples = np.zeros(0)
        self._next = 0  # the index in `_buffer` at which the next frame starts
        self._attack: int | None = None  # the index in `_buffer` of the current strike, if any
        self._powers: deque[Samples] = deque(maxlen=MEMORY_HOPS)

    def process(self, samples: NDArray[np.floating]) -> list[Strike]:
        """Take mono samples, and return the strikes that they complete."""
        rate, hop, found = self.sample_rate, self._hop, []
        self._buffer = np.concatenate([self._buffer, np.nan_to_num(samples, posinf=0, neginf=0)])
        while (start := self._next) + 2 * hop <= len(self._buffer):
            self._next += hop
            age_s = np.inf if self._attack is None else (start - self._attack) / rate
            if self._is_attack(self._buffer[start : start + 2 * hop]) and age_s > ATTACK_S:
                found += self._finish_strike(start)
                self._attack = start + hop // 2
            elif age_s >= MAX_STRIKE_S:
                found += self._finish_strike(start)
        # Discard the samples that no strike can need any more.
        first = self._next if self._attack is None else self._attack
        discarded = max(first - round(BEFORE_S * rate) - hop, 0)
        self._buffer, self._next = self._buffer[discarded:], self._next - discarded
        if self._attack is not None:
            self._attack -= discarded
        return found

    def flush(self) -> list[Strike]:
        """End the strike that is still sounding, and return it in a list, which may be empty."""
        return self._finish_strike(len(self._buffer))

    def _is_attack(self, frame: Samples) -> bool:
        """Record the frame's power spectrum, and return whether enough of that power is new."""
        spectrum = np.fft.rfft((frame - frame.mean()) * self._window)
        power = np.square(abs(spectrum[round(RUMBLE_HZ * 2 * HOP_S) :]), dtype=float)
        # Leave out the latest frame, which overlaps this one, unless it is the only one.
        earlier = list(self._powers)[:-1] or list(self._powers)
        # Power is new where it exceeds twice the highest that its bin has recently had.
        known = 2 * np.max(earlier, axis=0) if earlier else 0
        self._powers.append(power)
        return bool(np.maximum(power - known, 0).sum() > MIN_NEW_POWER * power.sum() + 1e-12)

    def _finish_strike(self, end: int) -> list[Strike]:
        """End the current strike at index `end`. Return it in a list, unless it is too short."""
        start, rate = self._attack, self.sample_rate
        self._attack = None
        if start is None or end - start < MIN_STRIKE_S * rate:
            return []
        before_end = max(start - self._hop, 0)
        before = self._buffer[max(before_end - round(BEFORE_S * rate), 0) : before_end]
        return [Strike(self._buffer[start:end], before, rate)]
