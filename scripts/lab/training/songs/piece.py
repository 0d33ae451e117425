"""A song's score and chord chart, and the training labels that follow from them."""

from dataclasses import dataclass, field

import numpy as np

from ..scenes.bank import MAX_NOTE_S
from ..scenes.voices import ScoreNote
from . import SECONDS

LABEL_STEP_S = 0.016
# The semitones above the root of each triad, in the order of the network's outputs.
TRIADS = {
    "maj": (0, 4, 7), "min": (0, 3, 7), "dim": (0, 3, 6),
    "sus4": (0, 5, 7), "sus2": (0, 2, 7), "5": (0, 7),
}  # fmt: skip
SEVENTHS = (None, 10, 11)  # semitones above the root
# The columns of the labels. ROOT is -1 where no accompaniment sounds. TRIAD is a bit mask of the
# triads that count as right. BASS is 0 for the root, 1 the third, 2 the fifth and 3 the seventh.
ROOT, TRIAD, SEVENTH, BASS = range(4)
# A seventh belongs to the name if it sounds this long, as a fraction of the triad's mean note.
MIN_SEVENTH_SHARE = 0.55
MIN_BASS_SHARE = 0.7  # of the chord's time, for which an inversion's bass must be the lowest note


@dataclass(frozen=True)
class ChartChord:
    """One chord of a chart. Any of `triads` counts as right, and the first is the one played."""

    start_s: float
    end_s: float
    root: int
    triads: tuple[str, ...]
    extensions: tuple[int, ...] = ()  # semitones above the root of further notes to play
    bass: int = 0  # semitones above the root of the lowest note to play

    @property
    def classes(self) -> list[int]:
        return [(self.root + step) % 12 for step in (*TRIADS[self.triads[0]], *self.extensions)]


@dataclass
class Piece:
    """A score. A chord of the chart has a label only while `chordal` notes sound."""

    chart: list[ChartChord] = field(default_factory=list)
    chordal: list[ScoreNote] = field(default_factory=list)  # strums, arpeggios and pads
    bass: list[ScoreNote] = field(default_factory=list)
    melodic: list[ScoreNote] = field(default_factory=list)
    drums_db: float | None = None  # relative to the notes; None for no drums
    is_talk: bool = False  # people talk or applaud, in place of music

    @property
    def notes(self) -> list[ScoreNote]:
        return [n for n in (*self.chordal, *self.bass, *self.melodic) if 0 <= n.start_s < SECONDS]


def _piano_roll(notes: list[ScoreNote], tuning: float) -> np.ndarray:
    """Return which MIDI keys sound at each label step, as (step, key)."""
    roll = np.zeros((round(SECONDS / LABEL_STEP_S), 128), bool)
    for note in notes:
        if note.start_s >= 0 and not note.muted:
            end_s = note.start_s + min(note.length_s, MAX_NOTE_S)
            steps = slice(round(note.start_s / LABEL_STEP_S), round(end_s / LABEL_STEP_S))
            roll[steps, round(note.pitch - tuning)] = True
    return roll


def _seventh_and_bass(chord: ChartChord, roll: np.ndarray) -> tuple[int, int]:
    """Return the SEVENTH and BASS labels of a chord, from the piano roll of its accompaniment."""
    degrees = (np.arange(128) - chord.root) % 12
    durations = [roll[:, degrees == degree].any(axis=1).sum() for degree in range(12)]
    triad = TRIADS[chord.triads[0]]
    longest = max(SEVENTHS[1:], key=lambda degree: durations[degree])
    lasts = durations[longest] > MIN_SEVENTH_SHARE * np.mean([durations[step] for step in triad])
    lowest = degrees[roll[roll.any(axis=1)].argmax(axis=1)]
    inversions = {triad[1]: 1, triad[-1]: 2, longest: 3}
    bass = next(
        (n for step, n in inversions.items() if np.mean(lowest == step) > MIN_BASS_SHARE), 0
    )
    return SEVENTHS.index(longest) if lasts else 0, bass


def label(piece: Piece, tuning: float) -> np.ndarray:
    """Return the labels as (step, column). `tuning` is the band's offset in semitones."""
    chordal = _piano_roll(piece.chordal, tuning)
    accompaniment = chordal | _piano_roll(piece.bass, tuning)
    labels = np.full((len(chordal), 4), -1, np.int8)
    for chord in piece.chart:
        first, last = (max(0, round(at_s / LABEL_STEP_S)) for at_s in (chord.start_s, chord.end_s))
        if chordal[first:last].any():
            mask = sum(1 << list(TRIADS).index(name) for name in set(chord.triads))
            details = _seventh_and_bass(chord, accompaniment[first:last])
            labels[first:last] = chord.root, mask, *details
    # Between the strokes of a chordal part, the bass carries the harmony for up to a second.
    reach = np.ones(round(2 / LABEL_STEP_S))
    is_near_chordal = np.convolve(chordal.any(axis=1), reach, "same") > 0
    labels[~(accompaniment.any(axis=1) & is_near_chordal)] = -1
    return labels
