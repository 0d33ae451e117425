"""Two ways to read a partial's frequency from the trail, each with its own uncertainty.

Whatever disturbs a partial shakes its phase and its log amplitude alike, while vibrato and a
turning peg move the phase alone. So the amplitude's roughness tells how far to trust the phase.
"""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from .history import FREQUENCY, HEIGHT, IMAGINARY, IS_PEAK, LOG_HEIGHT, NOISE, PARTIALS, REAL

MEAN_HZ, ERROR_HZ, LEVEL, RECENT = range(4)  # of an estimate; RECENT is its level at the end
LOST_HZ = 1e4  # the error of a partial that is not there
WEAKEST = 0.01  # of the loudest partial, whose side lobes pull a weaker one
BLOCKS = 8
MIN_FRAMES = BLOCKS + 4


@kernel
def _bends(count: int) -> Array:
    """The discrete orthonormal polynomials of degrees 2 to 4, on this many points."""
    rows = np.zeros((5, count))
    for degree in range(min(5, count - 1)):
        norm = 0.0
        for at in range(count):
            x = at - (count - 1) / 2
            value = x * rows[degree - 1, at] if degree else 1.0
            if degree > 1:
                n = degree - 1.0
                back = math.sqrt(n * n * (count * count - n * n) / (4 * (4 * n * n - 1)))
                value -= back * rows[degree - 2, at]
            rows[degree, at] = value
            norm += value * value
        for at in range(count):
            rows[degree, at] /= math.sqrt(norm)
    return rows[2:]


@kernel
def follow_peaks(trail: Array, newest: int, span: int, hop_s: float, window_s: float) -> Array:
    """The mean over `span` frames, however the pitch moves. It needs partials that stand clear.

    Parabolic weights on the advances are the same as a line fitted to the phase (Kay 1989).
    """
    sums, bends, at = np.zeros((PARTIALS, 7)), _bends(span + 1), newest % len(trail)
    whole = span * (span + 1) * (span + 2) / 6
    for back in range(span + 1):
        taper = (back + 1.0) * (span - back) / whole
        for i in range(PARTIALS):
            sums[i, 0] += taper * trail[at, i, FREQUENCY]
            sums[i, 1] += taper * trail[at, i, HEIGHT]
            sums[i, 2] += taper * trail[at, i, NOISE]
            sums[i, 3] += taper * trail[at, i, IS_PEAK]
            for degree in range(3):
                sums[i, 4 + degree] += bends[degree, back] * trail[at, i, LOG_HEIGHT]
        at = at - 1 if at else len(trail) - 1
    found, loudest, length_s = np.zeros((PARTIALS, 4)), 0.0, span * hop_s + window_s
    for i in range(PARTIALS):
        loudest = max(loudest, sums[i, 1] * (sums[i, 3] > 0.5))
    for i in range(PARTIALS):
        hz, height, floor, presence = sums[i, 0], sums[i, 1], sums[i, 2], sums[i, 3]
        found[i, MEAN_HZ], found[i, ERROR_HZ], found[i, LEVEL] = hz, LOST_HZ, height
        if presence > 0.7 and height > max(4 * floor, WEAKEST * loudest):
            noise_hz = 0.8 * (floor + 1e-3 * loudest) / height * math.sqrt(window_s / length_s**3)
            rough = (sums[i, 4] ** 2 + sums[i, 5] ** 2 + sums[i, 6] ** 2) / 3
            rough_hz = math.sqrt(2 * rough / whole) / (2 * math.pi * hop_s)
            found[i, ERROR_HZ] = math.hypot(noise_hz, rough_hz)
    return found


@kernel
def flutter_hz(
    trail: Array, newest: int, count: int, lag: int, hop_s: float, partial: int
) -> float:
    """How far disturbances swing a partial's frequency over `lag` frames, by its last `count`."""
    total, squares, steps = 0.0, 0.0, max(count - lag, 1)
    for back in range(count - lag):
        late, early = (newest - back) % len(trail), (newest - back - lag) % len(trail)
        change = trail[late, partial, LOG_HEIGHT] - trail[early, partial, LOG_HEIGHT]
        total, squares = total + change, squares + change**2
    return math.sqrt(max(squares / steps - (total / steps) ** 2, 0.0)) / (2 * math.pi * lag * hop_s)


@kernel
def listen_at(trail: Array, newest: int, span: int, hop_s: float, partials_hz: Array) -> Array:
    """Through a narrow band round each known frequency: deep in noise, but only if it is steady.

    The span is summed in overlapping blocks, and a line is fitted to their phases.
    """
    found, blocks = np.zeros((PARTIALS, 4)), np.empty(BLOCKS + 2, np.complex128)
    stride = span / (BLOCKS + 1)
    spread = BLOCKS * (BLOCKS**2 - 1) / 12
    for i in range(PARTIALS):
        angle = 2 * math.pi * partials_hz[i] * hop_s
        step, turn, at = complex(math.cos(angle), math.sin(angle)), 1 + 0j, newest % len(trail)
        blocks[:] = 0
        for back in range(span):
            value = complex(trail[at, i, REAL], trail[at, i, IMAGINARY]) * turn
            place = (back + 0.5) / stride
            block, share = int(place), place % 1
            share *= share * (3 - 2 * share)
            blocks[block] += (1 - share) * value
            blocks[block + 1] += share * value
            turn, at = turn * step, at - 1 if at else len(trail) - 1
        sums, phase = np.zeros((2, 3)), 0.0  # of phase and log amplitude: y, xy and yy
        for block in range(1, BLOCKS + 1):
            advance = blocks[block] * blocks[max(block - 1, 1)].conjugate()
            phase += math.atan2(advance.imag, advance.real)
            for row, y in enumerate((phase, math.log(abs(blocks[block]) / stride + 1e-12))):
                sums[row, 0] += y
                sums[row, 1] += (block - (BLOCKS + 1) / 2) * y
                sums[row, 2] += y * y
        misfit = 0.0
        for row in range(2):
            misfit += sums[row, 2] - sums[row, 0] ** 2 / BLOCKS - sums[row, 1] ** 2 / spread
        scatter = math.sqrt(max(misfit, 0.0) / (2 * BLOCKS - 4))
        per_radian_hz = 1 / (2 * math.pi * stride * hop_s)
        slope = sums[0, 1] / spread
        found[i, MEAN_HZ] = partials_hz[i] - slope * per_radian_hz
        is_tone = scatter < 0.55 and abs(slope) < 1
        error_hz = 1.5 * scatter / math.sqrt(spread) * per_radian_hz
        found[i, ERROR_HZ] = error_hz if is_tone else LOST_HZ
        found[i, LEVEL] = math.exp(sums[1, 0] / BLOCKS)
        found[i, RECENT] = abs(blocks[0] + 0.5 * blocks[1]) / stride
    return found
