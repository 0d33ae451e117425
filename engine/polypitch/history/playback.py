"""Synthesises the detected notes, so that the user can compare them with the file by ear."""

import numpy as np

from polypitch_native.binding import Floats

from .history import History

# Odd harmonics alone give a hollow tone, which stands apart from most instruments.
HARMONIC_AMPLITUDES = {1: 1.0, 3: 0.3, 5: 0.12}
FADE_S = 0.008
MIN_LEVEL_DB, MAX_LEVEL_DB = -42.0, -18.0


def render_notes(history: History, start_s: float, count: int, rate: float) -> Floats:
    """Return `count` samples from the time `start_s`, at the sample rate `rate`.

    Each note has a constant pitch and level, so any block can be rendered without the others.
    """
    times_s, sound = start_s + np.arange(count) / rate, np.zeros(count)
    for note in history.notes_between(start_s, start_s + count / rate):
        age_s = times_s - note["start"]
        envelope = np.clip(np.minimum(age_s, note["end"] - times_s) / FADE_S, 0, 1)
        # Play the fundamental 3 dB below the note's peak level, within the limits above.
        gain = 10 ** (min(max(note["level_db"] - 3, MIN_LEVEL_DB), MAX_LEVEL_DB) / 20)
        for harmonic, amplitude in HARMONIC_AMPLITUDES.items():
            if harmonic * note["hz"] < rate / 2:
                phases = 2 * np.pi * harmonic * note["hz"] * age_s
                sound += gain * amplitude * envelope * np.sin(phases)
    return sound.astype(np.float32)
