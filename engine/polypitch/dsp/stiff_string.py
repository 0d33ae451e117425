"""Measures the pitch and the inharmonicity of one struck string from its partials.

Partial n of a stiff string lies at n·f0·√(1 + B·n²), where B is the inharmonicity coefficient
(Fletcher 1964). The partials that one pair of f0 and B predicts are called a comb. A grid search
over combs finds which peak is which partial, and a robust line fit then refines f0 and B.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .strikes import Samples, Strike

Values = NDArray[np.float64]
Indices = NDArray[np.intp]
MIN_F0_HZ, MAX_F0_HZ = 24.0, 4700.0  # A0 to C8, on a piano that is far out of tune
MAX_PARTIAL_HZ = 20_000.0
MIN_B = 1.5e-5  # This is below any piano's B. A voice, a pipe or mains hum has a B of 0.
MAX_PARTIALS, MAX_PEAKS = 32, 400
TREBLE_S, TREBLE_HZ = 0.4, 700  # the short window, and the pitch above which its result is accepted
RISE_S = 0.02  # the window's fade-in
# A peak must be this many times the noise floor, and within this many dB of the highest peak.
PROMINENCE, DEPTH_DB = 4.0, 70
MIN_GROWTH = 1.25  # A peak must be this many times its level before the strike.
UNISON_SPREAD = 0.006  # Maxima within this fraction of a peak's frequency (10 cents) belong to it.
ANCHORS, ANCHOR_PARTIALS = 4, 16  # The grid tries this many peaks, each as this many partials.
B_GRID = np.r_[0, np.geomspace(2e-5, 0.06, 130)]  # the values of B that the grid search tries
MISSING_PENALTY = 0.3  # An absent partial takes this from a comb's score. The loudest peak adds 1.
MIN_RADIATED_HZ = 100.0  # A soundboard radiates little below this, so partials there may be absent.
MIN_EXPLAINED = 0.85  # the fraction of the peaks' power that must lie at the string's partials
MIN_FILLED = 0.75  # the fraction of the expected partials that must be present
MAX_STRAY = 0.18  # the fraction of the amplitude that may lie between the partials
MAX_B_ERROR = 0.1  # the standard error of B, as a fraction of B


@dataclass(frozen=True)
class StiffString:
    """The measurement of one string."""

    first_hz: float  # the frequency of the first partial, whether or not it is audible
    inharmonicity: float


def partial_hz(f0_hz: Values | float, b: Values | float, n: Values) -> Values:
    return n * f0_hz * np.sqrt(1 + b * n**2)


def measure_string(strike: Strike) -> StiffString | None:
    """Return the string's measurement, or None unless it is one string with a well-determined B."""
    found = _measure(_Peaks(strike, len(strike.samples)))
    short = round(TREBLE_S * strike.sample_rate)
    if found or len(strike.samples) <= short:
        return found
    # The top strings decay so fast that a long window holds mostly noise, so try a short one.
    found = _measure(_Peaks(strike, short))
    return found if found and found.first_hz > TREBLE_HZ else None


