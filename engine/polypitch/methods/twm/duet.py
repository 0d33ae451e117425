"""Two voices by joint two-way mismatch (Maher and Beauchamp 1994, section II.B).

The paper needs two pitch ranges that do not overlap. Without them, the best pair is often the
louder player and a harmonic of that player. This version needs no ranges from the user. Each
voice's range is learnt from its recent notes. The trial pitches come from the iterative estimator
of Klapuri (2006, algorithm 1). The post-filter decides whether none, one or both voices sound.

In the kernels, `ranges` has a row of (lowest Hz, highest Hz) for the lower voice and for the upper.
`centres` has the centre of each learnt range as log2(Hz), or 0 until a pair has been found.
"""

import math
from dataclasses import replace

import numpy as np

from polypitch_native.klapuri import Iterative
from polypitch_native.postfilter import CHOSEN, HZ, STRENGTH

from ...dsp.jit import HUGE, TINY, Array, kernel, subroutine
from ...dsp.peaks import find_peaks
from ...errors import SettingError
from ...music.instruments import parse_range
from ..base import Pitches
from ..candidates import add_candidate, clear_candidates
from ..klapuri.config import salience_config_for
from ..settings import Settings
from ..spectral import SpectralMethod
from ..table import METHODS
from .solo import F0, MIN_PEAK_RATIO, MismatchRule, measured_partials, sweep, total_error
from .voices import Ranges, VoiceTracker

MAX_PEAKS = 20  # the number of measured partials
# The strength of a candidate that only the sweeps have found, relative to the best salience.
SWEPT_STRENGTH = 0.3
# The mismatch rule for two voices. With the rho of the solo rule, it would cost too little to leave
# all of the quieter player's peaks unexplained. Without a cap on the error of one partial, a single
# partial that the louder player masks would rule out a true pitch.
PAIR_RULE = MismatchRule(rho=2.0, predicted=6, max_distance=1.0)
RANGE_MEMORY_S = 0.2  # the time constant of the mean pitch at the centre of a learnt range
RANGE_SEMITONES = 2.0  # how far a learnt range extends on each side of its centre
# Added to the mismatch for each octave outside the learnt range. It is charged for one octave at
# most, so that a player can leap.
PENALTY_PER_OCTAVE = 0.3
SALIENCE_WEIGHT = 0.3  # the weight of a pair's salience against its mismatch, to settle near ties
MAJOR_THIRD = 1.26  # as a frequency ratio


@subroutine
def search_ranges(partials: Array, ranges: Array) -> tuple[float, float]:
    """Return the lower and upper pitch in Hz that the paper's search finds.

    It sweeps the lower range with the upper voice fixed at mid-range, and then the upper range.
    """
    lower_hz, upper_hz = 0.0, math.sqrt(ranges[1, 0] * ranges[1, 1])
    # The paper stops after one round, in which the lower voice depends on a guess of the upper.
    for _ in range(2):
        lower_hz = sweep(partials, ranges[0, 0], ranges[0, 1], upper_hz, PAIR_RULE)[0, F0]
        upper_hz = sweep(partials, ranges[1, 0], ranges[1, 1], lower_hz, PAIR_RULE)[0, F0]
    return lower_hz, upper_hz


@subroutine
def _within(hz: float, limits: Array) -> bool:
    return bool(limits[0] <= hz <= limits[1])


@subroutine
def _penalty(hz: float, centre: float) -> float:
    """Return the penalty for a pitch outside the learnt range around `centre`."""
    octaves = abs(math.log2(hz) - centre) - RANGE_SEMITONES / 12
    return PENALTY_PER_OCTAVE * min(max(octaves, 0.0), 1.0) if centre else 0.0


@kernel
def choose_pair(
    partials: Array, ranges: Array, centres: Array, candidates: Array
) -> tuple[int, int]:
    """Return the rows of the lower and upper candidate with the least joint mismatch, or (0, 0)."""
    count = 0
    while candidates[count, HZ]:
        count += 1
    min_error, best = HUGE, (0, 0)
    for i in range(count):
        lower_hz = float(candidates[i, HZ])
        for j in range(count if _within(lower_hz, ranges[0]) else 0):
            upper_hz = float(candidates[j, HZ])
            if upper_hz > lower_hz and _within(upper_hz, ranges[1]):
                error = total_error(partials, lower_hz, upper_hz, PAIR_RULE)
                error += _penalty(lower_hz, centres[0]) + _penalty(upper_hz, centres[1])
                salience = candidates[i, STRENGTH] + candidates[j, STRENGTH]
                error -= SALIENCE_WEIGHT * salience / (candidates[0, STRENGTH] + TINY)
                if error < min_error:
                    min_error, best = error, (i, j)
    return best


