"""Harmonic sources in a panned mixture: pursuit, EM and detection (Hansen et al., section III).

Everything works on the FFT, as section III-C allows. A residual is (channel, bin), complex, with
its phase taken at the frame's centre, and scaled so that a sinusoid's peak is its amplitude.
"""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import largest_first, lobe
from ..proposals import offer, same_pitch
from .codebook import HARMONICS

F0, PAN, ORDER, GAIN = range(4)  # the columns of a source; F0 is in bins
MAX_SOURCES = 6
WEAKEST_FUNDAMENTAL = 0.01
EM_ROUNDS, EM_TOLERANCE = 10, 1e-3  # the paper's 1e-6 is finer than the FFT's grid
GRID_STEP = 2 ** (1 / 96)
LOBE_ENERGY = 3.0  # of a unit sinusoid, summed over the bins of a Hann window padded twice
NORMAL_95 = 1.6449  # for a false-alarm rate of 0.05 at a given F0; the search raises it
_STEPS = 32
_LOBE = np.array([lobe.py_func(step / _STEPS / 2) for step in range(5 * _STEPS)], np.float32)  # type: ignore[attr-defined]


def steering(pans: Array, channels: int, bins: int, bin_hz: float) -> Array:
    """The diagonals of G (eq. 4) for every bin, as (pan, channel, bin)."""
    gains = np.ones((len(pans), channels, bins), np.complex64)
    if channels == 2:
        late = np.exp(-2j * np.pi * bin_hz * np.outer(pans[:, 1], np.arange(bins)))
        gains[:, 0], gains[:, 1] = np.cos(pans[:, :1]), np.sin(pans[:, :1]) * late
    return gains


@kernel
def _beam(residual: Array, gains: Array, k: int) -> complex:
    """Eq. 19 at one bin, for equal noise in the channels."""
    total = residual[0, k] * gains[0, k].conjugate()
    if len(residual) == 2:
        total += residual[1, k] * gains[1, k].conjugate()
    return complex(total)


@kernel
def beam_heights(residual: Array, gains: Array) -> Array:
    heights = np.empty((len(gains), residual.shape[1]), np.float32)
    for pan in range(len(gains)):
        own = gains[pan]
        for k in range(residual.shape[1]):
            value = _beam(residual, own, k)
            heights[pan, k] = math.sqrt(value.real**2 + value.imag**2)
    return heights


@kernel
def _height(heights: Array, place: float) -> float:
    """On the parabola through three bins; a straight line would peak only on bins."""
    k = int(place + 0.5)
    x, below, above = place - k, heights[k - 1] - heights[k], heights[k + 1] - heights[k]
    return max(0.0, float(heights[k] + 0.5 * x * (above - below + x * (above + below))))


@kernel
def _most_harmonics(f0: float, bins: int) -> int:
    return min(HARMONICS, int((bins - 6) / f0))


@kernel
def fit_source(
    heights: Array, f0: float, book: Array, energy: float, samples: float, dots: Array
) -> tuple[float, int, int, float]:
    """Eq. 31 and 33 for one F0: the cost, the model order, the entry and its scale.

    book[0, l, c] is entry c's amplitude l, and book[1, l, c] one over its energy up to there.
    """
    dots[:] = 0
    best, best_explained = (samples * math.log(energy), 0, 0, 0.0), 0.0
    for harmonic in range(_most_harmonics(f0, len(heights))):
        height, explained = np.float32(_height(heights, (harmonic + 1) * f0)), np.float32(0)
        for c in range(len(dots)):
            dots[c] += height * book[0, harmonic, c]
            explained = max(explained, dots[c] * dots[c] * book[1, harmonic, c])
        if explained > best_explained:
            # Eq. 24: the frequency costs 3/2 ln N, and each complex amplitude ln N.
            penalty = (harmonic + 2.5) * math.log(samples)
            cost = samples * math.log(max(energy - float(explained), 1e-3 * energy)) + penalty
            best_explained = float(explained)
            if cost < best[0] or not best[1]:
                entry = 0
                for c in range(len(dots)):
                    if (
                        dots[c] ** 2 * book[1, harmonic, c]
                        > dots[entry] ** 2 * book[1, harmonic, entry]
                    ):
                        entry = c
                best = (cost, harmonic + 1, entry, float(dots[entry] * book[1, harmonic, entry]))
    return best


