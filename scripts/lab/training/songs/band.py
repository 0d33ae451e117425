"""Styles that are composed at random. Each public function takes a Song and returns a Piece."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..scenes import SECONDS as SCENE_SECONDS
from ..scenes import compose
from ..scenes.song import Song
from ..scenes.voices import Player, ScoreNote, random_additive_voice
from . import SCENES_PER_SONG, SECONDS, parts
from .piece import ChartChord, Piece
from .progression import Progression

# (Triad, further semitones above the root): how often such a chord is played on its own.
SINGLE_CHORDS = {
    ("maj", ()): 10, ("min", ()): 8, ("maj", (10,)): 2, ("maj", (11,)): 1.5, ("min", (10,)): 2,
    ("dim", ()): 0.8, ("dim", (10,)): 0.4, ("sus4", ()): 1, ("sus2", ()): 0.8, ("5", ()): 1.2,
    ("maj", (2,)): 0.5, ("maj", (10, 2)): 0.3, ("sus4", (10,)): 0.3,
}  # fmt: skip


def at_level(notes: Iterable[ScoreNote], level_db: float) -> list[ScoreNote]:
    """Return a part scaled so that its mean power while it plays is `level_db`."""
    notes = list(notes)
    sounding = np.zeros(round(SECONDS * 50))
    for note in notes:
        sounding[int(50 * note.start_s) : int(50 * (note.start_s + note.length_s)) + 1] += 1
    polyphony = sounding.sum() / max(1, np.count_nonzero(sounding))
    gain_db = level_db - 10 * np.log10(max(1, polyphony))
    return [replace(note, level_db=note.level_db + gain_db) for note in notes]


def with_break(random: np.random.Generator, notes: list[ScoreNote]) -> list[ScoreNote]:
    """Return a part that, now and then, rests for a few seconds, enters late or stops early."""
    if random.random() > 0.3:
        return notes
    from_s = random.uniform(-3, SECONDS - 3)
    until_s = from_s + random.choice([1, 2, 4, 8]) * random.uniform(0.6, 1.4)
    return [note for note in notes if not from_s < note.start_s < until_s]


def rhythm_section(song: Song) -> Piece:
    """Return a band of one or two chordal parts, and usually a bass, drums and a singer."""
    random, progression = song.random, Progression(song)
    styles = [parts.strummed, parts.power_chords, parts.arpeggios, parts.keyboard]
    chosen = random.choice(styles, random.choice([1, 1, 2]), p=[0.42, 0.2, 0.13, 0.25])
    piece = Piece(progression.chart)
    if all(style is parts.power_chords for style in chosen):
        piece.chart = [ChartChord(c.start_s, c.end_s, c.root, ("5",)) for c in piece.chart]
    for style in chosen:
        piece.chordal += at_level(style(progression), random.normal(-1, 3))
    piece.chordal = with_break(random, piece.chordal)
    is_band = random.random() < 0.75
    if is_band:
        piece.bass = with_break(random, at_level(parts.bass_line(progression), random.normal(1, 4)))
        piece.drums_db = random.uniform(-10, 3) if random.random() < 0.9 else None
    for family, chance in (("held", 0.8), ("guitar", 0.15), ("held", 0.1)):
        if random.random() < chance:
            line = parts.melody(progression, random.uniform(52, 74), family)
            piece.melodic += with_break(random, at_level(line, random.normal(2, 4)))
    return piece


def four_parts(song: Song) -> Piece:
    """Return a choir or a quartet."""
    random, progression = song.random, Progression(song)
    piece = Piece(progression.chart, list(parts.bass_line(progression, "held")))
    for centre in (57, 63, 69):
        piece.chordal += parts.melody(progression, centre + random.normal(0, 2), is_strict=True)
    return piece


def _single_chord(song: Song, player: Player, chord: ChartChord) -> Iterable[ScoreNote]:
    """Yield one chord: strummed, struck, or bowed two strings at a time."""
    random, family = song.random, player.voice.family
    keys = parts.guitar_voicing(chord, random.choice([0, 0, 0, 4, 9]))
    if chord.triads == ("5",):
        keys = [keys[0], keys[0] + 7, keys[0] + 12][: random.integers(2, 4)]
    elif family != "guitar" and random.random() < 0.8:
        floor = random.integers(36, 68)
        lowest = floor + (chord.root + chord.bass - floor) % 12
        keys = sorted({lowest, *parts.close_voicing(chord, lowest + random.choice([5.6, 5.6, 17]))})
    is_bowed = family == "held" and len(keys) > 2 and random.random() < 0.25
    spread_s = random.uniform(0.003, 0.05 if family == "guitar" else 0.012)
    bow_s = random.uniform(0.1, 0.35)
    for order, key in enumerate(keys):
        start_s, end_s = chord.start_s + order * spread_s, chord.end_s
        if is_bowed and order >= 2:
            start_s += bow_s
        if is_bowed and order < len(keys) - 2:
            end_s = start_s + bow_s + 0.05
        yield song.note(player, key, start_s, max(0.1, end_s - start_s), random.normal(0, 3))


def single_chords(song: Song, lengths_s: tuple[float, float] = (0.7, 2.8)) -> Piece:
    """Return unrelated chords of every kind, most with silence between them."""
    random, piece = song.random, Piece()
    weights = np.array(list(SINGLE_CHORDS.values()))
    time_s, player = random.choice([0, random.random()]), None
    while time_s < SECONDS:
        if player is None or random.random() < 0.3:
            player = song.player(random.choice(["guitar", "piano", "held"]), 60, beating=0.4)
            if random.random() < 0.15:
                player = Player(random_additive_voice(random, "held", plain=True))
        kind = random.choice(len(weights), p=weights / weights.sum())
        triad, extensions = list(SINGLE_CHORDS)[kind]
        end_s = time_s + random.uniform(*lengths_s)
        chord = ChartChord(time_s, end_s, random.integers(12), (triad,), extensions)
        if triad in ("maj", "min") and random.random() < 0.25:
            chord = replace(chord, bass=(random.choice(chord.classes) - chord.root) % 12)
        piece.chart.append(chord)
        piece.chordal += _single_chord(song, player, chord)
        time_s = end_s + random.choice([0.02, 0.3, 1, 3])
    return piece


def short_chords(song: Song) -> Piece:
    """Return single chords that last under a second."""
    return single_chords(song, lengths_s=(0.3, 1.0))


def lone_line(song: Song) -> Piece:
    """Return a melody or a bass line with no chords, sometimes over drums."""
    random, progression = song.random, Progression(song)
    piece = Piece(drums_db=random.uniform(-10, 3) if random.random() < 0.2 else None)
    kind = random.choice(["melody", "bass", "scenes"], p=[0.55, 0.15, 0.3])
    if kind == "melody":
        family = random.choice(["held", "held", "held", "guitar", "piano"])
        piece.melodic += parts.melody(progression, random.uniform(45, 80), family)
    elif kind == "bass":
        piece.bass += parts.bass_line(progression)
    else:
        for number in range(SCENES_PER_SONG):
            style = random.choice([compose.singer, compose.single, compose.exercise, compose.solo])
            notes = (note for note in style(song) if note.start_s < SCENE_SECONDS - 0.1)
            for note in notes:
                note.length_s = min(note.length_s, SCENE_SECONDS - note.start_s)
                note.start_s += number * SCENE_SECONDS
                piece.melodic.append(note)
    return piece


def duet(song: Song) -> Piece:
    """Return two melodies, which have no chord."""
    random, progression = song.random, Progression(song)
    low = random.uniform(44, 66)
    centres = low, low + random.choice([4, 7, 12, 19])
    is_strict = random.random() < 0.6
    lines = [parts.melody(progression, centre, is_strict=is_strict) for centre in centres]
    if random.random() < 0.25:
        lines[0] = parts.bass_line(progression, "held")
    return Piece(melodic=[note for line in lines for note in at_level(line, random.normal(0, 2))])


def no_music(song: Song) -> Piece:
    """Return drums, or talk and applause."""
    return Piece(drums_db=0) if song.random.random() < 0.4 else Piece(is_talk=True)