class _Peaks:
    """The spectral peaks that are new in the first `count` samples of a strike.

    The strings of a unison make one peak. Each peak has its `hz`, its `power`, and a `weight` from
    0 to 1 that grows with its power and with its height above the noise floor.
    """

    def __init__(self, strike: Strike, count: int) -> None:
        rate, size = strike.sample_rate, 1 << (2 * count).bit_length()
        self.resolution_hz, bin_hz = rate / count, rate / size
        top = int(min(MAX_PARTIAL_HZ, 0.49 * rate) / bin_hz)
        rise = np.sin(np.pi / 2 * np.minimum(np.arange(count) / (RISE_S * rate), 1)) ** 2
        window = rise * np.cos(np.linspace(0, np.pi / 2, count)) ** 2
        level = _spectrum(strike.samples[:count], window, size)[:top]
        floor = _noise_floor(level, bin_hz)
        threshold = np.maximum(PROMINENCE * floor, level.max() * 10 ** (-DEPTH_DB / 20))
        is_peak = (level > threshold) & (level > np.roll(level, 1)) & (level >= np.roll(level, -1))
        is_peak[: int(MIN_F0_HZ / bin_hz)] = False
        # With over 0.1 s of sound from before the strike, drop the peaks that were already there.
        if (span := min(len(strike.before), count)) > 0.1 * rate:
            before = _spectrum(strike.before[-span:], np.hanning(span), size)[:top]
            after = _spectrum(strike.samples[:span], np.hanning(span), size)[:top]
            is_peak &= after > MIN_GROWTH * before
        rows = self._merge_unisons(np.flatnonzero(is_peak), level, floor, bin_hz)
        self.hz, self.power, prominence = rows.T
        # The weight is the compressed power, reduced for a peak under 20 times the noise floor.
        self.weight = (self.power / self.power.max(initial=1e-300)) ** 0.1
        self.weight *= np.minimum(np.log(prominence) / np.log(20), 1)

    def _merge_unisons(self, bins: Indices, level: Values, floor: Values, bin_hz: float) -> Values:
        """Merge the maxima at `bins` into rows of (Hz, power, prominence), by rising frequency."""
        power, is_free = np.maximum(level**2 - 2 * floor**2, 0), np.ones(len(level), bool)
        rows = []
        for k in bins[np.argsort(-level[bins])][:MAX_PEAKS].tolist():
            if is_free[k]:
                unison_hz = max(2 * self.resolution_hz, UNISON_SPREAD * (k * bin_hz))
                half_width = round(unison_hz / bin_hz)
                near = np.arange(max(k - half_width, 0), min(k + half_width + 1, len(level)))
                is_free[max(k - 3 * half_width // 2, 0) : k + 3 * half_width // 2 + 1] = False
                total = power[near].sum()
                rows.append((bin_hz * (power[near] @ near) / total, total, level[k] / floor[k]))
        return np.array(sorted(rows)).reshape(-1, 3)

    def match(self, wanted_hz: Values, f0_hz: Values | float) -> tuple[Indices, Values]:
        """Return the index of the peak nearest to each frequency, and its fit from 0 to 1."""
        nearest = np.searchsorted((self.hz[1:] + self.hz[:-1]) / 2, wanted_hz)
        # Allow half the resolution plus 0.5%, but at most a tenth of the partials' spacing.
        tolerance_hz = np.minimum(0.5 * self.resolution_hz + 0.005 * wanted_hz, 0.1 * f0_hz)
        return nearest, np.maximum(1 - ((self.hz[nearest] - wanted_hz) / tolerance_hz) ** 2, 0)


def _spectrum(samples: Samples, window: Values, size: int) -> Values:
    return np.abs(np.fft.rfft((samples - samples.mean()) * window, size))


def _noise_floor(level: Values, bin_hz: float) -> Values:
    """Return the median level around each bin, taken in bands that widen with frequency."""
    edges = [0]  # Each band is 60 Hz wide, or 8% of its frequency if that is more.
    while edges[-1] < len(level):
        edges.append(edges[-1] + round(max(60 / bin_hz, 0.08 * edges[-1])))
    starts, ends = np.array(edges[:-1]), np.array(edges[1:])
    medians = [np.median(level[start:end]) for start, end in zip(starts, ends, strict=True)]
    return np.interp(np.arange(len(level)), (starts + ends) / 2, medians) + 1e-30


def _max_b(f0_hz: Values | float) -> Values:
    """Return the largest plausible B, which is several times that of the smallest piano."""
    return np.asarray(np.maximum(3e-3, 4e-3 * (f0_hz / 440) ** 1.5))


def _comb_scores(peaks: _Peaks, f0_hz: Values, b: Values) -> Values:
    """Return an array whose [c, n] is the score of comb c when it ends after n + 1 partials."""
    f0_hz, b = f0_hz[:, None], b[:, None]
    wanted_hz = partial_hz(f0_hz, b, np.arange(1.0, MAX_PARTIALS + 1))
    nearest, fit = peaks.match(wanted_hz, f0_hz)
    penalty = MISSING_PENALTY * np.where(wanted_hz < MIN_RADIATED_HZ, 0.2, 1)
    return np.cumsum(fit * peaks.weight[nearest] - (1 - fit) * penalty, axis=1)


def _measure(peaks: _Peaks) -> StiffString | None:
    """Find the comb that best matches the peaks, and refine it."""
    if len(peaks.hz) < 2:
        return None
    # Try each of the loudest peaks as each partial number, with each value of B.
    anchors_hz = peaks.hz[np.argsort(-peaks.power)[:ANCHORS]]
    grid = np.meshgrid(anchors_hz, np.arange(1.0, ANCHOR_PARTIALS + 1), B_GRID)
    hz, n, b = (each.ravel() for each in grid)
    f0_hz = hz / partial_hz(1.0, b, n)
    possible = (f0_hz > MIN_F0_HZ) & (f0_hz < MAX_F0_HZ) & (b < _max_b(f0_hz))
    f0_hz, b = f0_hz[possible], b[possible]
    if not len(b):
        return None
    scores = _comb_scores(peaks, f0_hz, b)
    best, counts = scores.max(axis=1), scores.argmax(axis=1) + 1
    # A low comb matches noise peaks by chance, so the winner must also explain the loud peaks.
    # Only the 200 best combs are checked.
    leaders = np.argsort(-best)[:200]
    explained = [_explained_fraction(peaks, f0_hz[index], b[index]) for index in leaders]
    index = leaders[np.argmax(best[leaders] * explained)]
    return _refine(peaks, f0_hz[index], b[index], counts[index])


def _explained_fraction(peaks: _Peaks, f0_hz: float, b: float) -> float:
    """Return the fraction of the peaks' power that lies at this string's partials."""
    ratio = (peaks.hz / f0_hz) ** 2
    n = np.sqrt(2 * ratio / (1 + np.sqrt(1 + 4 * b * ratio)))  # `partial_hz`, solved for n
    whole = np.maximum(np.round(n), 1)
    # A peak may be off by 1.5% of its frequency, up to 0.15 of the partials' spacing.
    is_partial = abs(n - whole) < np.minimum(0.015 * whole, 0.15)
    # A real string's highest partials depart from the formula, so they do not count. Peaks below a
    # treble string's first partial count less, because the hammer's knock lies there.
    weights = peaks.power * (n < MAX_PARTIALS) * np.where((n < 0.9) & (f0_hz > 1200), 0.25, 1)
    return float(weights @ is_partial / (weights.sum() + 1e-300))


def _stray_fraction(peaks: _Peaks, f0_hz: float, b: float) -> float:
    """Return the fraction of amplitude between the first 20 partials. A second note shows there."""
    wanted_hz = partial_hz(f0_hz, b, np.arange(1.0, 21))
    nearest, fit = peaks.match(wanted_hz, f0_hz)
    amplitudes = np.sqrt(peaks.power)
    own = amplitudes[nearest[fit > 0]].sum()
    amplitudes[nearest[fit > 0]] = 0
    stray = amplitudes[(peaks.hz > 1.1 * f0_hz) & (peaks.hz < wanted_hz[-1])].sum()
    return float(stray / (stray + own))


def _fit_line(
    n: Values, hz: Values, prior: Values, fit: Values
) -> tuple[float, float, float] | None:
    """Return f0, B and the standard error of B for partials `n` at `hz`, or None if none fit.

    (fₙ/n)² = f0² + f0²·B·n² is a straight line in n². It is fitted by iteratively reweighted least
    squares with Cauchy weights, so that a few wrong peaks have little effect. Each round's weights
    are multiplied by `prior`. The first round uses `fit` in place of the Cauchy weights.
    """
    basis, weights = np.c_[np.ones(len(n)), n**2], prior * fit
    for _ in range(6):
        inverse = np.linalg.inv(basis.T * weights @ basis)
        intercept, slope = line = inverse @ (basis.T * weights) @ (hz / n) ** 2
        if (basis @ line).min() <= 0 or intercept <= 0:
            return None
        residuals = (hz / n) ** 2 / (basis @ line) - 1
        # The Cauchy scale is three times the median residual, with a floor for near-exact fits.
        scale = max(3 * float(np.median(abs(residuals))), 5e-4)
        weights = prior / (1 + (residuals / scale) ** 2)
    b_error = np.sqrt(inverse[1, 1] * (weights @ residuals**2) / max(len(n) - 2, 1))
    return float(np.sqrt(intercept)), float(slope / intercept), float(b_error)


def _refine(peaks: _Peaks, f0_hz: float, b: float, count: int) -> StiffString | None:
    """Refine a comb of `count` partials. Return None if the result fails any check."""
    numbers = np.arange(1.0, min(count + 2, MAX_PARTIALS) + 1)
    for _ in range(3):
        nearest, fit = peaks.match(partial_hz(f0_hz, b, numbers), f0_hz)
        n, found = numbers[fit > 0], nearest[fit > 0]
        hz = peaks.hz[found]
        # Low peaks weigh less, because the resolution is a larger fraction of their frequency.
        prior = peaks.weight[found] / (1 + (1000 * peaks.resolution_hz / 4 / hz) ** 2)
        if len(n) < 2 or not (fitted := _fit_line(n, hz, prior, fit[fit > 0])):
            return None
        f0_hz, b, b_error = fitted
        if not MIN_B < b < _max_b(f0_hz):
            return None
    is_reliable = b_error < MAX_B_ERROR * b and _is_one_string(n, f0_hz, b)
    if not is_reliable or _explained_fraction(peaks, f0_hz, b) < MIN_EXPLAINED:
        return None
    if _stray_fraction(peaks, f0_hz, b) > MAX_STRAY:
        return None
    return StiffString(f0_hz * float(np.sqrt(1 + b)), b)


def _is_one_string(n: Values, f0_hz: float, b: float) -> bool:
    """Return whether the partial numbers `n` are those of one string.

    The notes of a chord can all fit the comb of a common root, but they leave gaps in it, above all
    at the prime numbers.
    """
    # Two or three partials cannot confirm each other, so f0 and B must be like a treble string's.
    # The second partial found must be number 2.
    if len(n) < 4:
        is_treble = f0_hz > (1200 if len(n) == 2 else 500) and b > _max_b(f0_hz) / 40
        return bool(is_treble and n[1] == 2)
    # Expect the audible partials up to number 16. The first is required only above 500 Hz.
    expected = np.arange(1, min(n[-1], 16) + 1)
    expected = expected[(expected * f0_hz > MIN_RADIATED_HZ) & ((expected > 1) | (f0_hz > 500))]
    is_present, is_prime = np.isin(expected, n), np.isin(expected, (5, 7, 11, 13))
    has_primes = not is_prime.any() or is_present[is_prime].mean() >= 0.5
    # Low strings need more partials: as many as fit below 1 kHz, up to eight.
    return len(n) >= min(8, 1000 / f0_hz) and is_present.mean() >= MIN_FILLED and has_primes
