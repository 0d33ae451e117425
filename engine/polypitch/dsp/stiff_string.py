"""The pitch and the inharmonicity of one struck string, from its partials.

Partial n of a stiff string lies at n·f0·√(1 + B·n²) (Fletcher 1964). B is the inharmonicity.
A search over f0 and B finds which peak is which partial; a robust line then gives both exactly.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .strikes import Samples, Strike

Values = NDArray[np.float64]
FIRST_HZ = (24.0, 4700.0)  # A0 to C8, on a piano that is far out
HIGHEST_HZ = 20_000.0
MIN_B = 1.5e-5  # under any piano's: a voice, a pipe or hum has none
MAX_PARTIALS = 32
TREBLE_S, RISE_S = 0.4, 0.02
PROMINENCE, DEPTH_DB = 4.0, 70  # a peak's height over the floor, and under the highest
ANCHORS, ANCHOR_PARTIALS = 4, 16
B_GRID = np.r_[0, np.geomspace(2e-5, 0.06, 130)]
MISS = 0.3  # what an absent partial costs a comb, where the loudest peak earns 1
RADIATED_HZ = 100.0  # a soundboard gives little below this, so partials may be absent
MIN_EXPLAINED, MIN_FILLED = 0.85, 0.75
MAX_STRAY = 0.18
MAX_DOUBT = 0.1  # the standard error of B, as a share of it


@dataclass(frozen=True)
class StiffString:
    first_hz: float  # of the first partial, whether it sounds or not
    inharmonicity: float
    partials: int  # how many were measured


def partial_hz(f0_hz: Values | float, b: Values | float, n: Values) -> Values:
    return n * f0_hz * np.sqrt(1 + b * n**2)


def measure_string(strike: Strike) -> StiffString | None:
    """None unless the strike is one stiff string, and its partials leave no doubt of B."""
    # The top strings die so soon that a long window holds little but noise.
    short = round(TREBLE_S * strike.sample_rate)
    whole = _Peaks(strike, len(strike.samples))
    if (found := _measure(whole)) or len(strike.samples) <= short:
        return found
    found = _measure(_Peaks(strike, short))
    return found if found and found.first_hz > 700 else None


class _Peaks:
    """The peaks that a strike added to the sound. The strings of a unison make one peak."""

    def __init__(self, strike: Strike, count: int) -> None:
        rate, size = strike.sample_rate, 1 << (2 * count).bit_length()
        self.resolution_hz, bin_hz = rate / count, rate / size
        top = int(min(HIGHEST_HZ, 0.49 * rate) / bin_hz)
        rise = np.sin(np.pi / 2 * np.minimum(np.arange(count) / (RISE_S * rate), 1)) ** 2
        window = rise * np.cos(np.linspace(0, np.pi / 2, count)) ** 2
        level = _spectrum(strike.samples[:count], window, size)[:top]
        floor = _floor(level, bin_hz)
        least = np.maximum(PROMINENCE * floor, level.max() * 10 ** (-DEPTH_DB / 20))
        is_peak = (level > least) & (level > np.roll(level, 1)) & (level >= np.roll(level, -1))
        is_peak[: int(FIRST_HZ[0] / bin_hz)] = False
        if (span := min(len(strike.before), count)) > 0.1 * rate:
            before, after = (
                _spectrum(part, np.hanning(span), size)[:top]
                for part in (strike.before[-span:], strike.samples[:span])
            )
            is_peak &= after > 1.25 * before
        bins = np.flatnonzero(is_peak)
        power, is_free = np.maximum(level**2 - 2 * floor**2, 0), np.ones(top, bool)
        rows = []
        for at in bins[np.argsort(-level[bins])][:400].tolist():
            if is_free[at]:
                reach = round(self._unison_hz(at * bin_hz) / bin_hz)
                near = np.arange(max(at - reach, 0), min(at + reach + 1, top))
                is_free[max(at - 3 * reach // 2, 0) : at + 3 * reach // 2 + 1] = False
                total = power[near].sum()
                rows.append((bin_hz * (power[near] @ near) / total, total, level[at] / floor[at]))
        self.hz, self.power, self.prominence = np.array(sorted(rows)).reshape(-1, 3).T
        self.worth = (self.power / self.power.max(initial=1e-300)) ** 0.1
        self.worth *= np.minimum(np.log(self.prominence) / np.log(20), 1)

    def _unison_hz(self, hz: float) -> float:
        return max(2 * self.resolution_hz, 0.006 * hz)

    def match(self, wanted_hz: Values, f0_hz: Values | float) -> tuple[NDArray[np.intp], Values]:
        """The nearest peak to each frequency, and how well it fits, from 0 to 1."""
        nearest = np.searchsorted((self.hz[1:] + self.hz[:-1]) / 2, wanted_hz)
        reach_hz = np.minimum(0.5 * self.resolution_hz + 0.005 * wanted_hz, 0.1 * f0_hz)
        return nearest, np.maximum(1 - ((self.hz[nearest] - wanted_hz) / reach_hz) ** 2, 0)


def _spectrum(samples: Samples, window: Values, size: int) -> Values:
    return np.abs(np.fft.rfft((samples - samples.mean()) * window, size))


def _floor(level: Values, bin_hz: float) -> Values:
    """The median level, in bands that widen with frequency."""
    edges = [0]
    while edges[-1] < len(level):
        edges.append(edges[-1] + round(max(60 / bin_hz, 0.08 * edges[-1])))
    starts, ends = np.array(edges[:-1]), np.array(edges[1:])
    medians = [np.median(level[start:end]) for start, end in zip(starts, ends, strict=True)]
    return np.interp(np.arange(len(level)), (starts + ends) / 2, medians) + 1e-30


def _most_b(f0_hz: Values | float) -> Values:
    """Several times that of the smallest piano."""
    return np.asarray(np.maximum(3e-3, 4e-3 * (f0_hz / 440) ** 1.5))


def _scores(peaks: _Peaks, f0_hz: Values, b: Values) -> Values:
    """For each comb, its score when cut off after each partial."""
    f0_hz, b = f0_hz[:, None], b[:, None]
    wanted_hz = partial_hz(f0_hz, b, np.arange(1.0, MAX_PARTIALS + 1))
    nearest, fit = peaks.match(wanted_hz, f0_hz)
    miss = MISS * np.where(wanted_hz < RADIATED_HZ, 0.2, 1)
    return np.cumsum(fit * peaks.worth[nearest] - (1 - fit) * miss, axis=1)


def _measure(peaks: _Peaks) -> StiffString | None:
    if len(peaks.hz) < 2:
        return None
    # Each of the loudest peaks is tried as each partial, of a string of each stiffness.
    anchors_hz = peaks.hz[np.argsort(-peaks.power)[:ANCHORS]]
    grid = np.meshgrid(anchors_hz, np.arange(1.0, ANCHOR_PARTIALS + 1), B_GRID)
    hz, n, b = (each.ravel() for each in grid)
    f0_hz = hz / partial_hz(1.0, b, n)
    possible = (f0_hz > FIRST_HZ[0]) & (f0_hz < FIRST_HZ[1]) & (b < _most_b(f0_hz))
    f0_hz, b = f0_hz[possible], b[possible]
    if not len(b):
        return None
    scores = _scores(peaks, f0_hz, b)
    best, counts = scores.max(axis=1), scores.argmax(axis=1) + 1
    # Noise fills a low comb by chance, so a comb must also hold the loud peaks.
    leaders = np.argsort(-best)[:200]
    shares = [_explained(peaks, f0_hz[at], b[at]) for at in leaders]
    at = leaders[np.argmax(best[leaders] * shares)]
    return _refine(peaks, f0_hz[at], b[at], counts[at])


def _explained(peaks: _Peaks, f0_hz: float, b: float) -> float:
    """The share of the peaks' power that lies at this string's partials."""
    ratio = (peaks.hz / f0_hz) ** 2
    n = np.sqrt(2 * ratio / (1 + np.sqrt(1 + 4 * b * ratio)))  # `partial_hz`, solved for n
    whole = np.maximum(np.round(n), 1)
    is_partial = abs(n - whole) < np.minimum(0.015 * whole, 0.15)
    # Far up, a real string leaves the formula. Under a treble string lies the hammer's knock.
    weights = peaks.power * (n < MAX_PARTIALS) * np.where((n < 0.9) & (f0_hz > 1200), 0.25, 1)
    return float(weights @ is_partial / (weights.sum() + 1e-300))


def _stray(peaks: _Peaks, f0_hz: float, b: float) -> float:
    """The share of amplitude between the first 20 partials, where a quieter second key shows."""
    wanted_hz = partial_hz(f0_hz, b, np.arange(1.0, 21))
    nearest, fit = peaks.match(wanted_hz, f0_hz)
    amplitudes = np.sqrt(peaks.power)
    own = amplitudes[nearest[fit > 0]].sum()
    amplitudes[nearest[fit > 0]] = 0
    stray = amplitudes[(peaks.hz > 1.1 * f0_hz) & (peaks.hz < wanted_hz[-1])].sum()
    return float(stray / (stray + own))


def _refine(peaks: _Peaks, f0_hz: float, b: float, count: int) -> StiffString | None:
    """(fₙ/n)² is a straight line over n², fitted here with Cauchy's weights."""
    for _ in range(3):
        every = np.arange(1.0, min(count + 2, MAX_PARTIALS) + 1)
        nearest, fit = peaks.match(partial_hz(f0_hz, b, every), f0_hz)
        n, found = every[fit > 0], nearest[fit > 0]
        if len(n) < 2:
            return None
        hz, basis = peaks.hz[found], np.c_[np.ones(len(n)), n**2]
        trust = peaks.worth[found] / (1 + (1000 * peaks.resolution_hz / 4 / hz) ** 2)
        weights = trust * fit[fit > 0]
        for _ in range(6):
            inverse = np.linalg.inv(basis.T * weights @ basis)
            line = inverse @ (basis.T * weights) @ (hz / n) ** 2
            if (basis @ line).min() <= 0 or line[0] <= 0:
                return None
            off = (hz / n) ** 2 / (basis @ line) - 1
            weights = trust / (1 + (off / max(3 * float(np.median(abs(off))), 5e-4)) ** 2)
        f0_hz, b = float(np.sqrt(line[0])), float(line[1] / line[0])
        if not MIN_B < b < _most_b(f0_hz):
            return None
    doubt = np.sqrt(inverse[1, 1] * (weights @ off**2) / max(len(n) - 2, 1))
    is_sure = doubt < MAX_DOUBT * b and _is_whole(n, f0_hz, b)
    if not is_sure or _explained(peaks, f0_hz, b) < MIN_EXPLAINED:
        return None
    if _stray(peaks, f0_hz, b) > MAX_STRAY:
        return None
    return StiffString(f0_hz * float(np.sqrt(1 + b)), b, len(n))


def _is_whole(n: Values, f0_hz: float, b: float) -> bool:
    """Whether these are one string's partials. A chord's leave gaps in those of its root."""
    if len(n) < 4:  # too few to check each other, so B must be like a treble string's
        is_treble = f0_hz > (1200 if len(n) == 2 else 500) and b > _most_b(f0_hz) / 40
        return bool(is_treble and n[1] == 2)
    due = np.arange(1, min(n[-1], 16) + 1)
    due = due[(due * f0_hz > RADIATED_HZ) & ((due > 1) | (f0_hz > 500))]
    is_there, is_prime = np.isin(due, n), np.isin(due, (5, 7, 11, 13))
    has_primes = not is_prime.any() or is_there[is_prime].mean() >= 0.5
    return len(n) >= min(8, 1000 / f0_hz) and is_there.mean() >= MIN_FILLED and has_primes
