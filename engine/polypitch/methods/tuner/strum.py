"""The tuner for a strum: every string at once, from the lowest up.

A string's partials vote for its pitch and stiffness. It then claims its share of each peak, judged
from its neighbouring partials, so that a higher string on the same peaks hears only what is left.
"""

import math

import numpy as np

from polypitch_native.framer import PASSBAND, Framer

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, find_peaks, nearest
from ...dsp.spectrum import Spectrum, hann
from ...errors import SettingError
from ...frame import Pitch
from ...music.instruments import MOST_STRINGS
from ...music.names import parse_hz
from ...settings import Settings, number
from ..base import Method, Pitches
from .meter import CENTS, UNKNOWN
from .stiff import CENTS_PER_B, fit_string

RATE = 12_000
LENGTH = 9216  # 768 ms
RESOLUTION_HZ = RATE / LENGTH
REACH_CENTS = 95.0
VOTERS, CLAIMED = 12, 48
STIFFNESSES = CENTS_PER_B * np.array(
    [0, 1e-5, 2e-5, 3.5e-5, 5.5e-5, 8e-5, 1.2e-4, 1.7e-4, 2.5e-4, 4e-4]
)
OVERCLAIM = 1.6  # partials scatter about their neighbours' mean
QUIETEST = 0.03  # of the highest peak, for a string to count as played
LEAST_OWN_SHARE = 0.52


@kernel
def _partial_hz(f0_hz: float, s: float, number: int) -> float:
    b = s / CENTS_PER_B
    return number * f0_hz * math.sqrt((1 + b * number**2) / (1 + b))


@kernel
def _vote(peaks: Array, own: Array, f0_hz: float, s: float, found: Array) -> float:
    total, peak = 0.0, 0
    for i in range(len(found)):
        hz = _partial_hz(f0_hz, s, i + 1)
        peak = nearest(peaks, hz, peak)
        miss = abs(peaks[peak, HZ] - hz) / (0.4 * RESOLUTION_HZ + (0.002 + 5e-5 * i) * hz)
        found[i] = peak if miss < 1 else -1
        total += math.sqrt(own[peak]) * max(0.0, 1 - miss * miss)
    return total


@kernel
def _elect(peaks: Array, own: Array, target_hz: float, reach_cents: float) -> tuple[float, float]:
    """The best pitch and stiffness among those that the peaks near the first partials suggest."""
    found, best, most = np.empty(VOTERS, np.int64), (0.0, 0.0), 0.0
    for peak in range(len(peaks)):
        number = int(peaks[peak, HZ] / target_hz + 0.5)
        if number > 3:
            break
        if number and abs(1200 * math.log2(peaks[peak, HZ] / (number * target_hz))) < reach_cents:
            for s in STIFFNESSES:
                f0_hz = peaks[peak, HZ] / _partial_hz(1.0, s, number)
                votes = _vote(peaks, own, f0_hz, s, found)
                if votes > most:
                    best, most = (f0_hz, s), votes
    return best


@kernel
def _refine(peaks: Array, claimed: Array, f0_hz: float, found: Array) -> tuple[float, float]:
    cents, variances = np.zeros(VOTERS), np.full(VOTERS, UNKNOWN)
    for i in range(VOTERS):
        peak = found[i]
        if peak >= 0:
            hz, height = peaks[peak, HZ], peaks[peak, AMPLITUDE]
            error_hz = RESOLUTION_HZ * (
                0.002 + (0.3 * peaks[peak, FLOOR] + 0.6 * claimed[peak]) / height
            )
            cents[i], variances[i] = (
                1200 * math.log2(hz / ((i + 1) * f0_hz)),
                (CENTS * error_hz / hz) ** 2,
            )
    first, s = fit_string(cents, variances, f0_hz, 0.05)
    return f0_hz * math.pow(2, first / 1200), s


@kernel
def _claim(peaks: Array, own: Array, claimed: Array, f0_hz: float, s: float) -> None:
    found = np.empty(CLAIMED, np.int64)
    _vote(peaks, own, f0_hz, s, found)
    heights = np.zeros(CLAIMED + 1)
    for i in range(CLAIMED):
        heights[i] = peaks[found[i], AMPLITUDE] if found[i] >= 0 else 0.0
    for i in range(CLAIMED):
        if found[i] >= 0:
            expected = math.sqrt(heights[i - 1] * heights[i + 1]) + 0.15 * max(
                heights[i - 1], heights[i + 1]
            )
            claimed[found[i]] += min(heights[i], expected) if i > 1 else heights[i]


