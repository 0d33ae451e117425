"""Background noise that a microphone picks up on a stage.

Each public function returns one scene's length of audio at unit RMS.
"""

import numpy as np
from scipy import fft

from . import RATE, SAMPLES, SECONDS
from .bank import Bank
from .voices import CONTROL_STEP, equalizer_gains, read_at_speed

HZ = fft.rfftfreq(SAMPLES, 1 / RATE)
TIME_S = np.arange(SAMPLES) / RATE
# The range of each drum's lowest resonance.
RESONANCE_HZ = {
    "kick": (42, 95),
    "snare": (150, 330),
    "tom": (70, 220),
    "hat": (300, 900),
    "cymbal": (300, 900),
}


def _unit_rms(samples: np.ndarray) -> np.ndarray:
    return np.asarray(samples / (np.std(samples) + 1e-9), np.float32)


def _mix_in(scene: np.ndarray, time_s: float, sound: np.ndarray) -> None:
    """Add `sound` to `scene` in place from `time_s` on, dropping what does not fit."""
    span = scene[max(0, int(time_s * RATE)) :][: len(sound)]
    span += sound[: len(span)]


def _retuned(sound: np.ndarray, speed: np.ndarray | float) -> np.ndarray:
    """Return `sound` played at `speed`, a single ratio or one for every CONTROL_STEP samples."""
    steps = SAMPLES // CONTROL_STEP + 1
    return read_at_speed(sound, np.ones(steps) * speed, np.ones(steps))


def _coloured_noise(random: np.random.Generator) -> np.ndarray:
    shape = equalizer_gains(random.normal(0, random.uniform(0, 6), 14), HZ)
    shape *= (HZ + 20) ** -random.uniform(0, 1.2)
    white = random.standard_normal(2 * len(HZ), np.float32).view(np.complex64)
    return _unit_rms(fft.irfft(white * shape.astype(np.float32)))


def _random_envelope(random: np.random.Generator) -> np.ndarray:
    swell_db = random.normal(0, random.choice([0, 0, 3, 6]), random.integers(3, 14))
    return np.interp(TIME_S, np.linspace(0, SECONDS, len(swell_db)), 10 ** (swell_db / 20))


def ambience(random: np.random.Generator) -> np.ndarray:
    """Return steady or surging noise, sometimes with drips."""
    scene = _coloured_noise(random) * _random_envelope(random)
    for at_s in random.uniform(0, SECONDS, random.integers(5, 80) * (random.random() < 0.25)):
        ring = np.sin(2 * np.pi * random.uniform(300, 5000) * TIME_S[:800])
        fade = np.exp(-TIME_S[:800] / random.uniform(0.001, 0.008))
        _mix_in(scene, at_s, random.exponential(2.5) * ring * fade)
    return _unit_rms(scene)


def _drum_hit(random: np.random.Generator, bank: Bank, name: str) -> np.ndarray:
    """Return a retuned hit from a soundfont. Half of the hits get added ringing resonances."""
    hits = bank.drums[name]
    hit = _retuned(hits[random.integers(len(hits))], random.uniform(0.72, 1.35))
    time_s = TIME_S[: len(hit)]
    hit *= np.exp(-time_s * random.choice([0, 0, 5, 15]))
    has_head = name not in ("hat", "cymbal")
    cycles = random.uniform(*RESONANCE_HZ[name]) * time_s
    # A drumhead starts sharp and settles.
    cycles *= 1 + random.uniform(0, 0.15 if has_head else 0) * np.exp(-time_s / 0.15)
    strength = random.uniform(0, 0.5 if has_head else 0.1) * (random.random() < 0.5)
    for mode in (1, *random.uniform(1.3, 4.5, 4)):
        fade = np.exp(-time_s / random.uniform(0.02, 0.1 if name == "kick" else 0.2))
        hit += strength * random.random() / mode * np.sin(2 * np.pi * mode * cycles) * fade
    return hit


def drums(random: np.random.Generator, bank: Bank) -> np.ndarray:
    """Return a drum beat with ghost notes and fills."""
    gains = {"kick": 1, "snare": 1, "tom": 0.8, "hat": 0.3, "cymbal": 0.3}
    kit = {
        name: [
            gain * 10 ** random.normal(0, 0.25) * _drum_hit(random, bank, name)
            for _ in range(2 if name == "tom" else 1)
        ]
        for name, gain in gains.items()
    }
    scene, step_s = np.zeros(SAMPLES, np.float32), random.uniform(0.09, 0.3)
    timekeeper, tom_chance = random.choice(["hat", "hat", "cymbal"]), random.choice([0, 0.05, 0.4])
    for step, time_s in enumerate(np.arange(random.uniform(0, 0.4), SECONDS, step_s)):
        # The kick favours the first of every four steps, and the snare the third.
        chances = {
            "kick": 0.9 if step % 4 == 0 else 0.15, "snare": 0.9 if step % 4 == 2 else 0.12,
            "tom": tom_chance, "cymbal": 0.03, timekeeper: 0.8,
        }  # fmt: skip
        for name, chance in chances.items():
            if random.random() < chance:
                hit = kit[name][random.integers(len(kit[name]))]
                _mix_in(scene, time_s + random.normal(0, 0.006), hit * random.uniform(0.3, 1))
    return _unit_rms(scene)


def applause(random: np.random.Generator, bank: Bank) -> np.ndarray:
    """Return a few or many people clapping, each with a resonance of their own.

    Half of the time, a crowd talks too.
    """
    scene, time_s = np.zeros(SAMPLES, np.float32), TIME_S[:600]
    for _ in range(int(10 ** random.uniform(0.3, 1.8))):  # about 2 to 63 people
        ring = np.sin(2 * np.pi * random.uniform(500, 2600) * time_s)
        ring *= np.exp(-time_s / random.uniform(0.001, 0.008))
        slap = random.normal(size=len(time_s)) * np.exp(-time_s / random.uniform(0.001, 0.005))
        clap = random.exponential() * (ring + 0.6 * slap)
        for at_s in np.arange(random.uniform(0, 0.4), SECONDS, random.uniform(0.17, 0.35)):
            _mix_in(scene, at_s + random.normal(0, 0.015), clap * random.uniform(0.5, 1))
    scene = _unit_rms(scene * _random_envelope(random))
    if random.random() < 0.5:
        scene += random.uniform(0.2, 2) * speech(random, bank, random.integers(4, 12))
    return _unit_rms(scene)


def speech(random: np.random.Generator, bank: Bank, talkers: int = 1) -> np.ndarray:
    """Return `talkers` people speaking at once, each with a randomly varying intonation."""
    scene = np.zeros(SAMPLES, np.float32)
    steps = np.linspace(0, 1, SAMPLES // CONTROL_STEP + 1)
    for _ in range(talkers):
        utterance = bank.speech[random.integers(len(bank.speech))][random.integers(2 * RATE) :]
        intonation = np.interp(steps, np.linspace(0, 1, 24), random.normal(0, 0.1, 24))
        _mix_in(scene, 0, _retuned(utterance, np.exp(intonation + random.normal(0, 0.1))))
    return _unit_rms(scene)


def hum(random: np.random.Generator) -> np.ndarray:
    """Return mains hum, from a ground loop's low tone to a rectifier's buzz."""
    phase = np.float32(2 * np.pi * random.choice([50, 60]) * random.uniform(0.998, 1.002) * TIME_S)
    slope = random.uniform(0.5, 2)
    harmonics = (random.random() * np.sin(m * (phase + m)) / m**slope for m in range(1, 13))
    return _unit_rms(sum(harmonics))
