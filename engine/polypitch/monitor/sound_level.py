"""A sound level meter for one channel, after IEC 61672-1. 0 dB is a full-scale sine."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from polypitch_native.binding import Floats

from .bands import LONGEST_S, Bands
from .levels import FULL_SCALE, decibels
from .weighting import WEIGHTINGS, Weighter

SPEEDS_S = {"fast": 0.125, "slow": 1.0}
BATCH_S, QUIET_BATCH_S = 1.0, 0.2  # unwatched, and watched but quiet: long transforms cost least
RECENT_S, RECENT_PARTS = 2.0, 4


@dataclass(frozen=True)
class SoundLevelReading:
    """Of every weighting and speed, so that a change of either loses nothing."""

    channel: int  # from 1
    level_db: dict[tuple[str, str], float]  # by weighting and speed
    leq_db: dict[str, float]
    leq_s: float
    leq_clipped: bool
    bands_db: dict[str, Floats]  # by speed, unweighted. Empty while nobody watches.
    recent_db: dict[str, Floats]  # of each part of the last RECENT_S. Empty before that.
    recently_clipped: bool


class SoundLevel:
    def __init__(self, rate: int, step: int, channel: int) -> None:
        """It takes whole steps of `step` samples."""
        self.reading: SoundLevelReading | None = None
        self._rate, self._step, self._channel = rate, step, channel
        self._weighter, self._bands = Weighter(rate), Bands(rate)
        constants = np.array([*SPEEDS_S.values()]) * rate
        self._decays = np.exp(-step / constants)
        # What each sample of a step adds to the exponential mean at its end, and to the plain one.
        shares = np.exp(np.arange(1 - step, 1)[:, None] / constants) * -np.expm1(-1 / constants)
        self._shares = np.float32(2 * np.c_[shares, np.full(step, 1 / step)])
        self._powers = np.zeros((len(WEIGHTINGS), len(SPEEDS_S)))
        self._band_powers: np.ndarray | None = None
        self._past = np.zeros(round(LONGEST_S * rate), np.float32)
        self._recent: deque[list[float]] = deque(maxlen=round(RECENT_S * rate / step))
        self._since_clip_s, self._position = RECENT_S, 0
        self._waiting: list[Floats] = []
        self._energies, self._steps, self._clipped = np.zeros(len(WEIGHTINGS)), 0, False

    def reset_leq(self) -> None:
        self._measure(False)  # what waits was heard before
        self._energies, self._steps, self._clipped = np.zeros(len(WEIGHTINGS)), 0, False

    def add(self, samples: Floats, is_watched: bool, is_quiet: bool) -> None:
        self._waiting.append(samples)
        batch_s = QUIET_BATCH_S * is_quiet if is_watched else BATCH_S
        if sum(map(len, self._waiting)) >= batch_s * self._rate:
            self._measure(is_watched)

    def _measure(self, with_bands: bool) -> None:
        if not self._waiting:
            return
        samples, self._waiting = np.concatenate(self._waiting), []
        count = len(samples) // self._step
        squares = np.square(self._weighter.filter(samples)).reshape(-1, count, self._step)
        steps = squares @ self._shares  # by weighting, step, and then each speed and the mean
        left = self._decays ** np.arange(count - 1, -1, -1)[:, None]
        self._powers = self._powers * self._decays**count + (steps[..., :-1] * left).sum(axis=1)
        self._energies += steps[..., -1].sum(axis=1, dtype=float)
        self._steps += count
        self._position += len(samples)
        self._recent.extend(steps[..., -1].T.tolist())
        clips = bool(np.abs(samples).max() >= FULL_SCALE)
        self._clipped |= clips
        self._since_clip_s = 0 if clips else self._since_clip_s + len(samples) / self._rate
        self._past = np.concatenate([self._past, samples])[-len(self._past) :]
        self._band_powers = self._smoothed_bands(count) if with_bands else None
        self.reading = self._read()

    def _smoothed_bands(self, count: int) -> np.ndarray:
        now = self._bands.powers(self._past, self._position)
        before = now if self._band_powers is None else self._band_powers
        return np.asarray(now + (before - now) * self._decays[:, None] ** count)

    def _read(self) -> SoundLevelReading:
        pairs = [(weighting, speed) for weighting in WEIGHTINGS for speed in SPEEDS_S]
        bands_db, recent_db = {}, {}
        if self._band_powers is not None:
            bands_db = dict(zip(SPEEDS_S, decibels(self._band_powers), strict=True))
            if len(self._recent) == self._recent.maxlen:
                parts = np.array_split(np.array(self._recent), RECENT_PARTS)
                means = np.transpose([part.mean(axis=0) for part in parts])
                recent_db = dict(zip(WEIGHTINGS, decibels(means), strict=True))
        return SoundLevelReading(
            self._channel,
            dict(zip(pairs, decibels(self._powers).ravel().tolist(), strict=True)),
            dict(zip(WEIGHTINGS, decibels(self._energies / self._steps).tolist(), strict=True)),
            self._steps * self._step / self._rate,
            self._clipped,
            bands_db,
            recent_db,
            self._since_clip_s < RECENT_S,
        )
