"""Random chord progressions in a key, on a grid of beats."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..scenes.song import MAJOR_SCALE, Song
from . import SECONDS
from .piece import TRIADS, ChartChord

# (Semitones above the tonic, triad, its usual seventh): how often the chord is used.
MAJOR_KEY_CHORDS = {
    (0, "maj", 11): 5, (5, "maj", 11): 4, (7, "maj", 10): 4, (9, "min", 10): 3, (2, "min", 10): 1.6,
    (4, "min", 10): 1.1, (10, "maj", 10): 1, (2, "maj", 10): 0.5, (4, "maj", 10): 0.4,
    (9, "maj", 10): 0.3, (5, "min", 10): 0.3, (8, "maj", 11): 0.4, (3, "maj", 11): 0.5,
    (11, "dim", 10): 0.25, (6, "dim", 9): 0.15, (7, "min", 10): 0.2,
}  # fmt: skip
MINOR_KEY_CHORDS = {
    (0, "min", 10): 5, (8, "maj", 11): 3, (10, "maj", 10): 3, (5, "min", 10): 2.5,
    (3, "maj", 11): 2.5, (7, "min", 10): 1, (7, "maj", 10): 1.5, (5, "maj", 10): 0.7,
    (2, "dim", 10): 0.5, (1, "maj", 11): 0.25,
}  # fmt: skip
BLUES_CHORDS = {(0, "maj", 10): 5, (5, "maj", 10): 4, (7, "maj", 10): 3}
NATURAL_MINOR_SCALE = np.array([0, 2, 3, 5, 7, 8, 10])
MAJOR_PENTATONIC, MINOR_PENTATONIC = np.array([0, 2, 4, 7, 9]), np.array([0, 3, 5, 7, 10])


class Progression:
    """A key, a tempo and a chart that repeats short sequences of chords, as pop songs do."""

    def __init__(self, song: Song) -> None:
        self.song = song
        self._random = random = song.random
        self.beat_s = 60 / random.uniform(62, 185)
        self.beats_per_bar = 3 if random.random() < 0.1 else 4
        self._swing = random.choice([0, 0, 0, 0.16])  # beats by which an offbeat is late
        self.origin_s = random.choice([0, 0.3, 2]) * random.random()
        self._tonic = random.integers(12)
        self._vocabulary, scales = (
            (MAJOR_KEY_CHORDS, (MAJOR_SCALE, MAJOR_PENTATONIC)),
            (MINOR_KEY_CHORDS, (NATURAL_MINOR_SCALE, MINOR_PENTATONIC)),
            (BLUES_CHORDS, (MINOR_PENTATONIC, MAJOR_PENTATONIC)),
        )[random.choice(3, p=[0.6, 0.28, 0.12])]
        self.scale = (scales[random.integers(2)] + self._tonic) % 12  # the melody's pitch classes
        self._seventh_chance = random.choice([0, 0, 0, 0.15, 0.3, 0.85])
        self.chart = list(self._make_chart())

    def time_s(self, beat: float) -> float:
        return self.origin_s + self.beat_s * (beat + self._swing * (beat % 1 == 0.5))

    def chord_at(self, time_s: float) -> ChartChord:
        return next((c for c in self.chart if time_s < c.end_s - 0.01), self.chart[-1])

    def strokes(self, pattern: np.ndarray) -> Iterator[tuple[int, float, float, ChartChord]]:
        """Yield (eighth in the bar, start, time to the next stroke, chord) for a rhythm.

        `pattern` says which eighth notes of a bar are played. A few are changed in each bar.
        """
        eighths = np.arange(int(2 * SECONDS / self.beat_s))
        is_played = pattern[eighths % len(pattern)] ^ (self._random.random(len(eighths)) < 0.04)
        starts_s = [self.time_s(eighth / 2) for eighth in eighths]
        if pattern[0]:  # a part that plays on the downbeat also marks every change of chord
            is_played |= np.isin(starts_s, [chord.start_s for chord in self.chart])
        played = eighths[is_played]
        for eighth, following in itertools.pairwise(played):
            start_s, chord = starts_s[eighth], self.chord_at(starts_s[eighth])
            span_s = min(starts_s[following], chord.end_s) - start_s
            if span_s > 0:
                yield eighth % len(pattern), start_s, span_s, chord

    def _random_chord(self, first: bool) -> ChartChord:
        random, weights = self._random, np.array(list(self._vocabulary.values()), float)
        is_tonic = first and random.random() < 0.6
        index = 0 if is_tonic else random.choice(len(weights), p=weights / weights.sum())
        degree, triad, seventh = list(self._vocabulary)[index]
        extensions = (seventh,) if random.random() < self._seventh_chance else ()
        if triad != "dim" and not extensions and random.random() < 0.06:
            triad = random.choice(["sus4", "sus4", "sus2"])
        elif triad != "dim" and random.random() < 0.06:  # an added ninth or sixth
            extensions += (random.choice([2, 2, 9]),)
        bass = random.choice(TRIADS[triad]) if random.random() < 0.1 else 0
        return ChartChord(0, 0, (self._tonic + degree) % 12, (triad,), extensions, bass)

    def _make_chart(self) -> Iterator[ChartChord]:
        random, beat, start_s = self._random, 0.0, self.origin_s
        bars = random.choice([0.5, 1, 1, 1, 2]) if self.beat_s > 0.45 else random.choice([1, 1, 2])
        push_chance = random.choice([0, 0, 0.4])  # that a chord comes an eighth note early
        while True:
            sequence = [
                (self._random_chord(first=n == 0), bars * random.choice([0.5, 1, 1, 1, 1, 2]))
                for n in range(random.choice([2, 3, 4, 4, 4, 6, 8]))
            ]
            for chord, chord_bars in sequence * random.integers(1, 4):
                beat += np.ceil(chord_bars * self.beats_per_bar)
                end_s = self.time_s(beat - 0.5 * (random.random() < push_chance))
                yield replace(chord, start_s=start_s, end_s=end_s)
                if (start_s := end_s) > SECONDS:
                    return
