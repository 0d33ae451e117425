"""The tuner for a strum: every string at once, from the lowest up.

A string's partials vote for its pitch and stiffness. It then claims its share of each peak, judged
from its neighbouring partials, so that a higher string on the same peaks hears only what is left.
`overlap.py` follows the partials, and `presence.py` decides whether the string was played.
"""

import math

import numpy as np

from polypitch_native.framer import PASSBAND, Framer

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, find_peaks, nearest
from ...dsp.spectrum import Spectrum, hann
from ...errors import SettingError
from ...frame import Pitch
from ...music.instruments import MAX_STRINGS
from ...music.names import parse_hz
from ...parsing.numbers import number
from ..base import Method, Pitches
from ..settings import Settings
from .classifier import FEATURES, WEIGHED, Weights, chance, describe, load_weights
from .history import CENTS
from .inharmonicity import CENTS_PER_B, fit_string
from .measurement import UNKNOWN
from .overlap import (
    HEIGHT,
    LENGTH,
    RATE,
    RESOLUTION_HZ,
    TRACED,
    claim,
    crowding,
    partial_hz,
    trace_string,
    under_higher,
)

REACH_CENTS = 95.0
VOTERS = 12
SHARED_SAY = 0.35  # in the vote, of a partial that may be a higher string's
STIFFNESSES = CENTS_PER_B * np.array(
    [0, 1e-5, 2e-5, 3.5e-5, 5.5e-5, 8e-5, 1.2e-4, 1.7e-4, 2.5e-4, 4e-4]
)
OVERCLAIM = 1.6  # partials scatter about their neighbours' mean
QUIETEST = 0.02  # of the highest peak, for a string to count as played
SHOWN_CHANCE, KEPT_CHANCE = 0.75, 0.4
MEMORY_S = 0.15  # an attack, or two strings beating, can mislead a few frames
CLAIMING_CHANCE = 0.3  # a string too doubtful to show may still explain peaks


@kernel
def _vote(peaks: Array, own: Array, f0_hz: float, s: float, says: Array, found: Array) -> float:
    total, peak = 0.0, 0
    for i in range(len(found)):
        hz = partial_hz(f0_hz, s, i + 1)
        peak = nearest(peaks, hz, peak)
        miss = abs(peaks[peak, HZ] - hz) / (0.4 * RESOLUTION_HZ + (0.002 + 5e-5 * i) * hz)
        found[i] = peak if miss < 1 else -1
        total += says[i] * math.sqrt(own[peak]) * max(0.0, 1 - miss * miss)
    return total


@kernel
def _elect(
    peaks: Array, own: Array, target_hz: float, reach_cents: float, says: Array
) -> tuple[float, float]:
    """The best pitch and stiffness among those that the peaks near the first partials suggest."""
    found, best, most = np.empty(VOTERS, np.int64), (0.0, 0.0), 0.0
    for peak in range(len(peaks)):
        number = int(peaks[peak, HZ] / target_hz + 0.5)
        if number > 3:
            break
        if number and abs(1200 * math.log2(peaks[peak, HZ] / (number * target_hz))) < reach_cents:
            for s in STIFFNESSES:
                f0_hz = peaks[peak, HZ] / partial_hz(1.0, s, number)
                votes = _vote(peaks, own, f0_hz, s, says, found)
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
def measure_strings(
    magnitudes: Array, bin_hz: float, targets_hz: Array, weights: Weights, known: Array
) -> tuple[Array, Array]:
    """For targets in rising order, rows of (Hz, chance, amplitude), and their cues.

    A row is zeros if nothing is there. `known` is empty, or for fitting says which were played.
    """
    count = len(targets_hz)
    strings, features = np.zeros((count, 3)), np.zeros((count, WEIGHED, FEATURES), np.float32)
    peaks = find_peaks(magnitudes, bin_hz, 2.0, 3e-4, 500)
    highest = peaks[:, AMPLITUDE].max() if len(peaks) else 0.0
    claimed, own, says = np.zeros(len(peaks)), np.zeros(len(peaks)), np.empty(VOTERS)
    traces, heard = np.zeros((count, TRACED + 2, 5)), 0
    voters, beneath = np.empty((count, VOTERS), np.int64), np.empty((count, len(peaks)))
    order = np.empty(count, np.int64)  # of the strings heard
    for string in range(count if highest > 1e-5 else 0):
        for peak in range(len(peaks)):
            own[peak] = max(
                0.0, peaks[peak, AMPLITUDE] - OVERCLAIM * claimed[peak] - 7 * peaks[peak, FLOOR]
            )
        target_hz, higher_hz = targets_hz[string], targets_hz[string + 1 :]
        for i in range(VOTERS):  # or the octave above would elect its own pitch
            says[i] = SHARED_SAY if under_higher((i + 1) * target_hz, higher_hz) else 1.0
        f0_hz, s = _elect(peaks, own, target_hz, _reach_cents(targets_hz, string), says)
        if f0_hz == 0:
            continue
        found = voters[heard]
        _vote(peaks, own, f0_hz, s, says, found)
        f0_hz, s = _refine(peaks, claimed, f0_hz, found)
        trace = traces[heard]
        trace_string(peaks, own, f0_hz, s, trace)
        amplitude = math.sqrt(np.sum(trace[: VOTERS + 1, HEIGHT] ** 2))
        if amplitude < QUIETEST * highest:
            continue
        describe(
            magnitudes, bin_hz, peaks, own, trace, s, traces[:heard], higher_hz, features[string]
        )
        likely = chance(features[string], weights)
        power = (0.1 * amplitude) ** 2  # if every peak is claimed, it is still not silent
        strings[string, 0], strings[string, 1] = f0_hz, likely
        strings[string, 2] = math.sqrt(max(power, _power(own, found)))
        if known[string] if len(known) else likely > CLAIMING_CHANCE:
            for peak in range(len(peaks)):
                beneath[heard, peak] = claimed[peak]
            claim(trace, claimed)
            order[heard], heard = string, heard + 1
    for i in range(heard - 1):  # now that the higher strings are known, shun their peaks too
        for peak in voters[i]:
            if peak >= 0:
                beneath[i, peak] += crowding(traces[i + 1 : heard], peaks[peak, HZ])
        strings[order[i], 0] = _refine(peaks, beneath[i], strings[order[i], 0], voters[i])[0]
    return strings, features


