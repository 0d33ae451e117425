"""The parts that a band's players make of a progression. Each function yields one part's notes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..scenes.room import OPEN_STRINGS
from ..scenes.song import Song, nearest_key
from ..scenes.voices import Player, ScoreNote, random_additive_voice
from . import SECONDS
from .piece import ChartChord
from .progression import Progression


def _lowest_key(chord: ChartChord, floor: int) -> int:
    """Return the chord's bass note in the octave that starts at the key `floor`."""
    return floor + (chord.root + chord.bass - floor) % 12


def guitar_voicing(chord: ChartChord, fret: int) -> list[int]:
    """Return the keys of a chord that is fingered near `fret`, with its bass lowest."""
    lowest = _lowest_key(chord, 40 + fret)
    strings = OPEN_STRINGS[OPEN_STRINGS + fret > lowest + 1] + fret
    keys = {nearest_key(chord.classes, string + 1.4) for string in strings}
    missing = set(chord.classes) - {key % 12 for key in (lowest, *keys)}
    keys |= {nearest_key([pitch_class], 60 + fret) for pitch_class in missing}
    return sorted({lowest} | {key for key in keys if key > lowest})


def close_voicing(chord: ChartChord, centre: float) -> list[int]:
    """Return the chord's notes within an octave around the key `centre`."""
    return sorted(nearest_key([pitch_class], centre) for pitch_class in chord.classes)


def _random_rhythm(progression: Progression, density: float) -> np.ndarray:
    """Return which eighth notes of a bar are played. Some rhythms have only offbeats."""
    random, eighths = progression.song.random, np.arange(2 * progression.beats_per_bar)
    if random.random() < 0.15:
        return eighths % 4 == 2 if random.random() < 0.5 else eighths % 2 == 1
    return (random.random(len(eighths)) < density) | (eighths == 0)


def _guitarist(song: Song, drive: float) -> Player:
    return replace(song.player("guitar", 55, beating=0.3), drive=drive)


def strummed(progression: Progression) -> Iterator[ScoreNote]:
    """Yield strums, which may alternate with bass notes as in country music."""
    song, random = progression.song, progression.song.random
    player = _guitarist(song, 10 ** random.uniform(-0.3, 1) * (random.random() < 0.3))
    fret, legato = random.choice([0, 0, 0, 3, 5]), random.choice([0.35, 0.7, 1, 1, 1])
    has_bass_notes, top_only = random.random() < 0.2, random.random() < 0.15
    for eighth, start_s, span_s, chord in progression.strokes(_random_rhythm(progression, 0.65)):
        keys = guitar_voicing(chord, fret)
        if has_bass_notes and eighth % 4 == 0:
            keys = [keys[0] if eighth == 0 else nearest_key([(chord.root + 7) % 12], 45)]
        elif top_only or has_bass_notes or (eighth % 2 and random.random() < 0.6):
            keys = keys[-random.integers(3, 5) :]
        spread_s, stroke_db = random.uniform(0.002, 0.012), random.normal(-2 * (eighth % 2), 2)
        for order, key in enumerate(keys[:: -1 if eighth % 2 else 1]):
            length_s = max(0.06, min(legato * span_s, 0.2 if legato < 0.5 else 3) - 0.02)
            level_db = stroke_db + random.normal(0, 3)
            yield song.note(player, key, start_s + order * spread_s, length_s, level_db)


def power_chords(progression: Progression) -> Iterator[ScoreNote]:
    """Yield overdriven fifths. Palm-muted strokes may play the root alone."""
    song, random = progression.song, progression.song.random
    player = _guitarist(song, 10 ** random.uniform(0, 1.3))
    floor, steps = random.integers(38, 46), (0, 7, 12)[: random.integers(2, 4)]
    muting_chance, density = random.choice([0, 0, 0.5]), random.choice([0.2, 0.6, 1])
    for eighth, start_s, span_s, chord in progression.strokes(_random_rhythm(progression, density)):
        is_muted = eighth > 0 and random.random() < muting_chance
        for step in steps[: random.integers(1, 3)] if is_muted else steps:
            key, length_s = floor + (chord.root - floor) % 12 + step, max(0.06, span_s - 0.02)
            yield song.note(
                player, key, start_s + random.uniform(0, 0.01), length_s, random.normal(0, 2),
                release_s=0.008, damping_db_s=60 * is_muted,
            )  # fmt: skip


def arpeggios(progression: Progression) -> Iterator[ScoreNote]:
    """Yield broken chords, whose notes ring on until the chord changes or for a few notes."""
    song, random = progression.song, progression.song.random
    player = song.player(random.choice(["guitar", "guitar", "piano", "plucked"]), 55)
    fret, ringing_notes = random.choice([0, 0, 3, 7]), random.choice([2, 3, 8, 8])
    rhythm = random.random(2 * progression.beats_per_bar) < 0.9
    rhythm[0] = True
    order = np.arange(8) if random.random() < 0.4 else np.r_[0, random.integers(1, 6, 7)]
    for eighth, start_s, span_s, chord in progression.strokes(rhythm):
        keys = guitar_voicing(chord, fret)
        key = keys[0 if start_s == chord.start_s else order[eighth] % len(keys)]
        length_s = min(ringing_notes * span_s, chord.end_s - start_s + 0.05)
        yield song.note(player, key, start_s, length_s, random.normal(0, 3))


