"""Two ways to estimate each partial's frequency from the history, each with its own error.

Whatever disturbs a partial shakes its phase and its log amplitude alike, while vibrato and a
turning peg move only the phase. So the roughness of the amplitude tells how far to trust the phase.

Each function reads the `span` frames of the history (see `history.py`) that end at frame `newest`.
"""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from .history import FREQUENCY, IMAGINARY, IS_PEAK, LOG_MAGNITUDE, MAGNITUDE, NOISE, PARTIALS, REAL

# The columns of the estimates, which have a row for each partial. The levels are amplitudes: over
# the whole span, and at its end.
MEAN_HZ, ERROR_HZ, LEVEL, END_LEVEL = range(4)
LOST_HZ = 1e4  # the error of a partial that is not there
MIN_LEVEL_RATIO = 0.01  # a partial under this fraction of the loudest is pulled by its side lobes
BLOCKS = 8  # the narrow-band estimate divides the span into this many blocks
MIN_NARROW_SPAN = BLOCKS + 4  # in frames
MAX_TONE_SCATTER = 0.55  # in radians; a band whose blocks scatter more holds no steady tone


@kernel
def _curvature_basis(count: int) -> Array:
    """Return the discrete orthonormal polynomials of degrees 2 to 4 on `count` points, as rows."""
    rows = np.zeros((5, count))
    for degree in range(min(5, count - 1)):
        norm = 0.0
        for at in range(count):
            x = at - (count - 1) / 2
            value = x * rows[degree - 1, at] if degree else 1.0
            if degree > 1:  # the three-term recurrence
                n = degree - 1.0
                factor = math.sqrt(n * n * (count * count - n * n) / (4 * (4 * n * n - 1)))
                value -= factor * rows[degree - 2, at]
            rows[degree, at] = value
            norm += value * value
        for at in range(count):
            rows[degree, at] /= math.sqrt(norm)
    return rows[2:]


@kernel
def peak_estimates(history: Array, newest: int, span: int, hop_s: float, window_s: float) -> Array:
    """Average each partial's peak. This works however the pitch moves, but needs clear peaks.

    Parabolic weights on the phase advances are the same as a line fitted to the phase (Kay 1989).
    """
    means, curvatures = np.zeros((PARTIALS, IS_PEAK + 1)), np.zeros((PARTIALS, 3))
    basis, total_weight = _curvature_basis(span + 1), span * (span + 1) * (span + 2) / 6
    at = newest % len(history)
    for back in range(span + 1):
        weight = (back + 1.0) * (span - back) / total_weight
        for i in range(PARTIALS):
            means[i, FREQUENCY] += weight * history[at, i, FREQUENCY]
            means[i, MAGNITUDE] += weight * history[at, i, MAGNITUDE]
            means[i, NOISE] += weight * history[at, i, NOISE]
            means[i, IS_PEAK] += weight * history[at, i, IS_PEAK]
            for degree in range(3):
                curvatures[i, degree] += basis[degree, back] * history[at, i, LOG_MAGNITUDE]
        at = at - 1 if at else len(history) - 1
    # The mean of IS_PEAK is the weighted fraction of the frames in which the partial had a peak.
    loudest = 0.0
    for i in range(PARTIALS):
        if means[i, IS_PEAK] > 0.5:
            loudest = max(loudest, means[i, MAGNITUDE])
    estimates, length_s = np.zeros((PARTIALS, 4)), span * hop_s + window_s
    for i in range(PARTIALS):
        level, floor = means[i, MAGNITUDE], means[i, NOISE]
        estimates[i, MEAN_HZ] = means[i, FREQUENCY]
        estimates[i, ERROR_HZ], estimates[i, LEVEL] = LOST_HZ, level
        # A usable partial has a peak in 70% of the frames, and lies 12 dB above the noise floor.
        if means[i, IS_PEAK] > 0.7 and level > max(4 * floor, MIN_LEVEL_RATIO * loudest):
            noise_hz = 0.8 * (floor + 1e-3 * loudest) / level * math.sqrt(window_s / length_s**3)
            # The roughness is the part of the log amplitude that a straight line does not explain.
            roughness = (curvatures[i, 0] ** 2 + curvatures[i, 1] ** 2 + curvatures[i, 2] ** 2) / 3
            roughness_hz = math.sqrt(2 * roughness / total_weight) / (2 * math.pi * hop_s)
            estimates[i, ERROR_HZ] = math.hypot(noise_hz, roughness_hz)
    return estimates


