"""Styles that play excerpts of real arrangements: GuitarSet's performances and POP909's songs."""

import functools
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from polypitch.music.names import parse_class

from ..scenes.bank import MAX_NOTE_S, read_pop_song
from ..scenes.song import Song, nearest_key
from ..scenes.voices import ScoreNote
from . import SECONDS
from .band import at_level, with_break
from .piece import ChartChord, Piece

# The triads that count as right, by how a quality begins. A program labelled POP909, and it often
# took a passing note for a suspension.
TRIADS_BY_PREFIX = {
    "sus4": ("sus4", "maj", "min"), "sus2": ("sus2", "maj", "min"), "min": ("min",),
    "dim": ("dim",), "hdim": ("dim",), "": ("maj",),
}  # fmt: skip


def _chart_chord(start_s: str, end_s: str, name: str) -> ChartChord:
    root, quality = name.split(":")
    triads = next(found for start, found in TRIADS_BY_PREFIX.items() if quality.startswith(start))
    return ChartChord(float(start_s), float(end_s), parse_class(root), triads)


class _Excerpt:
    """A random span of an arrangement, at a random tempo and in a random key."""

    def __init__(self, random: np.random.Generator, length_s: float, lowest_shift: int) -> None:
        self.stretch, self.shift = random.uniform(0.8, 1.25), random.integers(lowest_shift, 5)
        self._from_s = random.uniform(-1, max(0, length_s - SECONDS / self.stretch))

    def time_s(self, original_s: float) -> float:
        return self.stretch * (original_s - self._from_s)

    def chart(self, original: list[ChartChord]) -> list[ChartChord]:
        return [
            ChartChord(
                self.time_s(c.start_s), self.time_s(c.end_s), (c.root + self.shift) % 12, c.triads
            )
            for c in original
        ]

    def rows(self, original: np.ndarray) -> np.ndarray:
        """Return the rows (onset, offset, key, ...) within the excerpt as (start, length, key, ...)."""
        rows = original.copy()
        rows[:, 0] = self.time_s(original[:, 0])
        rows[:, 1] = self.stretch * (original[:, 1] - original[:, 0])
        rows[:, 2] += self.shift
        return rows[(rows[:, 0] >= 0) & (rows[:, 0] < SECONDS) & (rows[:, 1] > 0.02)]


def _add_bass_and_drums(song: Song, piece: Piece) -> None:
    """Add a bass that repeats each chord's root, and drums."""
    random, player = song.random, song.player("plucked", 30, beating=0)
    notes, step_s = [], random.uniform(0.25, 1)
    for chord in (chord for chord in piece.chart if 0 <= chord.start_s < SECONDS):
        count = max(1, round((chord.end_s - chord.start_s) / step_s))
        starts_s, span_s = np.linspace(chord.start_s, chord.end_s, count, False, retstep=True)
        for number, start_s in enumerate(starts_s):
            classes = chord.classes if number and random.random() < 0.25 else [chord.root]
            key = nearest_key(classes, 34)
            notes.append(song.note(player, key, start_s, 0.9 * span_s, random.normal(0, 2)))
    piece.bass, piece.drums_db = at_level(notes, random.normal(0, 4)), random.uniform(-10, 2)


@functools.cache
def _guitar_performances(corpus: Path) -> dict[str, tuple[np.ndarray, list[ChartChord]]]:
    """Return each performance's notes (onset, offset, pitch, string) and lead sheet, by name."""
    notes, charts = np.loadtxt(corpus / "guitar-parts.tsv"), defaultdict(list)
    for line in (corpus / "guitar-chords.tsv").read_text().splitlines()[1:]:
        number, name, *chord = line.split("\t")
        charts[int(number), name].append(_chart_chord(*chord))
    return {name: (notes[notes[:, 0] == n, 1:], chart) for (n, name), chart in charts.items()}


