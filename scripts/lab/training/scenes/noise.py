"""What a stage's microphone hears besides notes. Each function returns a scene at unit RMS."""

import numpy as np
from scipy import fft

from . import RATE, SAMPLES, SECONDS
from .bank import Bank
from .voices import CONTROL_STEP, colour, replay

HZ = fft.rfftfreq(SAMPLES, 1 / RATE)
TIME_S = np.arange(SAMPLES) / RATE


def _unit(samples: np.ndarray) -> np.ndarray:
    return np.asarray(samples / (np.std(samples) + 1e-9), np.float32)


def _add(scene: np.ndarray, time_s: float, sound: np.ndarray) -> None:
    span = scene[max(0, int(time_s * RATE)) :][: len(sound)]
    span += sound[: len(span)]


def _retuned(sound: np.ndarray, speed: np.ndarray | float) -> np.ndarray:
    steps = SAMPLES // CONTROL_STEP + 1
    return replay(sound, np.ones(steps) * speed, np.ones(steps))


def _noise(random: np.random.Generator) -> np.ndarray:
    shape = colour(random.normal(0, random.uniform(0, 6), 14), HZ)
    shape *= (HZ + 20) ** -random.uniform(0, 1.2)
    white = random.standard_normal(2 * len(HZ), np.float32).view(np.complex64)
    return _unit(fft.irfft(white * shape.astype(np.float32)))


def _swell(random: np.random.Generator) -> np.ndarray:
    swell_db = random.normal(0, random.choice([0, 0, 3, 6]), random.integers(3, 14))
    return np.interp(TIME_S, np.linspace(0, SECONDS, len(swell_db)), 10 ** (swell_db / 20))


def bed(random: np.random.Generator) -> np.ndarray:
    """Steady or surging noise, at times with drips."""
    scene = _noise(random) * _swell(random)
    for at_s in random.uniform(0, SECONDS, random.integers(5, 80) * (random.random() < 0.25)):
        ring = np.sin(2 * np.pi * random.uniform(300, 5000) * TIME_S[:800])
        fade = np.exp(-TIME_S[:800] / random.uniform(0.001, 0.008))
        _add(scene, at_s, random.exponential(2.5) * ring * fade)
    return _unit(scene)


def _drum(random: np.random.Generator, bank: Bank, name: str) -> np.ndarray:
    """A hit from a soundfont, retuned. Its head or its cup may ring on."""
    hits = bank.drums[name]
    hit = _retuned(hits[random.integers(len(hits))], random.uniform(0.72, 1.35))
    time_s = TIME_S[: len(hit)]
    hit *= np.exp(-time_s * random.choice([0, 0, 5, 15]))
    low_hz, high_hz = {"kick": (42, 95), "snare": (150, 330), "tom": (70, 220)}.get(
        name, (300, 900)
    )
    turns = random.uniform(low_hz, high_hz) * time_s
    turns *= 1 + random.uniform(0, 0.15 if high_hz < 400 else 0) * np.exp(-time_s / 0.15)
    strength = random.uniform(0, 0.5 if high_hz < 400 else 0.1) * (random.random() < 0.5)
    for mode in (1, *random.uniform(1.3, 4.5, 4)):
        fade = np.exp(-time_s / random.uniform(0.02, 0.1 if name == "kick" else 0.2))
        hit += strength * random.random() / mode * np.sin(2 * np.pi * mode * turns) * fade
    return hit


def drums(random: np.random.Generator, bank: Bank) -> np.ndarray:
    """A beat with ghost notes and fills."""
    gains = {"kick": 1, "snare": 1, "tom": 0.8, "hat": 0.3, "cymbal": 0.3}
    kit = {
        name: [
            gain * 10 ** random.normal(0, 0.25) * _drum(random, bank, name)
            for _ in range(1 + (name == "tom"))
        ]
        for name, gain in gains.items()
    }
    scene, step_s = np.zeros(SAMPLES, np.float32), random.uniform(0.09, 0.3)
    rides, toms = random.choice(["hat", "hat", "cymbal"]), random.choice([0, 0.05, 0.4])
    for step, time_s in enumerate(np.arange(random.uniform(0, 0.4), SECONDS, step_s)):
        chances = {
            "kick": 0.9 if step % 4 == 0 else 0.15, "snare": 0.9 if step % 4 == 2 else 0.12,
            "tom": toms, "cymbal": 0.03, rides: 0.8,
        }  # fmt: skip
        for name, chance in chances.items():
            if random.random() < chance:
                hit = kit[name][random.integers(len(kit[name]))]
                _add(scene, time_s + random.normal(0, 0.006), hit * random.uniform(0.3, 1))
    return _unit(scene)


def applause(random: np.random.Generator, bank: Bank) -> np.ndarray:
    """A few hands or many, each with a hollow of its own; at times a crowd talks too."""
    scene, time_s = np.zeros(SAMPLES, np.float32), TIME_S[:600]
    for _ in range(int(10 ** random.uniform(0.3, 1.8))):
        ring = np.sin(2 * np.pi * random.uniform(500, 2600) * time_s)
        ring *= np.exp(-time_s / random.uniform(0.001, 0.008))
        slap = random.normal(size=len(time_s)) * np.exp(-time_s / random.uniform(0.001, 0.005))
        clap = random.exponential() * (ring + 0.6 * slap)
        for at_s in np.arange(random.uniform(0, 0.4), SECONDS, random.uniform(0.17, 0.35)):
            _add(scene, at_s + random.normal(0, 0.015), clap * random.uniform(0.5, 1))
    scene = _unit(scene * _swell(random))
    if random.random() < 0.5:
        scene += random.uniform(0.2, 2) * talk(random, bank, random.integers(4, 12))
    return _unit(scene)


def talk(random: np.random.Generator, bank: Bank, talkers: int = 1) -> np.ndarray:
    scene = np.zeros(SAMPLES, np.float32)
    steps = np.linspace(0, 1, SAMPLES // CONTROL_STEP + 1)
    for _ in range(talkers):
        speech = bank.talk[random.integers(len(bank.talk))][random.integers(2 * RATE) :]
        lilt = np.interp(steps, np.linspace(0, 1, 24), random.normal(0, 0.1, 24))
        _add(scene, 0, _retuned(speech, np.exp(lilt + random.normal(0, 0.1))))
    return _unit(scene)


def hum(random: np.random.Generator) -> np.ndarray:
    """A ground loop's hum, or a rectifier's buzz."""
    phase = np.float32(2 * np.pi * random.choice([50, 60]) * random.uniform(0.998, 1.002) * TIME_S)
    slope = random.uniform(0.5, 2)
    lines = (random.random() * np.sin(m * (phase + m)) / m**slope for m in range(1, 13))
    return _unit(sum(lines))
