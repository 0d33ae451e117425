"""Whether a string was played: a small network weighs cues from each of its partials.

One layer reads every partial alike, and the next their mean (Zaheer et al. 2017, "Deep Sets") with
the first two partials apart. `scripts/fit CORPUS strum` fits the weights.
"""

import functools
import math
from pathlib import Path

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ
from .overlap import EXPECTED, HEIGHT, LAW_HZ, PEAK, SCATTER_HZ, rival, under_higher

WEIGHTS = Path(__file__).parents[1] / "data" / "strum.npz"
LAYERS = ("each", "together", "out")  # the last row of each is its bias
WEIGHED = 14  # partials
(
    NUMBER, PITCH, STIFFNESS, STRENGTH, UNDER_HIGHER, FOUND, LEVEL, BALANCE, CLEARNESS, MISS, WIDTH,
    OWN, RIVALLED, SAME_PEAK, GAP, RIVAL_SCATTER, RIVAL_NUMBER, OVER_EXPECTED, OVER_RIVAL, BELOW,
    FEATURES,
) = range(21)  # fmt: skip
Weights = tuple[Array, Array, Array]


@functools.cache
def load_weights() -> Weights:
    with np.load(WEIGHTS) as stored:
        each, together, out = (stored[name] for name in LAYERS)
    return each, together, out


@kernel
def _log(ratio: float, least: float, most: float) -> float:
    return math.log(min(max(ratio, least), most))


@kernel
def describe(
    magnitudes: Array,
    bin_hz: float,
    peaks: Array,
    own: Array,
    trace: Array,
    s: float,
    lower: Array,
    higher_hz: Array,
    features: Array,
) -> None:
    """Fill (WEIGHED, CUES) for a traced string, given the lower ones' traces and higher targets."""
    highest, loudest = peaks[:, AMPLITUDE].max(), trace[:, HEIGHT].max()
    pitch, stiffness = math.log(trace[1, LAW_HZ] / 200), _log(s / 0.05, 0.1, 20.0)
    strength = _log(loudest / highest, 1e-3, 1.0)
    stranger = 0.0  # an unexplained peak further down suggests hum, or some other note
    for i in range(len(peaks)):
        if peaks[i, HZ] < 0.9 * trace[1, LAW_HZ]:
            stranger = max(stranger, own[i])
    below = _log(stranger / loudest, 0.03, 10.0)
    for m in range(1, WEIGHED + 1):
        feature, hz, peak = features[m - 1], trace[m, LAW_HZ], int(trace[m, PEAK])
        feature[NUMBER], feature[PITCH] = math.log(m / 4), pitch
        feature[STIFFNESS], feature[STRENGTH] = stiffness, strength
        feature[UNDER_HIGHER], feature[BELOW] = under_higher(hz, higher_hz), below
        if peak < 0:
            continue
        peak_hz, height = peaks[peak, HZ], peaks[peak, AMPLITUDE]
        k = min(int(peak_hz / bin_hz + 0.5), len(magnitudes) - 4)
        feature[FOUND], feature[OWN] = 1, own[peak] / height
        feature[LEVEL] = _log(100 * height / highest, 0.01, 100.0)
        feature[BALANCE] = _log(30 * height / loudest, 0.01, 30.0)
        feature[CLEARNESS] = _log(height / peaks[peak, FLOOR], 1.0, 300.0)
        feature[MISS] = _log(abs(peak_hz - hz), 0.03, 10.0)
        feature[WIDTH] = _log((magnitudes[k - 3] + magnitudes[k + 3]) / height, 0.2, 3.0)
        if len(lower):
            string, number = rival(lower, peak_hz)
            row = lower[string, number]
            feature[RIVALLED], feature[SAME_PEAK] = 1, row[PEAK] == peak
            feature[GAP] = _log(abs(peak_hz - row[LAW_HZ]) / 20, 0.002, 1.0)
            feature[RIVAL_SCATTER] = _log(row[SCATTER_HZ], 0.03, 10.0)
            feature[RIVAL_NUMBER] = math.log(number / 10)
            feature[OVER_EXPECTED] = _log(height / (row[EXPECTED] + 1e-12), 0.03, 30.0)
            feature[OVER_RIVAL] = _log(height / (row[HEIGHT] + 1e-12), 0.03, 30.0)


@kernel
def _layer(inputs: Array, matrix: Array, outputs: Array) -> None:
    for j in range(len(outputs)):
        outputs[j] = matrix[-1, j]
    for i in range(len(inputs)):
        value = inputs[i]
        if value != 0:
            for j in range(len(outputs)):
                outputs[j] += value * matrix[i, j]


@kernel
def chance(features: Array, weights: Weights) -> float:
    """How likely it is that the string was played, and reads true."""
    each, together, out = weights
    width = each.shape[1]
    one, pooled = np.empty(width, np.float32), np.zeros(3 * width, np.float32)
    for i in range(WEIGHED):
        _layer(features[i], each, one)
        for j in range(width):
            pooled[j] += max(one[j], 0.0) / WEIGHED
            if i < 2:
                pooled[(i + 1) * width + j] = max(one[j], 0.0)
    hidden, logit = np.empty(together.shape[1], np.float32), out[-1, 0]
    _layer(pooled, together, hidden)
    for j in range(len(hidden)):
        logit += max(hidden[j], 0.0) * out[j, 0]
    return 1 / (1 + math.exp(-logit))
