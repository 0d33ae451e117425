"""Random scores: part-writing, keyboard textures, solos, exercises and unrelated notes.

Each public function is a style: it takes a Song and yields the notes of one scene, which is a
training clip of about four seconds. Pitches, centres and ranges are MIDI keys, and intervals are
semitones. A value that is repeated in a list for `random.choice` is that much more likely.

The family "held" is the instruments that sustain a note: bowed strings, winds and voices.
"""

from collections.abc import Iterator

import numpy as np

from . import SECONDS
from .song import Song
from .voices import Player, ScoreNote, random_additive_voice


def ensemble(song: Song) -> Iterator[ScoreNote]:
    """Yield two to six melodic parts, usually in the ranges of a four-part choir."""
    random = song.random
    # Bass, tenor, alto and soprano, or any four centres. Two further parts may lie anywhere.
    centres = [49, 57, 63, 69] if random.random() < 0.75 else np.sort(random.uniform(33, 92, 4))
    centres = np.r_[centres, random.uniform(36, 88, 2)] + random.normal(0, 2.5)
    count = random.choice([2, 2, 3, 4, 4, 4, 4, 4, 5, 6])
    breath_beat = random.integers(2, 14)
    for part in range(count) if count > 4 else random.permutation(4)[:count]:
        family = random.choice(["held", "plucked", "guitar", "piano"], p=[0.92, 0.03, 0.02, 0.03])
        player = song.player(family, centres[part], beating=0.03)
        yield from song.line(player, centres[part], breath_beat)


def duet(song: Song) -> Iterator[ScoreNote]:
    """Yield two parts, far apart or close, which sometimes move in octaves."""
    random = song.random
    low = random.uniform(38, 68)
    high = min(low + random.choice([5, 7, 9, 12, 16, 21, 26]), 88)
    families = random.choice(["held", "plucked", "guitar", "piano"], 2, p=[0.88, 0.04, 0.04, 0.04])
    lower = song.player(families[0], low, beating=0.03)
    upper = song.player(families[1], high, beating=0.03)
    bass = list(song.line(lower, low, random.integers(2, 14)))
    yield from bass
    if random.random() > 0.15:
        yield from song.line(upper, high, random.integers(2, 14), free=random.random() < 0.3)
        return
    above, part_db = random.choice([12, 12, 24]), random.normal(0, 4)
    for note in bass:
        key = round(note.pitch - song.tuning) + above
        start_s = note.start_s + random.uniform(0, 0.03)
        yield song.note(
            upper, key, start_s, note.length_s, note.level_db + part_db, vibrato=note.vibrato
        )


def solo(song: Song) -> Iterator[ScoreNote]:
    """Yield one ornamented melody."""
    random = song.random
    family = random.choice(["held", "plucked", "guitar", "piano"], p=[0.7, 0.12, 0.08, 0.1])
    centre = random.uniform(45, 80) if random.random() < 0.65 else random.uniform(24, 104)
    yield from song.line(song.player(family, centre), centre, random.integers(1, 6), free=True)


def singer(song: Song) -> Iterator[ScoreNote]:
    """Yield a sung line that glides between pitches of no scale, with vibrato and varied timbre."""
    random = song.random
    centre, time_s = random.uniform(45, 76), song.origin_s
    player = song.player("held", centre, beating=0)
    operatic = random.random() < 0.25
    pitch = centre
    while time_s < SECONDS:
        length_s, previous = random.uniform(0.1, 2 if operatic else 0.9), pitch
        pitch = 0.6 * pitch + 0.4 * centre + random.normal(0, 2.2)
        yield ScoreNote(
            player if random.random() < 0.4 else Player(random_additive_voice(random, "held")),
            pitch, time_s, length_s, random.normal(0, 4), random.uniform(0, 0.6) + 0.6 * operatic,
            start_detune=np.clip(previous - pitch, -3, 3) * (random.random() < 0.8),
            pitch_drift=0.025, slurred=True,
        )  # fmt: skip
        time_s += length_s + 0.01 + random.choice([0, 0, 0.05, 0.12, 0.5])


