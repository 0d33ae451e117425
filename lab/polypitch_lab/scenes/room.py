"""What lies between the players and the file: a room, a microphone, noise and drums."""

import numpy as np
from scipy import fft

from . import RATE
from .voices import colour

SIZE = 81_920  # a scene and its reverberation
HZ = fft.rfftfreq(SIZE, 1 / RATE)


def record(random: np.random.Generator, dry: np.ndarray, clean: bool, roomy: bool) -> np.ndarray:
    """Return `dry` as recorded, at about unit RMS. `clean` is a cable from a synthesizer."""
    sound = dry
    if not clean:
        response = colour(random.normal(0, random.uniform(0, 5), 12), HZ)
        response /= np.sqrt(1 + (random.choice([15, 30, 60, 150]) / (HZ + 1)) ** 4)
        spectrum = fft.rfft(dry, SIZE) * response.astype(np.float32)
        if random.random() < (0.9 if roomy else 0.6):
            spectrum *= _room(random, roomy)
        sound = fft.irfft(spectrum)[: len(dry)]
    sound = sound / (np.std(sound) + 1e-9)
    if not clean or not dry.any() or random.random() < 0.4:
        below_db = random.uniform(3, 25) if random.random() < 0.22 else random.uniform(25, 70)
        sound += _bed(random, len(sound)) * 10 ** (-below_db * dry.any() / 20)
    if not clean and random.random() < (0.1 if dry.any() else 0.4):
        sound += _drums(random, len(sound))
    if not clean and dry.any() and random.random() < 0.1:
        phase = 2 * np.pi * random.choice([50, 60]) * np.arange(len(sound)) / RATE
        hum = sum(random.random() * np.sin(m * phase) for m in (1, 2, 3))
        sound += hum * 10 ** (-random.uniform(38, 60) / 20)
    if random.random() < 0.1:  # a low sample rate or a lossy file
        sound = fft.irfft(fft.rfft(sound, SIZE) * (random.uniform(3400, 6000) > HZ))[: len(dry)]
    return sound / np.std(sound)


def _room(random: np.random.Generator, roomy: bool) -> np.ndarray:
    time_s = np.arange(RATE) / RATE
    tail = random.normal(size=RATE) * 10 ** (
        -3 * time_s / random.uniform(0.15, 1.4 if roomy else 1)
    )
    tail[: random.integers(30, 300)] = 0
    tail *= 10 ** (random.uniform(-18, 6 if roomy else 0) / 20) / np.linalg.norm(tail)
    tail[0] = 1
    return fft.rfft(tail.astype(np.float32), SIZE)


def _noise(random: np.random.Generator, length: int) -> np.ndarray:
    shape = colour(random.normal(0, random.uniform(0, 6), 14), HZ) * (HZ + 20) ** -random.uniform(
        0, 1.2
    )
    white = random.standard_normal(2 * len(HZ), np.float32).view(np.complex64)
    noise = fft.irfft(white * shape.astype(np.float32))[:length]
    return noise / np.std(noise)


def _bed(random: np.random.Generator, length: int) -> np.ndarray:
    """Steady or surging noise, at times with drips."""
    swell_db = random.normal(0, random.choice([0, 0, 3, 6]), random.integers(3, 14))
    bed = _noise(random, length)
    bed *= 10 ** (
        np.interp(np.arange(length), np.linspace(0, length, len(swell_db)), swell_db) / 20
    )
    if random.random() < 0.25:
        time_s = np.arange(800) / RATE
        for at in random.integers(length - 800, size=random.integers(5, 80)):
            ring = np.sin(2 * np.pi * random.uniform(300, 5000) * time_s)
            bed[at : at + 800] += (
                random.exponential(2.5) * ring * np.exp(-time_s / random.uniform(0.001, 0.008))
            )
    return bed / np.std(bed)


def _drums(random: np.random.Generator, length: int) -> np.ndarray:
    beat_s = random.uniform(0.2, 0.9)
    since_s = (np.arange(length) / RATE + random.random()) % (2 * beat_s)
    snare = _noise(random, length) * np.exp(-(since_s % beat_s) / random.uniform(0.01, 0.12))
    turns = random.uniform(40, 70) * since_s - 3 * np.exp(-since_s / 0.03)
    kick = np.sin(2 * np.pi * turns) * np.exp(-since_s / random.uniform(0.02, 0.06))
    return random.uniform(0.2, 2) * snare + random.uniform(0, 3) * (random.random() < 0.5) * kick