@kernel
def measure_strings(
    magnitudes: Array, bin_hz: float, targets_hz: Array, reaches_cents: Array
) -> Array:
    """For targets in rising order, rows of (Hz, confidence, amplitude); zeros if it is not played."""
    strings = np.zeros((len(targets_hz), 3))
    peaks = find_peaks(magnitudes, bin_hz, 2.0, 3e-4, 500)
    highest = peaks[:, AMPLITUDE].max() if len(peaks) else 0.0
    claimed, own, found = np.zeros(len(peaks)), np.zeros(len(peaks)), np.empty(VOTERS, np.int64)
    for string in range(len(targets_hz) if highest > 1e-5 else 0):
        for peak in range(len(peaks)):
            own[peak] = max(
                0.0, peaks[peak, AMPLITUDE] - OVERCLAIM * claimed[peak] - 7 * peaks[peak, FLOOR]
            )
        f0_hz, s = _elect(peaks, own, targets_hz[string], reaches_cents[string])
        if f0_hz == 0:
            continue
        _vote(peaks, own, f0_hz, s, found)
        f0_hz, s = _refine(peaks, claimed, f0_hz, found)
        share, amplitude = _evidence(peaks, own, found)
        if share > LEAST_OWN_SHARE and amplitude > QUIETEST * highest:
            strings[string, 0], strings[string, 1], strings[string, 2] = (
                f0_hz,
                min(share, 1.0),
                amplitude,
            )
            _claim(peaks, own, claimed, f0_hz, s)
    return strings


@kernel
def _evidence(peaks: Array, own: Array, found: Array) -> tuple[float, float]:
    """How much of its partials is a string's own, and their amplitude together."""
    heights, share, weight = np.zeros(VOTERS), 0.0, 1e-30
    for i in range(VOTERS):
        if found[i] >= 0:
            heights[i] = own[found[i]]
            importance = math.sqrt(peaks[found[i], AMPLITUDE])
            share += importance * math.sqrt(heights[i] / peaks[found[i], AMPLITUDE])
            weight += importance
    # The partials of higher strings fall on its own too, but not on the first, nor on 2 and 3 alone.
    rooted = (
        heights[0] > 0.04 * heights.max()
        or min(heights[1], heights[2], heights[4]) > 0.03 * heights.max()
    )
    return rooted * share / weight, math.sqrt(np.sum(heights**2))


def _targets_hz(settings: Settings) -> Array:
    given = settings.extras["targets"]
    if (
        isinstance(given, str)
        or not hasattr(given, "__len__")
        or not 1 <= len(given) <= MOST_STRINGS
    ):
        raise SettingError(
            f"targets must list the Hz of 1 to {MOST_STRINGS} strings, not {given!r}."
        )
    if settings.polyphony:
        raise SettingError("With targets, the strings that sound are counted. Leave polyphony out.")
    top_hz = min(settings.fmax, 4400)
    return np.array(
        [number("Each target", parse_hz(hz), settings.fmin, top_hz, " Hz") for hz in given]
    )


class Strum(Method):
    def __init__(self, settings: Settings) -> None:
        # Strings in unison cannot be told apart; the first of them stands for all.
        self._targets_hz, voices = np.unique(_targets_hz(settings), return_index=True)
        self._voices: list[int] = voices.tolist()
        apart_cents = np.diff(1200 * np.log2(self._targets_hz), prepend=-np.inf, append=np.inf)
        self._reaches_cents = np.minimum(
            np.minimum(apart_cents[:-1], apart_cents[1:]) / 2, REACH_CENTS
        )
        self.framer = Framer(
            settings.sample_rate, settings.channels, rate=RATE, hop_s=settings.hop_ms / 1000,
            before=LENGTH // 2, after=LENGTH // 2,
        )  # fmt: skip
        self._spectrum = Spectrum(self.framer, hann(LENGTH), 2 * LENGTH, PASSBAND * RATE)
        self._strings(self._spectrum.magnitudes.array[0])  # compiles

    def analyze(self, count: int) -> list[Pitches]:
        self._spectrum.update(count)
        return [self._strings(magnitudes) for magnitudes in self._spectrum.magnitudes.array[:count]]

    def _strings(self, magnitudes: Array) -> Pitches:
        rows = measure_strings(
            magnitudes, self._spectrum.bin_hz, self._targets_hz, self._reaches_cents
        )
        pitches = [
            Pitch(hz, confidence, 20 * math.log10(amplitude), voice)
            for voice, (hz, confidence, amplitude) in zip(self._voices, rows.tolist(), strict=True)
            if hz
        ]
        return tuple(sorted(pitches, key=lambda pitch: -pitch.level_db))
