"""Synthesized audio with known pitches, and helpers that inspect the resulting frames."""

import numpy as np
import soundfile

from polypitch import NoteTracker, Tuning
from polypitch.dsp.synth import tone
from polypitch.music.names import ascii_name, key_to_hz, parse_key
from polypitch.pipeline import AnalysisConfig, Pipeline, StreamFormat

RATE = 44_100
TRIAD = {"C4", "E4", "G4"}


def hz(name, cents=0.0):
    """Return the frequency of a note such as "A4", detuned by `cents`."""
    return key_to_hz(parse_key(name) + cents / 100)


def cents(found_hz, true_hz):
    return 1200 * np.log2(np.asarray(found_hz) / true_hz)


def chord(notes, seconds=1.0, rate=RATE, gain=0.1):
    """Return the sum of a harmonic tone for each note in a string such as "C4 E4 G4"."""
    return sum(gain * tone(hz(name), seconds, rate) for name in notes.split())


def silence(seconds, rate=RATE):
    return np.zeros(round(seconds * rate), np.float32)


def noise(seconds, level, rate=RATE, seed=0):
    """Return white noise whose RMS amplitude is `level`."""
    return level * np.random.default_rng(seed).standard_normal(round(seconds * rate), np.float32)


def string(f0_hz, seconds, rate=RATE, amplitudes=None, stiffness=0.0, decay=1.0, seed=0):
    """Return a plucked string whose first partial is exactly `f0_hz`.

    Higher partials decay sooner. `stiffness` is the inharmonicity coefficient B.
    """
    time_s, random = np.arange(round(seconds * rate)) / rate, np.random.default_rng(seed)
    samples = np.zeros(len(time_s))
    for m, amplitude in enumerate(amplitudes or [1 / m for m in range(1, 13)], 1):
        partial_hz = m * f0_hz * np.sqrt((1 + stiffness * m**2) / (1 + stiffness))
        if partial_hz < 0.45 * rate:  # safely below the Nyquist frequency
            wave = np.sin(2 * np.pi * (partial_hz * time_s + random.random()))
            samples += amplitude * wave * np.exp(-decay * (0.5 + 0.1 * m) * time_s)
    return (0.1 * samples).astype(np.float32)


def hum(mains_hz, seconds, level, rate=RATE):
    """Return mains hum with five harmonics."""
    return level * tone(mains_hz, seconds, rate, (1, 0.5, 0.6, 0.2, 0.2))


def frame_at(frames, time_s):
    return min(frames, key=lambda frame: abs(frame.time - time_s))


def name_of(found_hz):
    return ascii_name(Tuning().read(found_hz).name)


def names(frame):
    return {name_of(pitch.hz) for pitch in frame.pitches}


def track(frames):
    """Return the notes that a NoteTracker finds in `frames`, in order of their start."""
    tracker = NoteTracker()
    notes = [note for frame in frames for note in tracker.process(frame)] + tracker.flush()
    return sorted(notes, key=lambda note: note.start)


def save(path, samples, rate=RATE, **options):
    soundfile.write(path, samples, rate, **options)
    return path


def results(samples, rate=RATE, block=700, chord_style="song", **settings):
    """Run the samples through a pipeline that tracks notes and chords, and return its results."""
    blocks = np.array_split(samples[:, None].astype(np.float32), len(samples) // block)
    config = AnalysisConfig(settings, track_chords=True, chord_style=chord_style)
    return list(Pipeline(StreamFormat("", rate, 1), config).run(blocks))