def keyboard(song: Song) -> Iterator[ScoreNote]:
    """Yield up to three registers of a keyboard, which may accompany one or two melodies."""
    random = song.random
    player = song.player("piano" if random.random() < 0.9 else "plucked", 60)
    pedalled = random.random() < 0.3
    top = 92 if random.random() < 0.9 else 104
    centres = random.uniform(34, 58), random.uniform(52, 70), random.uniform(62, top)
    onsets_s: dict[int, list[float]] = {}
    for centre, register_db in zip(centres, (-3, -5, 0), strict=True):
        if random.random() < 0.15:
            continue
        for key, time_s, length_s in _keyboard_register(song, centre, pedalled):
            # Two registers must not strike the same key at nearly the same time.
            if all(abs(past_s - time_s) > 0.075 for past_s in onsets_s.get(key, ())):
                onsets_s.setdefault(key, []).append(time_s)
                # Above key 80, notes get quieter by 0.25 dB per semitone.
                level_db = register_db + random.normal(0, 3.5) - 0.25 * max(0, key - 80)
                yield song.note(player, key, time_s + random.uniform(0, 0.02), length_s, level_db)
    # One centre from 62 to 78, and one from 45 to 66. None, one or both of them are used.
    melody_centres = random.uniform((62, 45), (78, 66))
    for centre in melody_centres[: random.choice(3, p=[0.66, 0.14, 0.2])]:
        soloist = song.player("held", centre, beating=0)
        yield from song.line(soloist, centre, random.integers(2, 8), free=random.random() < 0.5)


def _keyboard_register(
    song: Song, centre: float, pedalled: bool
) -> Iterator[tuple[int, float, float]]:
    """Yield (key, start in s, length in s) for notes or chords that wander around `centre`."""
    random, time_s = song.random, song.origin_s
    chord_size = random.choice([1, 1, 1, 2, 2, 3])
    legato = random.choice([0.4, 0.7, 1, 1, 1.2])  # a note's length over the time to the next
    step_s = max(song.beat_s * random.choice([0.25, 0.25, 0.5, 1, 2]), 0.08 * chord_size)
    doubles_octave = random.random() < 0.2
    repeat_chance = random.choice([0, 0, 0.2, 0.7])
    position, keys = centre, set()
    while time_s < SECONDS:
        span_s = step_s * random.choice([1, 1, 1, 1, 2, 3])
        length_s = max(0.05, span_s * legato * random.uniform(0.7, 1.2))
        if pedalled:  # the pedal is lifted every two beats
            length_s = max(length_s, -(time_s - song.origin_s + 0.01) % (2 * song.beat_s))
        # A random walk that is pulled back towards the centre.
        position = 0.7 * position + 0.3 * centre + random.normal(0, 3.5)
        if not keys or random.random() > repeat_chance:
            offsets = random.normal(0, 4, chord_size) * (np.arange(chord_size) > 0)
            keys = {song.key(time_s, position + offset, 0.25) for offset in offsets}
            if doubles_octave and min(keys) < 96:
                keys |= {min(keys) + 12}
        if random.random() > 0.08:  # otherwise a rest
            for key in keys:
                yield key, time_s, length_s
        time_s += span_s


def blocks(song: Song) -> Iterator[ScoreNote]:
    """Yield block chords on one instrument, such as an accordion."""
    random, time_s = song.random, song.origin_s
    player = song.player(random.choice(["held", "held", "piano"]), 62, beating=0.5)
    while time_s < SECONDS:
        length_s = random.uniform(0.3, 2.2)
        pitches = random.uniform(45, 68) + np.cumsum(
            random.choice([3, 4, 4, 5], random.integers(3, 6))
        )
        for key in {song.key(time_s, pitch, 0) for pitch in pitches}:
            yield song.note(
                player, key, time_s + random.uniform(0, 0.03), length_s, random.normal(0, 3)
            )
        time_s += length_s + random.choice([0.03, 0.1, 0.3])


def single(song: Song) -> Iterator[ScoreNote]:
    """Yield long notes one at a time, from below the piano's range to its top."""
    random, time_s = song.random, song.origin_s
    while time_s < SECONDS - 0.5:
        family = random.choice(["held", "piano", "piano", "guitar", "plucked"])
        lowest, highest = {"piano": (21, 108), "guitar": (38, 84)}.get(family, (16, 98))
        key, length_s = random.integers(lowest, highest + 1), random.uniform(0.6, 3.5)
        # Favour short notes in the piano's top octave.
        if family == "piano" and random.random() < 0.55:
            key, length_s = random.integers(97, 109), random.uniform(0.4, 1.2)
        vibrato = (family == "held") * random.choice([0, 0.15, 0.4])
        yield song.note(song.player(family, key, 0.3), key, time_s, length_s, 0, vibrato=vibrato)
        time_s += length_s + random.uniform(0.1, 0.5)


