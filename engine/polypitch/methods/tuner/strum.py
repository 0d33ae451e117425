"""The tuner for a strum. It measures every string at once, from the lowest up.

A string's partials vote for its pitch and stiffness. The string then claims its part of each peak,
estimated from its neighbouring partials, so that a higher string on the same peaks gets only the
residual. `overlap.py` traces the partials, and `classifier.py` decides whether a string was played.
"""

import math

import numpy as np

from polypitch_native.framer import PASSBAND, Framer

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ, PADDING, find_peaks, nearest_peak
from ...dsp.spectrum import Spectrum, hann
from ...errors import SettingError
from ...frame import Pitch
from ...music.instruments import MAX_STRINGS
from ...music.names import parse_hz
from ...parsing.numbers import check_number
from ..base import Pitches
from ..settings import Settings
from .base import TunerMethod
from .classifier import (
    FEATURES,
    INPUT_PARTIALS,
    Weights,
    extract_features,
    load_weights,
    played_probability,
)
from .history import CENTS
from .inharmonicity import CENTS_PER_B, MISSING, fit_string
from .overlap import (
    LENGTH,
    MAGNITUDE,
    RATE,
    RESOLUTION_HZ,
    TRACE_COLUMNS,
    TRACED_PARTIALS,
    claim_peaks,
    interference,
    is_shared,
    partial_hz,
    trace_string,
)

MAX_DETUNE_CENTS = 95.0
MAX_PEAKS, MIN_PEAK_RATIO = 500, 3e-4  # the ratio is to the highest peak
VOTERS = 12  # how many of a string's lowest partials vote
# The vote of a partial that a higher string may share. With a full vote, a string an octave higher
# would impose its own pitch.
SHARED_VOTE = 0.35
TRIAL_B = (0.0, 1e-5, 2e-5, 3.5e-5, 5.5e-5, 8e-5, 1.2e-4, 1.7e-4, 2.5e-4, 4e-4)  # inharmonicities
NOISE_MARGIN = 7  # only the part of a peak above this many times its noise floor counts
CLAIM_MARGIN = 1.6  # claims are scaled up, because partials scatter about their neighbours' mean
MIN_STRING_RATIO = 0.02  # a string under this fraction of the highest peak was not played
MIN_SCATTER_CENTS = 0.05
# A string is shown once its probability rises above the first, and until it falls below the second.
SHOW_PROBABILITY, HIDE_PROBABILITY = 0.75, 0.4
ROW_HZ, ROW_PROBABILITY, ROW_AMPLITUDE = range(3)  # the columns that `measure_strings` returns
CLAIM_PROBABILITY = 0.3  # a string that is too doubtful to show may still explain peaks
SMOOTHING_S = 0.15  # of the probability; an attack or two beating strings can spoil a few frames


@kernel
def _count_votes(
    peaks: Array, residuals: Array, f0_hz: float, stiffness: float, votes: Array, matched: Array
) -> float:
    """Return the support for a pitch and stiffness. Fill `matched` with the voters' peaks or -1."""
    total, peak = 0.0, 0
    for i in range(len(matched)):
        hz = partial_hz(f0_hz, stiffness, i + 1)
        peak = nearest_peak(peaks, hz, peak)
        # The tolerance is 0.4 of the window's resolution, plus a fraction of the frequency that
        # starts at 0.2% and grows with the partial's number.
        miss = abs(peaks[peak, HZ] - hz) / (0.4 * RESOLUTION_HZ + (0.002 + 5e-5 * i) * hz)
        matched[i] = peak if miss < 1 else -1
        total += votes[i] * math.sqrt(residuals[peak]) * max(0.0, 1 - miss * miss)
    return total


@kernel
def _max_detune_cents(targets_hz: Array, string: int) -> float:
    """Return how far a string may be from its target: at most half way to the next string."""
    limit = MAX_DETUNE_CENTS
    for other in (string - 1, string + 1):
        if 0 <= other < len(targets_hz):
            # 600 is half of the 1200 cents in an octave.
            limit = min(limit, 600 * abs(math.log2(targets_hz[other] / targets_hz[string])))
    return limit


