"""The notes that were found, as sound to hear beside the file."""

import numpy as np

from polypitch_native.binding import Floats

from .history import History

AMPLITUDES = (1.0, 0.0, 0.3, 0.0, 0.12)  # hollow, to stand apart from most instruments
FADE_S = 0.008
LOUDEST_DB, SOFTEST_DB = -18.0, -42.0


def render_notes(history: History, start_s: float, count: int, rate: float) -> Floats:
    """Each note follows its own pitch's centre and level, so any block can be made alone."""
    times_s, sound = start_s + np.arange(count) / rate, np.zeros(count)
    for note in history.notes_between(start_s, start_s + count / rate):
        age_s = times_s - note["start"]
        envelope = np.clip(np.minimum(age_s, note["end"] - times_s) / FADE_S, 0, 1)
        gain = 10 ** (min(max(note["level_db"] - 3, SOFTEST_DB), LOUDEST_DB) / 20)
        for number, amplitude in enumerate(AMPLITUDES, 1):
            if amplitude and number * note["hz"] < rate / 2:
                phases = 2 * np.pi * number * note["hz"] * age_s
                sound += gain * amplitude * envelope * np.sin(phases)
    return sound.astype(np.float32)