def exercise(song: Song, plain: bool = False) -> Iterator[ScoreNote]:
    """Yield repeated notes, trills and scales, at up to thirteen notes a second."""
    random, time_s = song.random, song.origin_s
    family = random.choice(["held", "held", "guitar", "piano"])
    key = int(random.triangular(30, 64, 94))
    player = (
        Player(random_additive_voice(random, family, plain=True))
        if plain
        else song.player(family, key)
    )
    while time_s < SECONDS:
        # Notes are 76 to 400 ms apart.
        step_s, direction = 10 ** random.uniform(-1.12, -0.4), random.choice([-1, 1])
        count = random.integers(4, 14)
        repeats = np.zeros(count, int)
        trill = np.resize([direction, -direction], count) * random.choice([1, 2])
        scale = direction * random.choice([1, 2, 2], count)
        moves = (repeats, trill, scale)[random.integers(3)]
        gap_s = random.uniform(0.002, 0.02) if plain else random.choice([0, 0.01, 0.03])
        for move in moves:
            key = int(np.clip(key + move, 30, 96))
            slurred = family == "held" and move != 0 and gap_s < 0.02
            level_db = random.normal(0, 0.5 if plain else 2)
            release_s = gap_s / 3 if plain else random.uniform(0.006, 0.02)
            yield song.note(
                player, key, time_s, step_s - gap_s, level_db, slurred=slurred, release_s=release_s
            )
            time_s += step_s * random.uniform(0.93, 1.07)
        time_s += random.choice([0, 0.3])


def unrelated(song: Song) -> Iterator[ScoreNote]:
    """Yield chords of any notes on any instruments, at nearly equal levels."""
    random, time_s = song.random, song.origin_s
    while time_s < SECONDS:
        length_s = random.uniform(0.25, 0.8)
        for key in set(random.triangular(24, 62, 104, random.integers(1, 7)).astype(int)):
            family = random.choice(["held", "plucked", "guitar", "piano"], p=[0.55, 0.1, 0.1, 0.25])
            yield song.note(
                song.player(family, key, 0), key, time_s, length_s, random.normal(0, 1.5)
            )
        time_s += length_s + random.uniform(0.1, 0.4)


def synthesizer(song: Song) -> Iterator[ScoreNote]:
    """Yield steady or decaying plain tones, alone and in chords."""
    random, time_s = song.random, song.origin_s
    if random.random() < 0.2:
        yield from exercise(song, plain=True)
        return
    while time_s < SECONDS:
        size = random.choice([1, 1, 1, 2, 3, 3, 3, 4, 4, 5])
        player = Player(
            random_additive_voice(random, random.choice(["held", "held", "plucked"]), plain=True),
            unison_gain=random.uniform(0.5, 1) * (size == 1 and random.random() < 0.12),
            unison_detune=random.uniform(0.02, 0.2),
        )
        length_s, lowest = random.uniform(0.3, 2.5), random.uniform(36, 72)
        if size == 1:
            lowest = random.uniform(23, 104) if random.random() < 0.8 else random.uniform(16, 30)
        pitches = lowest + np.r_[0, np.cumsum(random.choice([3, 4, 4, 5, 7, 7, 9], size - 1))]
        vibrato = random.uniform(0, 1.3 if size == 1 else 0.4) * (random.random() < 0.2)
        keys = {round(lowest)}
        if size > 1:
            keys = {song.key(time_s, pitch, 0.15) for pitch in pitches}
        for key in keys:
            yield ScoreNote(
                player, key + song.tuning, time_s, length_s, random.normal(0, 1.5), vibrato
            )
        time_s += length_s + random.choice([0, 0.05, 0.3])


def nothing(song: Song) -> Iterator[ScoreNote]:
    """Yield no notes, so that the scene holds only background noise."""
    yield from ()