@kernel
def _search(
    peaks: Array, residuals: Array, targets_hz: Array, string: int, matched: Array
) -> float:
    """Return a string's pitch with the most votes, or 0. Fill `matched` with its voters' peaks.

    Each peak near one of the target's first three harmonics is tried with each inharmonicity.
    """
    target_hz, max_cents = targets_hz[string], _max_detune_cents(targets_hz, string)
    votes = np.empty(VOTERS)
    for i in range(VOTERS):
        votes[i] = SHARED_VOTE if is_shared((i + 1) * target_hz, targets_hz[string + 1 :]) else 1.0
    best_hz = best_stiffness = best_support = 0.0
    for peak in range(len(peaks)):
        number = int(peaks[peak, HZ] / target_hz + 0.5)
        if number > 3:
            break
        if number and abs(1200 * math.log2(peaks[peak, HZ] / (number * target_hz))) < max_cents:
            for b in TRIAL_B:
                stiffness = CENTS_PER_B * b
                f0_hz = peaks[peak, HZ] / partial_hz(1.0, stiffness, number)
                support = _count_votes(peaks, residuals, f0_hz, stiffness, votes, matched)
                if support > best_support:
                    best_hz, best_stiffness, best_support = f0_hz, stiffness, support
    _count_votes(peaks, residuals, best_hz, best_stiffness, votes, matched)
    return best_hz


@kernel
def _refine(peaks: Array, claimed: Array, f0_hz: float, matched: Array) -> tuple[float, float]:
    """Fit the pitch and stiffness to the matched peaks. Peaks that others claim count less."""
    cents, variances = np.zeros(VOTERS), np.full(VOTERS, MISSING)
    for i, peak in enumerate(matched):
        if peak >= 0:
            # A peak's error grows with the noise and with what others claim, relative to its
            # height.
            hz, disturbance = peaks[peak, HZ], 0.3 * peaks[peak, FLOOR] + 0.6 * claimed[peak]
            error_hz = RESOLUTION_HZ * (0.002 + disturbance / peaks[peak, AMPLITUDE])
            cents[i] = 1200 * math.log2(hz / ((i + 1) * f0_hz))
            variances[i] = (CENTS * error_hz / hz) ** 2
    hz, _, stiffness = fit_string(cents, variances, f0_hz, MIN_SCATTER_CENTS)
    return hz, stiffness


@kernel
def _residual_amplitude(residuals: Array, matched: Array) -> float:
    power = 0.0
    for peak in matched:
        power += residuals[peak] ** 2 if peak >= 0 else 0.0
    return math.sqrt(power)


@kernel
def measure_strings(
    magnitudes: Array, bin_hz: float, targets_hz: Array, weights: Weights, labels: Array
) -> tuple[Array, Array]:
    """Return a row of (Hz, probability, amplitude) for each target, and the classifier's features.

    The targets must be in rising order. A row is zeros if nothing is there. `labels` is empty,
    except in training, where it says which strings were played.
    """
    count = len(targets_hz)
    rows, features = np.zeros((count, 3)), np.zeros((count, INPUT_PARTIALS, FEATURES), np.float32)
    peaks = find_peaks(magnitudes, bin_hz, PADDING, MIN_PEAK_RATIO, MAX_PEAKS)
    highest = peaks[:, AMPLITUDE].max() if len(peaks) else 0.0
    if highest <= 1e-5:  # silence
        return rows, features
    claimed, residuals = np.zeros(len(peaks)), np.zeros(len(peaks))
    # For each string found so far: its index, its trace, its voters' peaks, and how much of each
    # peak the other strings claim.
    found, strings = 0, np.empty(count, np.int64)
    traces = np.zeros((count, TRACED_PARTIALS + 2, TRACE_COLUMNS))
    matches, claimed_by_others = np.empty((count, VOTERS), np.int64), np.empty((count, len(peaks)))
    for string in range(count):
        for peak in range(len(peaks)):
            unclaimed = peaks[peak, AMPLITUDE] - CLAIM_MARGIN * claimed[peak]
            residuals[peak] = max(0.0, unclaimed - NOISE_MARGIN * peaks[peak, FLOOR])
            claimed_by_others[found, peak] = claimed[peak]
        matched, trace = matches[found], traces[found]
        f0_hz = _search(peaks, residuals, targets_hz, string, matched)
        if f0_hz == 0:
            continue
        f0_hz, stiffness = _refine(peaks, claimed, f0_hz, matched)
        trace_string(peaks, residuals, f0_hz, stiffness, trace)
        amplitude = math.sqrt(np.sum(trace[: VOTERS + 1, MAGNITUDE] ** 2))
        if amplitude < MIN_STRING_RATIO * highest:
            continue
        lower, higher_hz, inputs = traces[:found], targets_hz[string + 1 :], features[string]
        extract_features(
            magnitudes, bin_hz, peaks, residuals, trace, stiffness, lower, higher_hz, inputs
        )
        probability = played_probability(inputs, weights)
        rows[string, ROW_HZ], rows[string, ROW_PROBABILITY] = f0_hz, probability
        # A string is not silent even if lower strings have claimed all its peaks.
        rows[string, ROW_AMPLITUDE] = max(0.1 * amplitude, _residual_amplitude(residuals, matched))
        if labels[string] if len(labels) else probability > CLAIM_PROBABILITY:
            claim_peaks(trace, claimed)
            strings[found] = string
            found += 1
    # With the higher strings known, fit each string again, with less weight on their peaks too.
    for i in range(found - 1):
        for peak in matches[i]:
            if peak >= 0:
                claimed_by_others[i, peak] += interference(traces[i + 1 : found], peaks[peak, HZ])
        row = rows[strings[i]]
        row[ROW_HZ], _ = _refine(peaks, claimed_by_others[i], row[ROW_HZ], matches[i])
    return rows, features


