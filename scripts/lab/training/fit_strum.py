"""Fit the network that tells which strings of a strum were played."""

import numpy as np
from scipy.fft import rfft
from scipy.special import expit

from polypitch.dsp.spectrum import hann
from polypitch.methods.tuner import classifier
from polypitch.methods.tuner.overlap import LENGTH, RATE
from polypitch.methods.tuner.strum import measure_strings
from polypitch.music.instruments import STRINGS, parse_strings
from polypitch_native.framer import PASSBAND

from ..evaluation.suites.common import cents, hz, rms
from .scenes import strums

WIDTH, HIDDEN = 32, 32
STRUMS, STEPS = 30_000, 9000
TRUE_CENTS = 7  # a string that reads further off is better left out
TAKES = 40  # of each key, nearly in tune and as many not


def string_bank(random, notes, keys):
    """For each key, (samples, Hz) of strings nearly in tune, then of strings further off."""
    bank = {key: [] for key in keys}
    for key, takes in bank.items():
        for take in range(2 * TAKES):
            spread = 4 if take < TAKES else random.choice([12, 30, 30, 85])
            f0_hz = float(hz(key + random.uniform(-spread, spread) / 100))
            if take % 2:
                samples = strums.recorded_string(random, f0_hz, notes)
            else:
                samples = strums.stiff_string(random, f0_hz)
            takes.append((np.pad(samples / rms(samples[:RATE]), (LENGTH, 0)), f0_hz))
    return bank


def hum(random, mains_hz):
    m, t = np.arange(1, random.integers(4, 20)), np.arange(LENGTH) / RATE
    heights = random.uniform(0.2, 1, len(m)) / m ** random.uniform(0.3, 1.5)
    return heights @ np.sin(2 * np.pi * (np.outer(m * mains_hz, t) + random.random((len(m), 1))))


def examples(random, bank, count, weights):
    """Cues and labels from one frame of each of `count` strums."""
    tunings = [np.unique(parse_strings(name)) for name in [*STRINGS, *["guitar"] * 12]]
    window, bin_hz = hann(LENGTH) * np.float32(4 / LENGTH), RATE / (2 * LENGTH)
    hiss = random.standard_normal(50 * LENGTH, np.float32)
    beds = [hiss, np.convolve(hiss, 0.98 ** np.arange(200), "same").astype(np.float32)]
    hums = [hum(random, mains_hz) for mains_hz in (50, 60) * 40]
    all_features, labels = [], []
    for _ in range(count):
        keys = tunings[random.integers(len(tunings))]
        played = strums.choose_strings(random, len(keys)) & (random.random() > 0.05)
        start, true_hz = random.integers(int(0.5 * RATE), int(2.1 * RATE)), hz(keys)
        at, takes = random.integers(49 * LENGTH), TAKES * random.integers(1, 3)
        mix = strums.log_uniform(random, 1e-4, 0.05) * beds[random.integers(2)][at : at + LENGTH]
        if random.random() < (0.15 if played.any() else 0.7):
            mix += strums.log_uniform(random, 1e-3, 0.1) * hums[random.integers(len(hums))]
        for string in np.flatnonzero(played):
            samples, true_hz[string] = bank[keys[string]][random.integers(takes)]
            at = start - random.integers(RATE // 8)
            mix += 10 ** (random.uniform(-14, 0) / 20) * samples[at : at + LENGTH]
        if random.random() < 0.08:  # some other note
            key = random.choice([key for key in bank if abs(keys - key).min() > 1])
            mix += 0.5 * bank[key][random.integers(TAKES)][0][start : start + LENGTH]
        magnitudes = abs(rfft(mix * window, 2 * LENGTH)[: int(PASSBAND * RATE / bin_hz)])
        rows, features = measure_strings(magnitudes, bin_hz, hz(keys), weights, played)
        there = rows[:, 0] > 0
        off = abs(cents(rows[there, 0], true_hz[there]))
        all_features.append(features[there])
        labels.append(played[there] & (off < TRUE_CENTS))
    return np.concatenate(all_features), np.concatenate(labels).astype(np.float32)


def gradients(weights, features, labels):
    """Of the mean cross-entropy, for the layers of `classifier.chance`."""
    each, together, out = weights
    flat = features.reshape(-1, classifier.FEATURES)
    one = np.maximum(flat @ each[:-1] + each[-1], 0).reshape(len(features), -1, WIDTH)
    pooled = np.c_[one.mean(1), one[:, 0], one[:, 1]]
    hidden = np.maximum(pooled @ together[:-1] + together[-1], 0)
    by_out = (expit(hidden @ out[:-1] + out[-1]) - labels[:, None]) / len(features)
    by_hidden = by_out @ out[:-1].T * (hidden > 0)
    by_pooled = (by_hidden @ together[:-1].T).reshape(len(features), 3, WIDTH)
    by_one = np.repeat(by_pooled[:, :1] / classifier.WEIGHED, classifier.WEIGHED, axis=1)
    by_one[:, :2] += by_pooled[:, 1:]
    by_one = (by_one * (one > 0)).reshape(-1, WIDTH)
    pairs = ((flat, by_one), (pooled, by_hidden), (hidden, by_out))
    return [np.vstack([inputs.T @ errors, errors.sum(0)]) for inputs, errors in pairs]


def descend(random, weights, features, labels, steps):
    """Adam with weight decay (Loshchilov and Hutter 2019), in place."""
    means, powers = ([np.zeros_like(layer) for layer in weights] for _ in range(2))
    for step in range(steps):
        batch = random.integers(len(features), size=256)
        rate = 0.01 * min(step / 200, 1 - step / steps)
        slopes = gradients(weights, features[batch], labels[batch])
        for layer, mean, power, slope in zip(weights, means, powers, slopes, strict=True):
            mean += 0.1 * (slope - mean)
            power += 0.01 * (slope**2 - power)
            layer -= rate * (mean / (np.sqrt(power) + 1e-7) + 0.03 * layer)


def fit_strum(corpus):
    random = np.random.default_rng(0)
    shapes = ((classifier.FEATURES + 1, WIDTH), (3 * WIDTH + 1, HIDDEN), (HIDDEN + 1, 1))
    weights = tuple(np.float32(random.normal(size=shape) / shape[0] ** 0.5) for shape in shapes)
    keys = sorted({key for name in STRINGS for key in parse_strings(name)})
    bank = string_bank(random, strums.training_notes(corpus), keys)
    descend(random, weights, *examples(random, bank, STRUMS, weights), STEPS)
    np.savez(classifier.WEIGHTS, **dict(zip(classifier.LAYERS, weights, strict=True)))
