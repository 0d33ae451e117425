"""Two voices by joint two-way mismatch (Maher and Beauchamp 1994, section II.B).

The paper needs two ranges that do not overlap: without them, the best pair is often the louder
player and a harmonic of that player. Here each range is learnt from the last notes, Algorithm 1
supplies the trial pitches, and the judge decides whether none, one or both voices sound.
"""

import math
from dataclasses import replace

import numpy as np

from polypitch_native.klapuri import Iterative
from polypitch_native.postfilter import CHOSEN, HZ, STRENGTH

from ...dsp.jit import Array, kernel
from ...dsp.peaks import find_peaks
from ...errors import SettingError
from ...music.instruments import parse_range
from ..base import Pitches
from ..klapuri.config import salience_for
from ..proposals import offer
from ..settings import Settings
from ..spectral import SpectralMethod
from ..table import METHODS
from .solo import WEAKEST_PEAK, Rule, measured_partials, sweep, total_error
from .voices import Ranges, Voices

MEASURED = 20
SWEPT_STRENGTH = 0.3  # of the best salience, for a pitch that only the sweeps have found
# With the rho of one voice, leaving all of the quieter player's peaks unexplained costs too little.
# And with no worst miss, one partial that the louder player hides rules a true pitch out.
PAIR = Rule(rho=2.0, predicted=6, worst_miss=1.0)
RANGE_MEMORY_S, RANGE_SEMITONES = (
    0.2,
    2.0,
)  # a learnt range lies this far around the voice's recent mean
OUTSIDE_PER_OCTAVE = 0.3  # added to the mismatch, for one octave at most, so that a player may leap
SALIENCE_SHARE = 0.3  # taken off it, which settles near ties


@kernel
def search_ranges(partials: Array, ranges: Array) -> tuple[float, float]:
    """The paper's search: sweep the lower range with the upper voice mid-range, then the upper."""
    lower_hz, upper_hz = 0.0, math.sqrt(ranges[1, 0] * ranges[1, 1])
    for _ in range(2):  # the paper stops after one round, which leaves the lower voice to a guess
        lower_hz = sweep(partials, ranges[0, 0], ranges[0, 1], upper_hz, PAIR)[0, 0]
        upper_hz = sweep(partials, ranges[1, 0], ranges[1, 1], lower_hz, PAIR)[0, 0]
    return lower_hz, upper_hz


@kernel
def _within(hz: float, limits: Array) -> bool:
    return bool(limits[0] <= hz <= limits[1])


@kernel
def _outside(hz: float, centre: float) -> float:
    """The cost of a pitch for a voice whose range lies around `centre`, in octaves above 1 Hz."""
    octaves = abs(math.log2(hz) - centre) - RANGE_SEMITONES / 12
    return OUTSIDE_PER_OCTAVE * min(max(octaves, 0.0), 1.0) if centre else 0.0


@kernel
def choose_pair(
    partials: Array, ranges: Array, centres: Array, candidates: Array
) -> tuple[int, int]:
    """The lower and the upper candidate with the least joint mismatch; (0, 0) if there is no pair."""
    count = 0
    while candidates[count, HZ]:
        count += 1
    least, best = 1e30, (0, 0)
    for i in range(count):
        lower_hz = float(candidates[i, HZ])
        for j in range(count if _within(lower_hz, ranges[0]) else 0):
            upper_hz = float(candidates[j, HZ])
            if upper_hz > lower_hz and _within(upper_hz, ranges[1]):
                error = total_error(partials, lower_hz, upper_hz, PAIR)
                error += _outside(lower_hz, centres[0]) + _outside(upper_hz, centres[1])
                salience = candidates[i, STRENGTH] + candidates[j, STRENGTH]
                error -= SALIENCE_SHARE * salience / (candidates[0, STRENGTH] + 1e-30)
                if error < least:
                    least, best = error, (i, j)
    return best


@kernel
def _propose(
    magnitudes: Array,
    bin_hz: float,
    ranges: Array,
    given: bool,
    centres: Array,
    share: float,
    out: Array,
) -> None:
    for frame in range(len(magnitudes)):
        found, candidates = out[frame].copy(), out[frame]
        candidates[0, HZ] = 0
        peaks = find_peaks(magnitudes[frame], bin_hz, 2.0, WEAKEST_PEAK, MEASURED)
        if not len(peaks):
            continue
        for row in range(len(found)):
            hz = float(found[row, HZ])
            if hz == 0:
                break
            if hz < ranges[:, 0].min() or _within(hz, ranges[0]) or _within(hz, ranges[1]):
                offer(candidates, hz, float(found[row, STRENGTH]), False)
        partials = measured_partials(peaks)
        if given:
            for hz in search_ranges(partials, ranges):
                offer(candidates, hz, SWEPT_STRENGTH * found[0, STRENGTH], False)
        pair = choose_pair(partials, ranges, centres, candidates)
        for voice in range(2):
            candidates[pair[voice], CHOSEN] = 1
            if pair[0] != pair[1]:
                step = math.log2(float(candidates[pair[voice], HZ])) - centres[voice]
                centres[voice] += share * step if centres[voice] else step


def _ranges(settings: Settings) -> Ranges | None:
    if (given := settings.extras.get("ranges")) is None:
        return None
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
        raise SettingError(f'ranges must be two, such as ("cello", "C4-C7"), not {given!r}.')
    lowest, highest = METHODS["duet"].limits_hz
    lower, upper = sorted(map(parse_range, given), key=math.prod)
    if min(lower[0], upper[0]) < lowest or max(lower[1], upper[1]) > highest:
        raise SettingError(f"The ranges must lie between {lowest:g} and {highest:g} Hz.")
    if max(lower[1], upper[1]) < 1.26 * min(lower[0], upper[0]):
        raise SettingError("The ranges are too narrow. Together they must span a major third.")
    return lower, upper


class Estimator(SpectralMethod):
    thresholds = (0.7, 0.25)  # a line should not break while its player holds the note

    def __init__(self, settings: Settings) -> None:
        ranges = _ranges(settings)
        if ranges:  # they take the place of fmin and fmax
            settings = replace(settings, fmin=min(np.ravel(ranges)), fmax=max(np.ravel(ranges)))
        super().__init__(settings)
        self.trial_pitches = Iterative(
            salience_for(settings, self.spectrum), settings.frame_ms, settings.polyphony or 0
        )
        self._given = ranges is not None
        self._ranges = np.array(ranges or [(settings.fmin, settings.fmax)] * 2, float)
        self._centres = np.zeros(2)  # of the learnt ranges; 0 until a pair has been heard
        self._share = -math.expm1(-settings.hop_ms / 1000 / RANGE_MEMORY_S)
        self._voices = Voices(ranges, settings.hop_ms / 1000)

    def propose(self, count: int) -> None:
        self.trial_pitches.run(self.spectrum.magnitudes, count, self.candidates.pointer)
        _propose(
            self.spectrum.magnitudes.array[:count], self.spectrum.bin_hz, self._ranges, self._given,
            self._centres, self._share, self.candidates.array,
        )  # fmt: skip

    def analyze(self, count: int) -> list[Pitches]:
        both = self.settings.polyphony == 2
        return [self._voices.assign(pitches, both) for pitches in super().analyze(count)]

    def reset(self) -> None:
        super().reset()
        self._centres[:] = 0
        self._voices.reset()