def _targets_hz(settings: Settings) -> Array:
    given = settings.extras["targets"]
    is_list = hasattr(given, "__len__") and not isinstance(given, str)
    if not (is_list and 1 <= len(given) <= MAX_STRINGS):
        raise SettingError(
            f"targets must list the Hz of 1 to {MAX_STRINGS} strings, not {given!r}."
        )
    if settings.polyphony:  # the user has fixed the number of pitches
        raise SettingError("With targets, the strings that sound are counted. Leave polyphony out.")
    limits_hz = settings.fmin, min(settings.fmax, 4400)
    return np.array([check_number("Each target", parse_hz(hz), *limits_hz, " Hz") for hz in given])


class Strum(TunerMethod):
    """Reports a pitch for each string that sounds. Its voice is the string's index in `targets`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # Strings in unison cannot be told apart; the first of them stands for all.
        self._targets_hz, voices = np.unique(_targets_hz(settings), return_index=True)
        self._voices: list[int] = voices.tolist()
        self._weights, self._no_labels = load_weights(), np.zeros(0, np.bool_)
        self._smoothing = 1 - math.exp(-settings.hop_ms / 1000 / SMOOTHING_S)
        self.framer = Framer(
            settings.sample_rate, settings.channels, rate=RATE, hop_s=settings.hop_ms / 1000,
            before=LENGTH // 2, after=LENGTH // 2,
        )  # fmt: skip
        self._spectrum = Spectrum(self.framer, hann(LENGTH), 2 * LENGTH, PASSBAND * RATE)
        self.reset()
        self._pitches(self._spectrum.magnitudes.array[0])  # compiles the kernels

    def reset(self) -> None:
        super().reset()
        self._probabilities = [0.0] * len(self._voices)
        self._is_shown = [False] * len(self._voices)

    def analyze(self, count: int) -> list[Pitches]:
        self._spectrum.update(count)
        return [self._pitches(magnitudes) for magnitudes in self._spectrum.magnitudes.array[:count]]

    def _pitches(self, magnitudes: Array) -> Pitches:
        """Return the strings to show for one frame, loudest first."""
        rows, _ = measure_strings(
            magnitudes, self._spectrum.bin_hz, self._targets_hz, self._weights, self._no_labels
        )
        pitches, smoothed = [], self._probabilities
        for i, (hz, probability, amplitude) in enumerate(rows.tolist()):
            smoothed[i] += self._smoothing * (probability - smoothed[i])
            threshold = HIDE_PROBABILITY if self._is_shown[i] else SHOW_PROBABILITY
            self._is_shown[i] = smoothed[i] > threshold
            if self._is_shown[i] and probability > CLAIM_PROBABILITY:
                pitches.append(Pitch(hz, smoothed[i], 20 * math.log10(amplitude), self._voices[i]))
        return tuple(sorted(pitches, key=lambda pitch: -pitch.level_db))