def keyboard(progression: Progression) -> Iterator[ScoreNote]:
    """Yield block chords on a piano, an organ or strings, with or without a left hand."""
    song, random = progression.song, progression.song.random
    family = random.choice(["piano", "piano", "plucked", "held", "held"])
    player, centre = song.player(family, 62, beating=0.3), random.uniform(57, 70)
    density = random.choice([0, 0, 0.3] if family == "held" else [0, 0.3, 0.6, 1])
    legato, left_hand = random.choice([0.5, 1, 1]), random.choice([0, 1, 1, 2])
    for eighth, start_s, span_s, chord in progression.strokes(_random_rhythm(progression, density)):
        lengths_s = dict.fromkeys(close_voicing(chord, centre), max(0.08, legato * span_s - 0.02))
        if eighth == 0 or start_s == chord.start_s:
            bar_s = min(progression.beats_per_bar * progression.beat_s, chord.end_s - start_s)
            lengths_s |= {_lowest_key(chord, 41) - 12 * n: bar_s for n in range(left_hand)}
        for key, length_s in lengths_s.items():
            late_s = random.uniform(0, 0.02)
            yield song.note(player, key, start_s + late_s, length_s, random.normal(0, 3))


def bass_line(progression: Progression, family: str = "plucked") -> Iterator[ScoreNote]:
    """Yield a bass line of roots, of roots and fifths, or with passing notes."""
    song, random = progression.song, progression.song.random
    floor = random.integers(26, 35) if family == "plucked" else random.integers(36, 48)
    player = song.player(family, floor + 2, beating=0)
    eighths = np.arange(2 * progression.beats_per_bar)
    rhythms = (eighths >= 0, eighths % 2 == 0, eighths % 4 == 0, random.random(len(eighths)) < 0.6)
    rhythm = rhythms[random.integers(len(rhythms))] | (eighths == 0)
    alternates, wandering = random.random() < 0.25, random.choice([0, 0.1, 0.3, 0.7])
    legato, key = random.choice([0.6, 0.9, 1]), floor
    for eighth, start_s, span_s, chord in progression.strokes(rhythm):
        previous, key = key, _lowest_key(chord, floor)
        is_last = start_s + span_s > chord.end_s - 0.01
        if start_s > chord.start_s and random.random() < wandering:
            if is_last:  # approach the next chord by a step
                key = _lowest_key(progression.chord_at(chord.end_s), floor)
                key += random.choice([-2, -1, -1, 2])
            else:
                classes = chord.classes if random.random() < 0.7 else progression.scale
                key = nearest_key(classes, 0.5 * (previous + key) + random.normal(2, 3.5))
        elif start_s > chord.start_s and alternates and eighth == 4:
            key = nearest_key([(chord.root + 7) % 12], floor + 5)
        yield song.note(
            player, key, start_s, max(0.07, legato * span_s - 0.02), random.normal(0, 2)
        )


def melody(
    progression: Progression, centre: float, family: str = "held", is_strict: bool = False
) -> Iterator[ScoreNote]:
    """Yield a melody around the key `centre`. Half of the `held` ones are sung, out of tune.

    A strict melody is a voice in part-writing: it moves slowly, mostly among the chord's notes.
    """
    song, random = progression.song, progression.song.random
    player = song.player(family, centre, beating=0)
    is_sung = family == "held" and random.random() < (0.2 if is_strict else 0.55)
    if is_sung and random.random() < 0.6:
        player = Player(random_additive_voice(random, "held"))
    vibrato = (family == "held") * random.choice([0, 0.15, 0.3, 0.5])
    chord_chance = 0.93 if is_strict else random.uniform(0.25, 0.8)
    durations = [0.5, 1, 1, 1, 2] if is_strict else [0.25, 0.5, 0.5, 0.5, 1, 1, 1.5, 2, 4]
    leap, ringing = random.uniform(1.5, 4), 1 if family == "held" else random.choice([1, 1, 1.2])
    beat, key = 0.0, centre
    while (start_s := progression.time_s(beat)) < SECONDS:
        beats = 0.5 if is_strict and beat % 1 else random.choice(durations)
        beat += beats
        if random.random() < (0.02 if is_strict else 0.1):
            beat += random.integers(0, 2 if is_strict else 5)
            continue
        fits = random.random() < chord_chance + 0.1 * (beats - 1)
        classes = progression.chord_at(start_s).classes if fits else progression.scale
        previous, key = key, nearest_key(classes, 0.7 * key + 0.3 * centre + random.normal(0, leap))
        length_s = max(0.06, ringing * beats * progression.beat_s - 0.015)
        note = song.note(
            player, key, start_s + abs(random.normal(0, 0.02)), length_s, random.normal(0, 2.5),
            vibrato=vibrato, slurred=family == "held" and random.random() < 0.5,
        )  # fmt: skip
        if is_sung:
            note.pitch += random.normal(0, 0.2)
            note.start_detune, note.pitch_drift = np.clip(previous - key, -2, 2), 0.02
        yield note
