"""Analyse samples in blocks, as a program with its own audio input would.

Usage: python own_samples.py
"""

import numpy as np

import polypitch

SAMPLE_RATE, BLOCK_SIZE = 48_000, 256

# Synthesize one second of an A major chord, with eight harmonics in each note.
time_s = np.arange(SAMPLE_RATE) / SAMPLE_RATE
samples = sum(
    0.1 / harmonic * np.sin(2 * np.pi * harmonic * hz * time_s)
    for hz in (220.0, 277.2, 329.6)
    for harmonic in range(1, 9)
)

engine, frames = polypitch.Engine(SAMPLE_RATE), []
for start in range(0, len(samples), BLOCK_SIZE):
    frames += engine.process(samples[start : start + BLOCK_SIZE])
frames += engine.flush()

for pitch in frames[len(frames) // 2].pitches:
    print(f"{pitch.hz:.1f} Hz at {pitch.level_db:.0f} dBFS")
