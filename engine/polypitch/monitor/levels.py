"""Peak and RMS meters for each channel, and warnings of the faults that levels reveal.

0 dB RMS is the level of a full-scale sine. A converter's DC offset is inaudible, so it counts
towards clipping but is removed before every other measurement.
"""

import enum
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from polypitch_native.binding import Floats

from ..system.remedies import REMEDIES
from .faults import Fault

RMS_S, PEAK_FALL_DB_PER_S = 0.3, 20.0  # the meters' averaging time and peak decay
FULL_SCALE, CLIP_RUN = 0.999, 3  # clipping is this many consecutive samples at full scale
CLIPPING, NO_SIGNAL = "Clipping on input", "No signal"  # how these warnings begin
CLIP_WARNING_S = 2.0  # how long the warning outlasts the clipping
# The gain is right if the highest peak of the last HOLD_S lies in this range. That leaves headroom
# for a louder moment, and keeps the signal far above the converter's noise.
RIGHT_PEAKS_DB, HOLD_S, HOLD_PARTS = (-18, -6), 3.0, 6
OFFSET_S = 0.2  # the DC offset is the mean over this time
# There is no signal if the peaks stay below this level for this long. Even a microphone in a silent
# room peaks well above it.
NO_SIGNAL_DB, NO_SIGNAL_S = -80.0, 3.0
SIGNAL_DB = -50.0  # a channel above this RMS level carries a signal
# The wrong input is chosen if another one is this much louder for this long.
WRONG_INPUT_DB, WRONG_INPUT_S = 30.0, 1.5
# Two channels have opposite polarity if their correlation stays below this for this long.
INVERTED_CORRELATION, INVERTED_S = -0.8, 1.5


def decibels(power: Any) -> Floats:
    """Convert power to dB, with a floor of -160 dB."""
    return np.asarray(10 * np.log10(power + 1e-16), np.float32)


class Zone(enum.Enum):
    """Where a channel's peaks lie, relative to the range in which the gain is right."""

    QUIET = enum.auto()  # so low that probably nobody is playing
    LOW = enum.auto()
    RIGHT = enum.auto()
    HIGH = enum.auto()
    CLIPPED = enum.auto()


@dataclass(frozen=True, slots=True)
class Meter:
    """One channel's meter reading."""

    peak_db: float
    rms_db: float
    clipped: bool  # whether the clip light is lit
    held_db: float = -160.0  # the highest peak of the last HOLD_S
    is_clipping: bool = False  # whether the channel is named in the warning of clipping

    @property
    def zone(self) -> Zone:
        """The zone of `held_db`, in the whole decibels in which that is shown."""
        peak_db, (low_db, high_db) = round(self.held_db), RIGHT_PEAKS_DB
        if self.clipped:
            return Zone.CLIPPED
        if peak_db < low_db:
            return Zone.QUIET if peak_db < SIGNAL_DB else Zone.LOW
        return Zone.HIGH if peak_db > high_db else Zone.RIGHT


class ClipCheck:
    """Finds runs of CLIP_RUN samples at full scale, also across the ends of blocks."""

    def __init__(self, channels: int) -> None:
        self._tail = np.zeros((CLIP_RUN - 1, channels), bool)

    def add(self, samples: Floats) -> np.ndarray:
        """Take the next block, and return whether each of its channels clips."""
        at_full_scale = np.concatenate([self._tail, np.abs(samples) >= FULL_SCALE])
        self._tail = at_full_scale[1 - CLIP_RUN :]
        if not at_full_scale.any():
            return np.zeros(samples.shape[1], bool)
        runs = np.lib.stride_tricks.sliding_window_view(at_full_scale, CLIP_RUN, axis=0)
        return np.asarray(runs.all(axis=2).any(axis=0))