@kernel
def _power(own: Array, found: Array) -> float:
    power = 0.0
    for peak in found:
        power += own[peak] ** 2 if peak >= 0 else 0.0
    return power


@kernel
def _reach_cents(targets_hz: Array, string: int) -> float:
    """Half way to the next string at most."""
    reach = REACH_CENTS
    for other in (string - 1, string + 1):
        if 0 <= other < len(targets_hz):
            reach = min(reach, 600 * abs(math.log2(targets_hz[other] / targets_hz[string])))
    return reach


def _targets_hz(settings: Settings) -> Array:
    given = settings.extras["targets"]
    if (
        isinstance(given, str)
        or not hasattr(given, "__len__")
        or not 1 <= len(given) <= MAX_STRINGS
    ):
        raise SettingError(
            f"targets must list the Hz of 1 to {MAX_STRINGS} strings, not {given!r}."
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
        self._weights, self._known = load_weights(), np.zeros(0, np.bool_)
        self._pace = 1 - math.exp(-settings.hop_ms / 1000 / MEMORY_S)
        self.framer = Framer(
            settings.sample_rate, settings.channels, rate=RATE, hop_s=settings.hop_ms / 1000,
            before=LENGTH // 2, after=LENGTH // 2,
        )  # fmt: skip
        self._spectrum = Spectrum(self.framer, hann(LENGTH), 2 * LENGTH, PASSBAND * RATE)
        self.reset()
        self._strings(self._spectrum.magnitudes.array[0])  # compiles

    def reset(self) -> None:
        super().reset()
        self._chances, self._shown = [0.0] * len(self._voices), [False] * len(self._voices)

    def analyze(self, count: int) -> list[Pitches]:
        self._spectrum.update(count)
        return [self._strings(magnitudes) for magnitudes in self._spectrum.magnitudes.array[:count]]

    def _strings(self, magnitudes: Array) -> Pitches:
        rows, _ = measure_strings(
            magnitudes, self._spectrum.bin_hz, self._targets_hz, self._weights, self._known
        )
        pitches = []
        for string, (hz, likely, amplitude) in enumerate(rows.tolist()):
            lasting = self._chances[string] + self._pace * (likely - self._chances[string])
            self._chances[string] = lasting
            self._shown[string] = lasting > (KEPT_CHANCE if self._shown[string] else SHOWN_CHANCE)
            if self._shown[string] and likely > CLAIMING_CHANCE:
                pitches.append(Pitch(hz, lasting, 20 * math.log10(amplitude), self._voices[string]))
        return tuple(sorted(pitches, key=lambda pitch: -pitch.level_db))