@kernel
def flutter_hz(
    history: Array, newest: int, span: int, lag: int, hop_s: float, partial: int
) -> float:
    """Return how far disturbances swing a partial's frequency, when measured over `lag` frames."""
    total = squares = 0.0
    for back in range(span - lag):
        late, early = (newest - back) % len(history), (newest - back - lag) % len(history)
        change = history[late, partial, LOG_MAGNITUDE] - history[early, partial, LOG_MAGNITUDE]
        total, squares = total + change, squares + change**2
    count = max(span - lag, 1)
    return math.sqrt(max(squares / count - (total / count) ** 2, 0.0)) / (2 * math.pi * lag * hop_s)


@kernel
def _demodulate(phasors: Array, newest: int, span: int, angle: float, blocks: Array) -> None:
    """Remove a rotation of `angle` a frame from one partial's history, and sum it into `blocks`.

    The blocks are cross-faded, and run backwards in time. The first and the last are half blocks.
    """
    step, rotation = complex(math.cos(angle), math.sin(angle)), 1 + 0j
    at, stride = newest % len(phasors), span / (BLOCKS + 1)
    blocks[:] = 0
    for back in range(span):
        value = complex(phasors[at, REAL], phasors[at, IMAGINARY]) * rotation
        place = (back + 0.5) / stride
        block, fade = int(place), place % 1
        fade *= fade * (3 - 2 * fade)  # smoothstep
        blocks[block] += (1 - fade) * value
        blocks[block + 1] += fade * value
        rotation *= step
        at = at - 1 if at else len(phasors) - 1


@kernel
def narrow_band_estimates(
    history: Array, newest: int, span: int, hop_s: float, partials_hz: Array
) -> Array:
    """Measure each partial in a narrow band around its known frequency in `partials_hz`.

    This works deep in noise, but only for a steady pitch. Lines are fitted to the phases and the
    log amplitudes of the blocks. The phase's slope corrects the frequency, and the scatter about
    both lines gives the error.
    """
    estimates, blocks = np.zeros((PARTIALS, 4)), np.empty(BLOCKS + 2, np.complex128)
    stride = span / (BLOCKS + 1)
    hz_per_radian = 1 / (2 * math.pi * stride * hop_s)
    sum_xx = BLOCKS * (BLOCKS**2 - 1) / 12
    for i in range(PARTIALS):
        _demodulate(history[:, i], newest, span, 2 * math.pi * partials_hz[i] * hop_s, blocks)
        # The real parts are sums for the log amplitude, and the imaginary parts for the phase.
        sum_y = sum_xy = 0j
        phase = sum_yy = 0.0
        for block in range(1, BLOCKS + 1):
            advance = blocks[block] * blocks[max(block - 1, 1)].conjugate()
            phase += math.atan2(advance.imag, advance.real)
            y = complex(math.log(abs(blocks[block]) / stride + 1e-12), phase)
            sum_y += y
            sum_xy += (block - (BLOCKS + 1) / 2) * y
            sum_yy += y.real**2 + y.imag**2
        misfit = sum_yy - abs(sum_y) ** 2 / BLOCKS - abs(sum_xy) ** 2 / sum_xx
        # The two lines have 2 * BLOCKS points and four parameters between them.
        scatter = math.sqrt(max(misfit, 0.0) / (2 * BLOCKS - 4))
        slope = sum_xy.imag / sum_xx
        is_tone = scatter < MAX_TONE_SCATTER and abs(slope) < 1  # the slope is in radians a block
        # This is 1.5 times the standard error of the slope.
        error_hz = 1.5 * scatter / math.sqrt(sum_xx) * hz_per_radian
        estimates[i, MEAN_HZ] = partials_hz[i] - slope * hz_per_radian
        estimates[i, ERROR_HZ] = error_hz if is_tone else LOST_HZ
        estimates[i, LEVEL] = math.exp(sum_y.real / BLOCKS)
        estimates[i, END_LEVEL] = abs(blocks[0] + 0.5 * blocks[1]) / stride
    return estimates
