"""Makes labelled takes of songs, and caches them on disk in sets that are seeded by their number.

A take is the frames that one method finds in a song, or frames that are written straight from its
score. The second kind needs no audio, and stands for other methods and for users' own frames.
"""

import functools
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from polypitch import analyze

from ..scenes import RATE
from ..scenes.bank import MAX_NOTE_S
from ..scenes.song import Song
from ..scenes.store import SETS_PER_KIND, load_bank, write_atomically
from ..scenes.voices import to_hz
from . import SECONDS, arrangements, band, mix
from .piece import Piece, label

SET_SIZE = 40  # songs
# Each kind of set has a thousand numbers, which start at these. SCORED sets are written from
# scores. NO_CHORDS sets add to the music that is most easily taken for chords, and SINGLES sets to
# the chords that are most easily taken for none.
MIXED, SCORED, NO_CHORDS, SINGLES = 0, 1000, 2000, 3000
SCORE_HOP_S = 0.032
GHOST_INTERVALS = (12, 12, 19, 19, 24, 28, -12, 7, -5, -19)  # semitones from a note to a false one


@dataclass(frozen=True)
class Take:
    """The frames of one song, and its labels as `piece.label` gives them."""

    style: str
    hop_s: float  # frame n has the time n * hop_s
    # A row for each pitch, in the order of time: frame, Hz, confidence, level in dB and attack.
    pitches: np.ndarray
    labels: np.ndarray


def _style_shares(kind: int, corpus: Path) -> dict:
    """Return the fraction of the songs that each style gets."""

    def with_corpus(style):
        return functools.update_wrapper(functools.partial(style, corpus=corpus), style)

    if kind == SINGLES:
        return {band.short_chords: 0.6, band.single_chords: 0.4}
    if kind == NO_CHORDS:
        return {band.duet: 0.55, band.lone_line: 0.2, with_corpus(arrangements.guitar_solo): 0.25}
    return {
        band.rhythm_section: 0.34, with_corpus(arrangements.guitarist): 0.27,
        with_corpus(arrangements.pop_song): 0.15, band.single_chords: 0.09, band.four_parts: 0.02,
        band.lone_line: 0.06, band.duet: 0.045, band.no_music: 0.025,
    }  # fmt: skip


def _analysed(random: np.random.Generator, samples: np.ndarray, method: str) -> tuple:
    """Return the hop and the pitches of a method's frames. One run in four has unusual settings."""
    unusual = [{"sensitivity": random.uniform(0.2, 0.95)}]
    if method == "iterative":
        unusual += [{"frame_ms": 46}, {"hop_ms": 46}, {"paper": True}]
    settings = random.choice(unusual) if random.random() < 0.25 else {}
    frames = analyze(samples, RATE, method=method, **settings)
    rows = [
        (number, p.hz, p.confidence, p.level_db, np.nan if p.attack is None else p.attack)
        for number, frame in enumerate(frames)
        for p in frame.pitches
    ]
    return frames[1].time, np.array(rows, np.float32).reshape(-1, 5)


def _from_score(random: np.random.Generator, piece: Piece) -> tuple:
    """Return the hop and the pitches of frames that lose some notes and have some false ones."""
    damage = random.choice([0, 0.3, 0.6, 1])
    is_plain = random.random() < 0.3  # the levels and confidences are constant, with no attacks
    plain_confidence, rows = random.uniform(0.7, 1), [np.zeros((0, 5))]
    for note in piece.notes:
        pitches = [note.pitch] if random.random() > 0.5 * damage else []
        if random.random() < 0.15 * damage:
            pitches.append(note.pitch + random.choice(GHOST_INTERVALS))
        if random.random() < 0.04 * damage:
            pitches.append(random.uniform(30, 90))
        for pitch in pitches:
            length_s = min(note.length_s, MAX_NOTE_S) * (1 - damage * random.random() ** 2)
            first = int(np.ceil(note.start_s / SCORE_HOP_S))
            age_s = np.arange(0, length_s, SCORE_HOP_S)
            decay_db = age_s * random.uniform(2, 12) * (note.player.voice.family != "held")
            columns = [
                first + np.arange(len(age_s)),
                to_hz(pitch + note.vibrato * np.sin(2 * np.pi * 5.5 * age_s)),
                plain_confidence if is_plain else 1 - damage * random.uniform(0, 0.5),
                -20 if is_plain else note.level_db - 30 - decay_db,
                np.nan if is_plain else random.uniform(0.5, 1) * (age_s < 0.05),
            ]
            rows.append(np.column_stack(np.broadcast_arrays(*columns)))
    table = np.concatenate(rows).astype(np.float32)
    table = table[table[:, 0] < SECONDS / SCORE_HOP_S]
    return SCORE_HOP_S, table[np.argsort(table[:, 0], kind="stable")]


def _make_takes(number: int, corpus: Path, work: Path) -> list[Take]:
    kind = number // SETS_PER_KIND * SETS_PER_KIND
    random, shares, takes = np.random.default_rng(number), _style_shares(kind, corpus), []
    for style in random.choice(list(shares), SET_SIZE, p=list(shares.values())):
        song = Song(random, load_bank(corpus, work))
        # Near a quarter tone, the label's root and the next one would be equally right.
        song.tuning = np.clip(song.tuning, -0.33, 0.33)
        piece = style(song)
        if kind == SCORED:
            versions = [_from_score(random, piece)]
        else:
            samples = mix.render(song, piece)
            versions = [_analysed(random, samples, method) for method in ("iterative", "learned")]
        labels = label(piece, song.tuning)
        takes += [Take(style.__name__, *version, labels) for version in versions]
    return takes


def load_takes(number: int, corpus: Path, work: Path) -> list[Take]:
    """Return the set `number`, which is made in the folder `work` on first use."""
    path = work / f"songs-{number}.pickle"
    if not path.exists():
        takes = _make_takes(number, corpus, work)
        write_atomically(path, lambda file: file.write_bytes(pickle.dumps(takes)))
    return pickle.loads(path.read_bytes())