class Levels:
    """Meters all channels. `column` is the index of the channel being analysed, or None for all."""

    def __init__(self, channels: int, column: int | None, rate: int) -> None:
        self._columns = list(range(channels)) if column is None else [column]
        self._rate = rate
        self._offsets, self._elapsed_s = np.zeros(channels), 0.0
        self._peak_db = np.full(channels, -160.0)
        # This ring holds the highest peak in each part of the last HOLD_S, and in the current part.
        self._part_peaks_db, self._part = np.full((HOLD_PARTS + 1, channels), -160.0), 0
        self._clip_check = ClipCheck(channels)
        # This is twice the running mean of the product of each pair of channels, so its diagonal
        # holds the channels' powers relative to a full-scale sine.
        self._products = np.zeros((channels, channels))
        self._since_clip_s = np.full(channels, math.inf)
        self._inverted_s = np.zeros((channels, channels))
        self._no_signal_s = self._wrong_input_s = 0.0

    @property
    def loudest_peak_db(self) -> float:
        return float(self._peak_db.max())

    def clear_clips(self) -> None:
        self._since_clip_s[:] = math.inf

    def add(self, samples: Floats, hops: int) -> None:
        """Measure a block that consists of `hops` equal hops.

        Passing several hops at once is cheaper, but lowers the meters' time resolution.
        """
        block_s = len(samples) / self._rate
        clips = self._clip_check.add(samples)
        swings = np.ptp(samples.reshape(hops, -1, samples.shape[1]), axis=1).max(axis=0)
        is_flat = decibels((swings / 2) ** 2) < NO_SIGNAL_DB
        self._elapsed_s += block_s
        # A flat channel holds nothing but offset, so its estimate follows a sudden change at once.
        weight = np.where(is_flat, 1, block_s / max(min(self._elapsed_s, OFFSET_S), block_s))
        self._offsets += weight * (samples.mean(axis=0, dtype=float) - self._offsets)
        samples = samples - self._offsets.astype(np.float32)
        peak_db = decibels(np.abs(samples).max(axis=0) ** 2)
        self._peak_db = np.maximum(peak_db, self._peak_db - PEAK_FALL_DB_PER_S * block_s)
        self._hold(peak_db)
        products = np.einsum("ia,ib->ab", samples, samples) * 2 / len(samples)
        self._products += min(block_s / RMS_S, 1) * (products - self._products) + 1e-20
        self._since_clip_s += block_s
        self._since_clip_s[clips & ~is_flat] = 0
        self._time_faults(block_s, is_flat)

    def _hold(self, peak_db: Floats) -> None:
        parts_db = self._part_peaks_db
        while self._part < int(self._elapsed_s / HOLD_S * HOLD_PARTS):
            self._part += 1
            parts_db[self._part % len(parts_db)] = -160
        current_db = parts_db[self._part % len(parts_db)]
        np.maximum(current_db, peak_db, out=current_db)

    def _time_faults(self, block_s: float, is_flat: np.ndarray) -> None:
        """Add `block_s` to the duration of each fault that is present, and reset the others."""
        self._no_signal_s = self._no_signal_s + block_s if is_flat[self._columns].all() else 0.0
        power = self._products.diagonal()
        rms_db = decibels(power)
        is_elsewhere = rms_db.max() > max(SIGNAL_DB, rms_db[self._columns].max() + WRONG_INPUT_DB)
        self._wrong_input_s = self._wrong_input_s + block_s if is_elsewhere else 0.0
        # Normalising by the pair's mean power means that only channels of similar level qualify.
        inverted = self._products < INVERTED_CORRELATION * (power[:, None] + power) / 2
        # The polarity check also covers channels up to 15 dB below SIGNAL_DB.
        self._inverted_s = (self._inverted_s + block_s) * (inverted & (rms_db > SIGNAL_DB - 15))

    def meters(self, latches_clips: bool) -> tuple[Meter, ...]:
        """Return the readings. A clip light that does not latch goes out with the warning."""
        is_clipping = self._since_clip_s < CLIP_WARNING_S
        clipped = np.isfinite(self._since_clip_s) if latches_clips else is_clipping
        rms_db, held_db = decibels(self._products.diagonal()), self._part_peaks_db.max(axis=0)
        columns = self._peak_db, rms_db, clipped, held_db, is_clipping
        return tuple(map(Meter, *(column.tolist() for column in columns)))

    def faults(self) -> Iterator[Fault]:
        if self._wrong_input_s > WRONG_INPUT_S:
            loudest = int(self._products.diagonal().argmax()) + 1
            chosen = self._columns[0] + 1
            yield Fault(
                f"The signal is on input {loudest}, not {chosen}. Choose channel {loudest}."
            )
        elif self._no_signal_s > NO_SIGNAL_S:
            yield Fault(f"{NO_SIGNAL}. {REMEDIES.no_signal}")
        if clipping := np.flatnonzero(self._since_clip_s < CLIP_WARNING_S).tolist():
            numbers = ", ".join(str(column + 1) for column in clipping)
            absent_s = float(self._since_clip_s.min())
            yield Fault(f"{CLIPPING} {numbers}. Turn the gain down.", absent_s)
        if pairs := np.argwhere(self._inverted_s > INVERTED_S).tolist():
            first, second = (channel + 1 for channel in pairs[0])
            yield Fault(f"Inputs {first} and {second} cancel each other. Flip the polarity of one.")
