"""Two voices by joint two-way mismatch (Maher and Beauchamp 1994, section II.B).

The paper needs two ranges and always reports two pitches. Here Algorithm 1 supplies trial pitches
too, so that no ranges are needed, and the judge decides whether none, one or both sound.
"""

import math
from dataclasses import replace

import numpy as np

from polypitch_native.judge import CHOSEN, HZ, STRENGTH

from ..dsp.jit import Array, kernel
from ..dsp.peaks import find_peaks
from ..errors import SettingError
from ..music.instruments import parse_range
from ..settings import Settings
from . import METHODS, iterative
from .base import Pitches
from .proposals import offer, same_pitch
from .twm import PREDICTED, WEAKEST_PEAK, measured_partials, sweep, total_error
from .voices import Ranges, Voices

MEASURED = 20
SWEPT_STRENGTH = 0.3  # of the best salience, for a pitch that only the sweeps have found


@kernel
def search_ranges(partials: Array, ranges: Array) -> tuple[float, float]:
    """The paper's search: sweep the lower range with the upper voice mid-range, then the upper."""
    lower_hz, upper_hz = 0.0, math.sqrt(ranges[1, 0] * ranges[1, 1])
    for _ in range(2):  # the paper stops after one round, which leaves the lower voice to a guess
        lower_hz = sweep(partials, ranges[0, 0], ranges[0, 1], upper_hz)[0, 0]
        upper_hz = sweep(partials, ranges[1, 0], ranges[1, 1], lower_hz)[0, 0]
    return lower_hz, upper_hz


@kernel
def _within(hz: float, limits: Array) -> bool:
    return bool(limits[0] <= hz <= limits[1])


@kernel
def choose_pair(partials: Array, ranges: Array, candidates: Array) -> None:
    """Mark as chosen the pair of candidates, or the lone one, with the least mismatch."""
    count = 0
    while candidates[count, HZ]:
        candidates[count, CHOSEN], count = 0, count + 1
    least, best = 1e30, (-1, -1)
    for i in range(count):
        lower_hz = float(candidates[i, HZ])
        for j in range(count):
            upper_hz = float(candidates[j, HZ])
            pair = (
                lower_hz < upper_hz
                and _within(lower_hz, ranges[0])
                and _within(upper_hz, ranges[1])
            )
            if i == j or (pair and not same_pitch(lower_hz, upper_hz)):
                error = total_error(partials, lower_hz, upper_hz, PREDICTED)
                if error < least:
                    least, best = error, (i, j)
    if count:
        candidates[best[0], CHOSEN] = candidates[best[1], CHOSEN] = 1


@kernel
def _propose(magnitudes: Array, bin_hz: float, ranges: Array, given: bool, out: Array) -> None:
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
            if _within(hz, ranges[0]) or _within(hz, ranges[1]):
                offer(candidates, hz, float(found[row, STRENGTH]), False)
        partials = measured_partials(peaks)
        if given:
            for hz in search_ranges(partials, ranges):
                offer(candidates, hz, SWEPT_STRENGTH * found[0, STRENGTH], False)
        choose_pair(partials, ranges, candidates)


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


class Estimator(iterative.Estimator):
    thresholds = (0.5, 0.2)  # a line should not break while its player holds the note

    def __init__(self, settings: Settings) -> None:
        ranges = _ranges(settings)
        if ranges:  # they take the place of fmin and fmax
            settings = replace(settings, fmin=min(np.ravel(ranges)), fmax=max(np.ravel(ranges)))
        super().__init__(settings)
        self._given = ranges is not None
        self._ranges = np.array(ranges or [(settings.fmin, settings.fmax)] * 2, float)
        self._voices = Voices(ranges, settings.hop_ms / 1000)

    def propose(self, count: int) -> None:
        super().propose(count)
        magnitudes = self.spectrum.magnitudes.array[:count]
        _propose(magnitudes, self.spectrum.bin_hz, self._ranges, self._given, self.candidates.array)

    def analyze(self, count: int) -> list[Pitches]:
        both = self.settings.polyphony == 2
        return [self._voices.assign(pitches, both) for pitches in super().analyze(count)]

    def reset(self) -> None:
        super().reset()
        self._voices.reset()