@kernel
def _captured(heights: Array, f0: float) -> float:
    """What least squares would explain. No codebook entry explains more."""
    total = 0.0
    for harmonic in range(_most_harmonics(f0, len(heights))):
        total += _height(heights, (harmonic + 1) * f0) ** 2
    return total


@kernel
def _polish(heights: Array, f0: float) -> float:
    """The least-squares F0 within one step of the grid (eq. 22)."""
    step, best = GRID_STEP, _captured(heights, f0)
    for _ in range(3):
        step = math.sqrt(step)
        for trial in (f0 / step, f0 * step):
            captured = _captured(heights, trial)
            if captured > best:
                f0, best = trial, captured
    return f0


@kernel
def _energy(residual: Array) -> float:
    total = 1e-30
    for value in residual.ravel():
        total += value.real**2 + value.imag**2
    return total / LOBE_ENERGY


@kernel
def search(
    residual: Array, gains: Array, grid: Array, book: Array, samples: float, others: Array
) -> tuple[float, int]:
    """Minimise eq. 33 over F0 and the pans, leaving out the F0s of `others`."""
    heights, energy = beam_heights(residual, gains), _energy(residual)
    captured, dots = np.zeros(len(grid) + 1), np.empty(book.shape[2], np.float32)
    best, lowest = (0.0, 0), 1e30
    for pan in range(len(gains)):
        own = heights[pan]
        for i in range(len(grid)):
            captured[i] = _captured(own, grid[i])
        for i in range(len(grid) - 1, -1, -1):
            if not captured[i - 1] < captured[i] >= captured[i + 1]:
                continue
            wanted = samples * math.log(max(energy - captured[i], 1e-3 * energy)) < lowest
            # Not in the paper: with no fundamental at all, it is two other notes' common subharmonic.
            wanted = wanted and _height(own, grid[i]) ** 2 > WEAKEST_FUNDAMENTAL**2 * captured[i]
            for other in others:
                wanted = wanted and not same_pitch(other, grid[i])
            if wanted:
                cost = fit_source(own, grid[i], book, energy, samples, dots)[0]
                if cost < lowest:
                    best, lowest = (grid[i], pan), cost
    return best


@kernel
def render(residual: Array, gains: Array, f0: float, amplitudes: Array, sign: float) -> None:
    """Add a source to the residual, or with `sign` -1 take it out (eq. 23)."""
    for harmonic in range(len(amplitudes)):
        place = (harmonic + 1) * f0
        for k in range(max(0, int(place) - 3), int(place) + 5 if amplitudes[harmonic] else 0):
            value = sign * amplitudes[harmonic] * _LOBE[int(abs(k - place) * _STEPS + 0.5)]
            for channel in range(len(residual)):
                residual[channel, k] += value * gains[channel, k]


@kernel
def extract(
    residual: Array,
    gains: Array,
    f0: float,
    pan: int,
    book: Array,
    samples: float,
    source: Array,
    amplitudes: Array,
) -> None:
    """Refine a source, map its amplitudes to the codebook (eq. 32), and subtract it."""
    heights, energy = beam_heights(residual, gains[pan : pan + 1])[0], _energy(residual)
    f0 = _polish(heights, f0)
    _, order, entry, scale = fit_source(
        heights, f0, book, energy, samples, np.empty(book.shape[2], np.float32)
    )
    amplitudes[:] = 0
    for harmonic in range(order):
        place = (harmonic + 1) * f0
        measured = _beam(residual, gains[pan], int(place + 0.5))
        # Not in the paper: never more than was measured, which would leave a ghost behind.
        size = min(scale * book[0, harmonic, entry], _height(heights, place))
        amplitudes[harmonic] = measured * size / (abs(measured) + 1e-30)
    render(residual, gains[pan], f0, amplitudes, -1.0)
    source[F0], source[PAN], source[ORDER] = f0, pan, order
    source[GAIN] = math.sqrt(np.sum(np.abs(amplitudes) ** 2))


