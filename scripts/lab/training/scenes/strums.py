"""Open strings, synthesized or retuned from the corpus's `train` notes, and strums of them."""

import csv

import numpy as np
import soundfile as sf
import soxr

from polypitch.methods.tuner.overlap import RATE

SAMPLES = int(2.2 * RATE)
RECORDED = ("nylon-guitar", "steel-guitar", "electric-guitar", "electric-bass")


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def stiff_string(random, f0_hz):
    """A string of random stiffness, pluck, pickup and decay, whose first partial is `f0_hz`."""
    m = np.arange(1, min(70, int(5200 / f0_hz)) + 1)
    if random.random() < 0.06:  # a dull string, or a plain tone
        m = m[: random.integers(1, 13)]
    stiffness = log_uniform(random, *((1.5e-5, 2.5e-4) if f0_hz < 170 else (5e-6, 1.5e-4)))
    stiffness *= random.random() > 0.04
    hz = m * f0_hz * np.sqrt((1 + stiffness * m**2) / (1 + stiffness))
    hz[1:] += log_uniform(random, 0.01, 0.2) * random.normal(size=len(m) - 1)  # the bridge yields
    heights = m ** -random.uniform(0.3, 1.7) / (1 + (hz / log_uniform(random, 800, 8000)) ** 2)
    for share in (0.9, 0.5):  # the pluck's place, and a pickup's
        if random.random() < share:
            heights *= 0.03 + abs(np.sin(np.pi * m * random.uniform(0.05, 0.3)))
    heights *= 10 ** (random.uniform(0, 6) * random.normal(size=len(m)) / 20)
    if random.random() < 0.4:  # a small body or microphone
        heights /= 1 + (random.uniform(60, 170) / hz) ** 3
    decays = log_uniform(random, 0.2, 1.5) + log_uniform(random, 0.2, 2.5) * hz / 1000
    decays *= np.exp(0.3 * random.normal(size=len(m)))
    # The second plane of vibration beats slowly against the first.
    hz = np.r_[hz, hz + log_uniform(random, 0.02, 0.25) * np.sqrt(m) * random.normal(size=len(m))]
    heights = np.r_[heights, heights * random.uniform(0, 0.5) * random.random(len(m)) * (m > 1)]
    t = np.arange(SAMPLES, dtype=np.float32) / RATE
    warped = t + np.float32(log_uniform(random, 5e-6, 8e-4)) * (1 - np.exp(-3 * t))  # starts sharp
    phases = np.outer(np.float32(2 * np.pi * hz), warped)
    phases += np.float32(random.uniform(0, 2 * np.pi, (len(hz), 1)))
    waves = np.sin(phases, out=phases).reshape(2, len(m), -1)
    waves *= np.exp(np.outer(np.float32(-decays), t))
    return np.float32(heights * (hz < 5500)) @ waves.reshape(len(hz), -1)


def training_notes(corpus):
    """Return (samples, rate, Hz of the first partial) for each plucked `train` note."""
    with open(corpus / "notes/index.csv") as index:
        rows = [r for r in csv.DictReader(index) if r["split"] == "train"]
    notes = []
    for row in (row for row in rows if row["instrument"] in RECORDED):
        samples, rate = sf.read(corpus / "notes" / row["file"], dtype="float32")
        held = samples[int(0.3 * rate) : int(1.6 * rate)]
        spectrum = abs(np.fft.rfft(held * np.hanning(len(held)), 2**19))
        low, high = (int(float(row["hz"]) * side * 2**19 / rate) for side in (0.985, 1.015))
        notes.append((samples, rate, (low + np.argmax(spectrum[low:high])) * rate / 2**19))
    return notes


def recorded_string(random, f0_hz, notes):
    """A note from up to four semitones away, resampled to `f0_hz`."""
    near = [note for note in notes if abs(np.log2(note[2] / f0_hz)) < 1 / 3]
    if not near:
        return stiff_string(random, f0_hz)
    samples, rate, own_hz = near[random.integers(len(near))]
    return np.pad(soxr.resample(samples, rate * f0_hz / own_hz, RATE), (0, SAMPLES))[:SAMPLES]


def choose_strings(random, count):
    """Which strings a partial strum plays: any of them, the lowest few, or the highest few."""
    kind, few, strings = random.integers(3), random.integers(1, count + 1), np.arange(count)
    chosen = (random.permutation(strings), strings, strings[::-1])[kind][:few]
    return np.isin(strings, chosen)