@kernel
def _propose(
    magnitudes: Array,
    bin_hz: float,
    ranges: Array,
    swept_ranges: Array | None,
    centres: Array,
    smoothing: float,
    out: Array,
) -> None:
    """Turn each frame's trial pitches in `out` into candidates, and mark the best pair as chosen.

    If the user has set the ranges, they are also `swept_ranges`, in which the paper's search adds
    two more candidates. With None, numba leaves that search out and compiles in half the time.
    The `centres` move towards each chosen pair by the fraction `smoothing`.
    """
    for frame in range(len(magnitudes)):
        trials, candidates = out[frame].copy(), out[frame]
        clear_candidates(candidates)
        peaks = find_peaks(magnitudes[frame], bin_hz, MIN_PEAK_RATIO, MAX_PEAKS)
        if not len(peaks):
            continue
        for row in range(len(trials)):
            hz = float(trials[row, HZ])
            if hz == 0:
                break
            # A pitch below both ranges is kept, or its partials would be reported as notes.
            if (
                hz < min(ranges[0, 0], ranges[1, 0])
                or _within(hz, ranges[0])
                or _within(hz, ranges[1])
            ):
                add_candidate(candidates, hz, float(trials[row, STRENGTH]), False)
        partials = measured_partials(peaks)
        if swept_ranges is not None:
            for hz in search_ranges(partials, swept_ranges):
                add_candidate(candidates, hz, SWEPT_STRENGTH * trials[0, STRENGTH], False)
        pair = choose_pair(partials, ranges, centres, candidates)
        for voice in range(2):
            candidates[pair[voice], CHOSEN] = 1
            if pair[0] != pair[1]:
                step = math.log2(float(candidates[pair[voice], HZ])) - centres[voice]
                centres[voice] += smoothing * step if centres[voice] else step


def _checked_ranges(settings: Settings) -> Ranges | None:
    """Return the user's ranges in Hz, checked and with the lower first, or None."""
    if (given := settings.extras.get("ranges")) is None:
        return None
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
        raise SettingError(f'ranges must be two, such as ("cello", "C4-C7"), not {given!r}.')
    lowest, highest = METHODS["duet"].limits_hz
    # The product of a range's ends orders the ranges by their geometric centres.
    lower, upper = sorted(map(parse_range, given), key=math.prod)
    if min(lower[0], upper[0]) < lowest or max(lower[1], upper[1]) > highest:
        raise SettingError(f"The ranges must lie between {lowest:g} and {highest:g} Hz.")
    if max(lower[1], upper[1]) < MAJOR_THIRD * min(lower[0], upper[0]):
        raise SettingError("The ranges are too narrow. Together they must span a major third.")
    return lower, upper


class Estimator(SpectralMethod):
    """The method `duet`, which reports up to two pitches and the voice of each."""

    # These are far apart, so that a voice does not drop out while its note is held.
    start_probability, stop_probability = 0.7, 0.25

    def __init__(self, settings: Settings) -> None:
        ranges = _checked_ranges(settings)
        if ranges:  # The ranges take the place of fmin and fmax.
            settings = replace(settings, fmin=min(np.ravel(ranges)), fmax=max(np.ravel(ranges)))
        super().__init__(settings)
        self.trial_pitches = Iterative(
            salience_config_for(settings, self.spectrum), settings.frame_ms, settings.polyphony or 0
        )
        self._ranges = np.array(ranges or [(settings.fmin, settings.fmax)] * 2, float)
        self._swept_ranges = self._ranges if ranges else None
        self._centres = np.zeros(2)
        self._smoothing = -math.expm1(-settings.hop_ms / 1000 / RANGE_MEMORY_S)
        self._voices = VoiceTracker(ranges, settings.hop_ms / 1000)

    def propose(self, count: int) -> None:
        self.trial_pitches.run(self.spectrum.magnitudes, count, self.candidates.pointer)
        magnitudes, bin_hz = self.spectrum.magnitudes.array[:count], self.spectrum.bin_hz
        range_state = self._ranges, self._swept_ranges, self._centres, self._smoothing
        _propose(magnitudes, bin_hz, *range_state, self.candidates.array)

    def analyze(self, count: int) -> list[Pitches]:
        both = self.settings.polyphony == 2  # the user has said that both voices always sound
        return [self._voices.assign(pitches, both) for pitches in super().analyze(count)]

    def reset(self) -> None:
        super().reset()
        self._centres[:] = 0
        self._voices.reset()