@kernel
def estimate(
    mixture: Array, gains: Array, grid: Array, book: Array, samples: float, wanted: int
) -> Array:
    """Algorithm 1, lines 1 to 9: harmonic matching pursuit, then EM with one source at a time."""
    residual, sources = mixture.copy(), np.zeros((wanted, 4))
    amplitudes = np.zeros((wanted, HARMONICS), np.complex128)
    for m in range(wanted):
        f0, pan = search(residual, gains, grid, book, samples, sources[:m, F0].copy())
        if f0 == 0:
            sources = sources[:m]
            break
        extract(residual, gains, f0, pan, book, samples, sources[m], amplitudes[m])
    cost = _energy(residual)
    for iteration in range(EM_ROUNDS):
        before = sources.copy()
        for m in range(len(sources)):
            f0, pan = sources[m, F0], int(sources[m, PAN])
            render(
                residual, gains[pan], f0, amplitudes[m], 1.0
            )  # eq. 15, with all the error its own
            if iteration == 0:  # later rounds only move it within its peak
                sources[m, F0] = 0
                found = search(residual, gains, grid, book, samples, sources[:, F0].copy())
                f0, pan = found if found[0] else (f0, pan)
            extract(residual, gains, f0, pan, book, samples, sources[m], amplitudes[m])
        previous, cost = cost, _energy(residual)
        if previous - cost < EM_TOLERANCE * _energy(mixture):
            return sources if cost <= previous else before
    return sources


@kernel
def f_threshold(over: float, under: float) -> float:
    """The F distribution's 95th percentile, by Paulson's cube-root approximation."""
    a, b = 2 / (9 * over), 2 / (9 * under)
    square = (1 - b) ** 2 - NORMAL_95**2 * b
    middle, rest = (1 - a) * (1 - b), (1 - a) ** 2 - NORMAL_95**2 * a
    return float(((middle + math.sqrt(middle**2 - square * rest)) / square) ** 3)


@kernel
def detect(mixture: Array, gains: Array, sources: Array, samples: float) -> Array:
    """The GLRT of eq. 36 to 43, the strongest source first: whether each one is present."""
    residual, present = mixture.copy(), np.zeros(len(sources), np.bool_)
    whole = _energy(
        mixture
    )  # the noise is taken as a hundredth of it at least, as no model is exact
    for m in largest_first(sources[:, GAIN], len(sources)):
        f0, pan, order = sources[m, F0], int(sources[m, PAN]), max(1, int(sources[m, ORDER]))
        amplitudes, before = np.zeros(order, np.complex128), _energy(residual)
        for harmonic in range(min(order, _most_harmonics(f0, residual.shape[1]))):
            place = (harmonic + 1) * f0
            k = int(place + 0.5)
            amplitudes[harmonic] = (
                _beam(residual, gains[pan], k) / _LOBE[int(abs(k - place) * _STEPS + 0.5)]
            )
        render(residual, gains[pan], f0, amplitudes, -1.0)
        after = _energy(residual)
        statistic = (samples - order) / order * (before - after) / max(after, 1e-2 * whole)
        present[m] = statistic > f_threshold(float(order), samples - order)
    return present


@kernel
def propose(
    mixture: Array,
    gains: Array,
    angles: Array,
    grid: Array,
    book: Array,
    bin_hz: float,
    polyphony: int,
    out: Array,
) -> None:
    out[0, 0] = 0
    samples = mixture.size / LOBE_ENERGY  # independent complex values in the band
    sources = estimate(mixture, gains, grid, book, samples, max(MAX_SOURCES, polyphony + 2))
    present = detect(mixture, gains, sources, samples)
    for rank, m in enumerate(largest_first(sources[:, GAIN], len(sources))):
        chosen = rank < polyphony if polyphony else present[m]
        offer(out, sources[m, F0] * bin_hz, sources[m, GAIN], chosen, angles[int(sources[m, PAN])])
