"""Bass styles: lines down to B0, alone or under chords.

Each public function is a style: it takes a Song and yields the notes of one scene.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from . import SECONDS, compose, guitar
from .song import Song
from .voices import Player, ScoreNote, random_additive_voice

LOWEST_KEY, HIGHEST_KEY = 23, 57  # B0, on a bass with five strings, and A3
MAX_LOWEST_SAMPLE = 33  # a sampled instrument that reaches down to A1 counts as a bass


def _bassist(song: Song) -> Player:
    """Return a fingered, picked or plucked bass, whose amplifier may thin or overdrive it."""
    random = song.random
    basses = [v for v in song.bank.instruments if v.family == "plucked"]
    basses = [v for v in basses if v.pitches.min() < MAX_LOWEST_SAMPLE and v.pitches.max() < 66]
    is_recorded = random.random() < 0.5
    basses = [voice for voice in basses if voice.recorded == is_recorded]
    voice = basses[random.integers(len(basses))]
    if random.random() < 0.35:
        voice = replace(
            random_additive_voice(random, "plucked"),
            slope=random.uniform(0.4, 2.2),
            even_gain=1,
            stiffness=10 ** random.uniform(-4.6, -3.5),
        )
    return Player(
        voice,
        attack_noise_db=random.uniform(-30, 0),
        drive=10 ** random.uniform(-0.5, 0.4) * (random.random() < 0.25),
        low_cut_hz=random.choice([0, 0, 1]) * random.uniform(50, 170),
    )


def line(song: Song) -> Iterator[ScoreNote]:
    """Yield a bass line: driving repeats, a walking line, or long notes."""
    random, player, time_s = song.random, _bassist(song), song.origin_s
    centre = random.triangular(LOWEST_KEY, 31, 48)
    step_s = 10 ** random.uniform(-0.9, -0.1)
    repeat_chance = random.choice([0, 0.3, 0.6, 0.85])
    duty, part_db = random.choice([0.55, 0.8, 1, 1, 1]), random.normal(2, 3)
    key = song.key(time_s, centre, 0.2)
    while time_s < SECONDS:
        previous, span_s = key, step_s * random.choice([1, 1, 1, 1, 2, 3])
        if random.random() > repeat_chance:
            near = 0.5 * (key + centre) + random.normal(0, 4)
            key = int(np.clip(song.key(time_s, near, 0.4), LOWEST_KEY, HIGHEST_KEY))
        if random.random() > 0.06:  # otherwise a rest
            # A finger or a pick stops the string just before it plays the next note.
            length_s = max(0.07, duty * span_s - random.uniform(0.004, 0.03))
            yield song.note(
                player, key, time_s, length_s, part_db + random.normal(0, 2),
                release_s=random.uniform(0.004, 0.025), start_detune=random.uniform(0, 0.25),
                slurred=0 < abs(key - previous) < 3 and random.random() < 0.1,
                damping_db_s=random.choice([0, 0, 8, 25]),
            )  # fmt: skip
        time_s += span_s * random.uniform(0.95, 1.05)


def under_chords(song: Song) -> Iterator[ScoreNote]:
    """Yield a bass line with strums or a melody above it."""
    yield from line(song)
    yield from song.random.choice([guitar.strums, compose.blocks, compose.solo])(song)