def _guitar_notes(song: Song, rows: np.ndarray, family: str = "guitar") -> list[ScoreNote]:
    random, player = song.random, song.player(family, 55, beating=0.3)
    player = replace(player, drive=random.uniform(0.3, 2) * (random.random() < 0.08))
    tilt_db, scatter_db = random.normal(-0.3, 1), random.uniform(2, 5)  # the tilt is per string
    return [
        ScoreNote(
            player, pitch + song.tuning, start_s, length_s,
            tilt_db * (string - 2.5) + random.normal(0, scatter_db) - 3 * (length_s < 0.13),
            damping_db_s=random.exponential(2.5 / length_s),
        )
        for start_s, length_s, pitch, string in rows
    ]  # fmt: skip


def guitarist(song: Song, corpus: Path) -> Piece:
    """Return an accompaniment, alone or under a solo that was played over it. Or a solo alone."""
    random, performances = song.random, _guitar_performances(corpus)
    name = random.choice([name for name in performances if name.endswith("_comp")])
    rows, chart = performances[name]
    excerpt = _Excerpt(random, chart[-1].end_s, lowest_shift=-3)
    piece = Piece(excerpt.chart(chart), at_level(_guitar_notes(song, excerpt.rows(rows)), 0))
    # A name is "PLAYER_PIECE_comp", and any player's solo on the same piece fits.
    solo_names = [other for other in performances if other.endswith(f"_{name.split('_')[1]}_solo")]
    if solo_names and random.random() < 0.6:
        solo = excerpt.rows(performances[random.choice(solo_names)][0])
        family = "guitar" if random.random() < 0.75 else "held"
        piece.melodic = at_level(_guitar_notes(song, solo, family), random.normal(1, 3))
        if random.random() < 0.12:
            return Piece(melodic=piece.melodic)
    if random.random() < 0.15:
        _add_bass_and_drums(song, piece)
    return piece


def guitar_solo(song: Song, corpus: Path) -> Piece:
    """Return a solo with no accompaniment."""
    performances = _guitar_performances(corpus)
    rows, chart = performances[song.random.choice([n for n in performances if n.endswith("_solo")])]
    excerpt = _Excerpt(song.random, chart[-1].end_s, lowest_shift=-3)
    return Piece(melodic=_guitar_notes(song, excerpt.rows(rows)))


def pop_song(song: Song, corpus: Path) -> Piece:
    """Return a piano arrangement with its melody, sometimes in a band. Or the melody alone."""
    random = song.random
    path = random.choice(sorted(corpus.glob("pop909/*.mid")))
    rows = [line.split("\t") for line in path.with_suffix(".lab").read_text().splitlines()]
    chart = [_chart_chord(*row) for row in rows if row[-1] != "N"]
    excerpt = _Excerpt(random, chart[-1].end_s, lowest_shift=-6)
    melody, fills, piano = map(excerpt.rows, read_pop_song(path))

    def played(rows: np.ndarray, family: str, level_db: float) -> list[ScoreNote]:
        player = song.player(family, np.median(rows[:, 2]) if len(rows) else 60)
        vibrato = (family == "held") * random.uniform(0, 0.4)
        notes = (
            song.note(
                player,
                int(key),
                start_s,
                min(length_s, MAX_NOTE_S),
                0.15 * (velocity - 80),
                vibrato=vibrato,
            )
            for start_s, length_s, key, velocity in rows
        )
        return at_level(notes, level_db)

    melody[:, 2] -= random.choice([0, 12])
    lead = played(melody, random.choice(["held", "held", "piano"]), random.normal(2, 4))
    if random.random() < 0.06:
        return Piece(melodic=lead)
    family = random.choice(["piano", "piano", "piano", "guitar", "plucked"])
    piece = Piece(excerpt.chart(chart), with_break(random, played(piano, family, 0)))
    piece.melodic = lead * (random.random() < 0.8) + played(fills, family, random.normal(-5, 3))
    if random.random() < 0.35:
        _add_bass_and_drums(song, piece)
    return piece
