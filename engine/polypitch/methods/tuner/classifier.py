"""Decides whether a string of a strum was played, with a small neural network over its partials.

The first layer is applied to each partial's features. The second takes the mean of the results
(Zaheer et al. 2017, "Deep Sets"), and those of the first two partials separately.
`scripts/fit CORPUS strum` fits the weights.

The bare numbers in `extract_features` scale and clip each feature. The weights were fitted with
them, so changing one means fitting the weights again.
"""

import functools
import math
from pathlib import Path

import numpy as np

from ...dsp.jit import Array, kernel
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ
from .overlap import EXPECTED, MAGNITUDE, MODEL_HZ, PEAK, SCATTER_HZ, is_shared, likeliest_source

WEIGHTS_PATH = Path(__file__).parents[1] / "data" / "strum.npz"
LAYERS = ("each", "together", "out")  # the archive's keys; the last row of each matrix is its bias
INPUT_PARTIALS = 14
# The features of a partial. The first group is always set, as is UNEXPLAINED_BELOW.
NUMBER, PITCH, STIFFNESS, STRENGTH, IS_SHARED = range(5)
# These are set if the partial has a peak.
HAS_PEAK, LEVEL, BALANCE, SNR, MISS, WIDTH, RESIDUAL = range(5, 12)
# These compare that peak with its rival: the partial of a lower string that explains it best.
HAS_RIVAL, SAME_PEAK, GAP, RIVAL_SCATTER, RIVAL_NUMBER, OVER_EXPECTED, OVER_RIVAL = range(12, 19)
UNEXPLAINED_BELOW, FEATURES = 19, 20
Weights = tuple[Array, Array, Array]


@functools.cache
def load_weights() -> Weights:
    with np.load(WEIGHTS_PATH) as stored:
        each, together, out = (stored[name] for name in LAYERS)
    return each, together, out


@kernel
def _clipped_log(value: float, low: float, high: float) -> float:
    """Return the logarithm of `value` limited to [low, high], which bounds each feature."""
    return math.log(min(max(value, low), high))


@kernel
def extract_features(
    magnitudes: Array,
    bin_hz: float,
    peaks: Array,
    residuals: Array,
    trace: Array,
    stiffness: float,
    lower_traces: Array,
    higher_hz: Array,
    features: Array,
) -> None:
    """Fill the zeroed array `features[partial, feature]` for the string that `trace` describes.

    `higher_hz` holds the target pitches of the higher strings. See `overlap.py` for the rest.
    """
    highest_peak, loudest_partial = peaks[:, AMPLITUDE].max(), trace[:, MAGNITUDE].max()
    unexplained = 0.0  # an unexplained peak below the string suggests hum, or some other note
    for i in range(len(peaks)):
        if peaks[i, HZ] < 0.9 * trace[1, MODEL_HZ]:
            unexplained = max(unexplained, residuals[i])
    features[:, PITCH] = math.log(trace[1, MODEL_HZ] / 200)
    features[:, STIFFNESS] = _clipped_log(stiffness / 0.05, 0.1, 20.0)
    features[:, STRENGTH] = _clipped_log(loudest_partial / highest_peak, 1e-3, 1.0)
    features[:, UNEXPLAINED_BELOW] = _clipped_log(unexplained / loudest_partial, 0.03, 10.0)
    for m in range(1, INPUT_PARTIALS + 1):
        row, hz, peak = features[m - 1], trace[m, MODEL_HZ], int(trace[m, PEAK])
        row[NUMBER], row[IS_SHARED] = math.log(m / 4), is_shared(hz, higher_hz)
        if peak < 0:
            continue
        peak_hz, amplitude = peaks[peak, HZ], peaks[peak, AMPLITUDE]
        k = min(int(peak_hz / bin_hz + 0.5), len(magnitudes) - 4)
        row[HAS_PEAK], row[RESIDUAL] = 1, residuals[peak] / amplitude
        row[LEVEL] = _clipped_log(100 * amplitude / highest_peak, 0.01, 100.0)
        row[BALANCE] = _clipped_log(30 * amplitude / loudest_partial, 0.01, 30.0)
        row[SNR] = _clipped_log(amplitude / peaks[peak, FLOOR], 1.0, 300.0)
        row[MISS] = _clipped_log(abs(peak_hz - hz), 0.03, 10.0)
        row[WIDTH] = _clipped_log((magnitudes[k - 3] + magnitudes[k + 3]) / amplitude, 0.2, 3.0)
        if len(lower_traces):
            string, number = likeliest_source(lower_traces, peak_hz)
            rival = lower_traces[string, number]
            row[HAS_RIVAL], row[SAME_PEAK] = 1, rival[PEAK] == peak
            row[GAP] = _clipped_log(abs(peak_hz - rival[MODEL_HZ]) / 20, 0.002, 1.0)
            row[RIVAL_SCATTER] = _clipped_log(rival[SCATTER_HZ], 0.03, 10.0)
            row[RIVAL_NUMBER] = math.log(number / 10)
            row[OVER_EXPECTED] = _clipped_log(amplitude / (rival[EXPECTED] + 1e-12), 0.03, 30.0)
            row[OVER_RIVAL] = _clipped_log(amplitude / (rival[MAGNITUDE] + 1e-12), 0.03, 30.0)


@kernel
def _dense_layer(inputs: Array, matrix: Array, outputs: Array) -> None:
    for j in range(len(outputs)):
        outputs[j] = matrix[-1, j]
    for i in range(len(inputs)):
        value = inputs[i]
        if value != 0:
            for j in range(len(outputs)):
                outputs[j] += value * matrix[i, j]


@kernel
def played_probability(features: Array, weights: Weights) -> float:
    """Return the probability that the string was played, and that its reading is right."""
    each, together, out = weights
    width = each.shape[1]
    embedding, pooled = np.empty(width, np.float32), np.zeros(3 * width, np.float32)
    for i in range(INPUT_PARTIALS):
        _dense_layer(features[i], each, embedding)
        for j in range(width):
            pooled[j] += max(embedding[j], 0.0) / INPUT_PARTIALS
            if i < 2:
                pooled[(i + 1) * width + j] = max(embedding[j], 0.0)
    hidden, logit = np.empty(together.shape[1], np.float32), out[-1, 0]
    _dense_layer(pooled, together, hidden)
    for j in range(len(hidden)):
        logit += max(hidden[j], 0.0) * out[j, 0]
    return 1 / (1 + math.exp(-logit))
