"""Styles for a piano with its sustain pedal: real arrangements, arpeggios and rolled chords.

Each public function is a style: it takes a Song and yields the notes of one scene.
"""

from collections.abc import Iterator

import numpy as np

from . import SECONDS
from .bank import MAX_NOTE_S
from .song import Song
from .voices import ScoreNote


def arranged(song: Song) -> Iterator[ScoreNote]:
    """Yield four seconds of a pop song's arrangement on one piano, with its sustain pedal."""
    random = song.random
    rows = song.bank.piano_parts[random.integers(len(song.bank.piano_parts))]
    from_s, stretch = random.choice(rows[:, 0]) - 1e-3, random.uniform(0.6, 1.2)
    rows = rows[(rows[:, 0] > from_s) & (rows[:, 0] < from_s + SECONDS / stretch)]
    player, shift = song.player("piano", 60), random.integers(-9, 8)
    onsets_s: dict[int, float] = {}
    for onset_s, offset_s, key, velocity in rows:
        start_s = song.origin_s + stretch * (onset_s - from_s)
        if start_s - onsets_s.get(key, -1) > 0.075:  # two parts may share a note
            onsets_s[key] = start_s
            length_s = np.clip(stretch * (offset_s - onset_s), 0.06, MAX_NOTE_S)
            level_db = 0.15 * (velocity - 80) + random.normal(0, 2.5)
            yield song.note(player, int(key) + shift, start_s, length_s, level_db)


def pedalled(song: Song) -> Iterator[ScoreNote]:
    """Yield a piano's arpeggios with the pedal down, so that every note rings under the next ones."""
    random, time_s = song.random, song.origin_s
    player, step_s = song.player("piano", 60), random.uniform(0.09, 0.45)
    while time_s < SECONDS:
        chord_s, count, position = time_s, random.integers(4, 11), random.uniform(33, 62)
        end_s, keys = time_s + count * step_s + random.choice([0, 0, 0.8]), set()
        for _ in range(count):
            key = song.key(chord_s, position, 0.1)
            if key not in keys or random.random() < 0.5:
                length_s = min(end_s - time_s + 0.03, MAX_NOTE_S)
                yield song.note(player, key, time_s, length_s, random.normal(0, 4))
            keys.add(key)
            position += random.choice([3, 4, 5, 7, 12, -4, -5])
            time_s += step_s
        time_s = end_s


def rolled_chords(song: Song) -> Iterator[ScoreNote]:
    """Yield a piano's open chords from the bass up, whose octaves and fifths share all partials."""
    random, time_s = song.random, song.origin_s
    player = song.player("piano", 55)
    while time_s < SECONDS:
        bass, third, step_s = (
            random.integers(33, 56),
            random.integers(3, 5),
            random.uniform(0.12, 0.45),
        )
        steps = [
            0,
            *(s for s in (7, 12, 12 + third, 19, 24, 24 + third, 31) if random.random() < 0.8),
        ]
        end_s = time_s + len(steps) * step_s + random.uniform(0, 0.8)
        for step in steps:
            length_s = min(end_s - time_s, MAX_NOTE_S)
            yield song.note(player, bass + step, time_s, length_s, random.normal(0, 2.5))
            time_s += step_s
        time_s = end_s + 0.05
