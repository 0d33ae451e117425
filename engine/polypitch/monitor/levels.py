"""Each channel's meter, and the faults that levels reveal. 0 dB RMS is a full-scale sine.

A converter's DC offset is no sound, so it counts towards clipping and towards nothing else.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from polypitch_native.binding import Floats

from ..system.remedies import REMEDIES

RMS_S, PEAK_FALL_DB_PER_S = 0.3, 20.0
FULL_SCALE, CLIP_RUN = 0.999, 3  # this many samples in a row at full scale
CLIP_WARNING_S = 2.0
OFFSET_S = 0.2  # the mean over this long is the offset
DEAD_DB, DEAD_S = -80.0, 3.0  # a microphone in a silent room peaks well above this
SIGNAL_DB, ELSEWHERE_DB, ELSEWHERE_S = -50.0, 30.0, 1.5
OPPOSED, OPPOSED_S = -0.8, 1.5  # a correlation, and how long it must last


def decibels(power: Any) -> Floats:
    return np.asarray(10 * np.log10(power + 1e-16), np.float32)


@dataclass(frozen=True, slots=True)
class Meter:
    peak_db: float
    rms_db: float
    clipped: bool  # stays set until it is cleared


class Levels:
    def __init__(self, channels: int, heard: int | None, rate: int) -> None:
        self._heard = list(range(channels)) if heard is None else [heard]
        self._rate = rate
        self._offsets, self._heard_s = np.zeros(channels), 0.0
        self._peak_db = np.full(channels, -160.0)
        self._products = np.zeros((channels, channels))  # twice the mean of each pair's product
        self._since_clip_s = np.full(channels, math.inf)
        self._opposed_s = np.zeros((channels, channels))
        self._dead_s = self._elsewhere_s = 0.0

    @property
    def loudest_peak_db(self) -> float:
        return float(self._peak_db.max())

    def clear_clips(self) -> None:
        self._since_clip_s[:] = math.inf

    def add(self, samples: Floats, steps: int = 1) -> None:
        """Several steps at once cost less, and blur the meters."""
        step_s, full = len(samples) / self._rate, np.abs(samples) >= FULL_SCALE
        swings = np.ptp(samples.reshape(steps, -1, samples.shape[1]), axis=1).max(axis=0)
        still = decibels((swings / 2) ** 2) < DEAD_DB
        self._heard_s += step_s
        # Where nothing moves, all is offset, however suddenly it came.
        share = np.where(still, 1, step_s / max(min(self._heard_s, OFFSET_S), step_s))
        self._offsets += share * (samples.mean(axis=0, dtype=float) - self._offsets)
        samples = samples - self._offsets.astype(np.float32)
        peak_db = decibels(np.abs(samples).max(axis=0) ** 2)
        self._peak_db = np.maximum(peak_db, self._peak_db - PEAK_FALL_DB_PER_S * step_s)
        products = np.einsum("ia,ib->ab", samples, samples) * 2 / len(samples)
        self._products += min(step_s / RMS_S, 1) * (products - self._products) + 1e-20
        self._since_clip_s += step_s
        if full.any():
            runs = np.lib.stride_tricks.sliding_window_view(full, CLIP_RUN, axis=0)
            self._since_clip_s[runs.all(axis=2).any(axis=0) & ~still] = 0

        self._dead_s = (self._dead_s + step_s) * bool(still[self._heard].all())
        power = self._products.diagonal()
        rms_db = decibels(power)
        elsewhere = rms_db.max() > max(SIGNAL_DB, rms_db[self._heard].max() + ELSEWHERE_DB)
        self._elsewhere_s = (self._elsewhere_s + step_s) * bool(elsewhere)
        # Against the mean power, so that only channels of like level can cancel.
        opposed = self._products < OPPOSED * (power[:, None] + power) / 2
        self._opposed_s = (self._opposed_s + step_s) * (opposed & (rms_db > SIGNAL_DB - 15))

    def meters(self) -> tuple[Meter, ...]:
        rms_db, clipped = decibels(self._products.diagonal()), np.isfinite(self._since_clip_s)
        return tuple(map(Meter, self._peak_db.tolist(), rms_db.tolist(), clipped.tolist()))

    def warnings(self) -> Iterator[str]:
        if self._elsewhere_s > ELSEWHERE_S:
            loudest = int(self._products.diagonal().argmax()) + 1
            yield f"The signal is on input {loudest}, not {self._heard[0] + 1}. Choose channel {loudest}."
        elif self._dead_s > DEAD_S:
            yield f"No signal. {REMEDIES.no_signal}"
        if clipping := np.flatnonzero(self._since_clip_s < CLIP_WARNING_S).tolist():
            yield f"Clipping on input {', '.join(str(c + 1) for c in clipping)}. Turn the gain down."
        if pairs := np.argwhere(self._opposed_s > OPPOSED_S).tolist():
            first, second = (channel + 1 for channel in pairs[0])
            yield f"Inputs {first} and {second} cancel each other. Flip the polarity of one."
