"""Render scenes and keep them on disk, in numbered sets that depend only on their number."""

import functools
import os
import pickle
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from . import LABEL_STEP_S, RATE, SAMPLES, SECONDS, compose, guitar
from .bank import Bank, build_bank
from .room import record
from .song import Song
from .voices import CONTROL_STEP, Written, perform

SET_SIZE = 250
MAX_NOTES = 16
# The first numbers of the sets that are not mixed
PLAIN, DUETS, SOLOS, FUZZED = 1000, 2000, 3000, 4000
OLDEST_MS = 255
ATTACK_MS = (
    36,
    60,
)  # the attack's target is 1 until a note is the first of these old, and 0 from the second
# The first set of a programme: each style's share of its scenes
PROGRAMMES = {
    0: {
        compose.ensemble: 0.27, compose.keyboard: 0.25, guitar.played: 0.125, guitar.strums: 0.025,
        guitar.overdriven: 0.03, compose.solo: 0.04, compose.singer: 0.025, compose.blocks: 0.02,
        compose.single: 0.055, compose.exercise: 0.025, compose.unrelated: 0.06,
        compose.synthesizer: 0.025, compose.nothing: 0.05,
    },
    PLAIN: {compose.synthesizer: 0.88, guitar.overdriven: 0.12},
    FUZZED: {guitar.fuzzed: 1},
    DUETS: {compose.duet: 0.94, compose.nothing: 0.06},
    SOLOS: {
        compose.solo: 0.32, compose.singer: 0.33, compose.single: 0.13, compose.exercise: 0.1,
        compose.nothing: 0.12,
    },
}  # fmt: skip
# How often a style is heard through a cable, with no room; 0.05 for the others
CABLED = {
    guitar.overdriven: 0.4, compose.single: 0.3, compose.exercise: 0.2, compose.unrelated: 0.6,
    compose.synthesizer: 0.8, guitar.fuzzed: 0.6,
}  # fmt: skip


@dataclass(frozen=True)
class SceneSet:
    samples: np.ndarray  # (scene, sample), float16
    cents: np.ndarray  # (scene, label step, slot): 100 times the MIDI pitch, 0 for no note
    age_ms: np.ndarray  # of the same notes, up to OLDEST_MS
    styles: np.ndarray


def attack_target(age_ms: np.ndarray) -> np.ndarray:
    """An attack lasts a few frames, so that a causal model may still report one that it hears late."""
    return np.interp(age_ms, ATTACK_MS, (1, 0)).astype(np.float32)


def write_whole(path: Path, save) -> None:
    """Have `save` write a file that appears whole or not at all, as two runs may share the folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_stem(f"{path.stem}-{os.getpid()}")
    save(partial)
    partial.replace(path)


@functools.cache
def _bank(corpus: Path, work: Path) -> Bank:
    path = work / "bank.pickle"
    if not path.exists():
        write_whole(path, lambda file: file.write_bytes(pickle.dumps(build_bank(corpus))))
    return pickle.loads(path.read_bytes())


def load_set(number: int, corpus: Path, work: Path) -> SceneSet:
    """Set `number`, rendered into `work` on first use. Sets 0 and 1 are for validation only."""
    path = work / f"scenes-{number}.npz"
    if not path.exists():
        random = np.random.default_rng(number)
        shares = PROGRAMMES[number // 1000 * 1000]
        styles = random.choice(list(shares), SET_SIZE, p=list(shares.values()))
        scenes = [_render(Song(random, _bank(corpus, work)), style) for style in styles]
        columns = map(np.stack, zip(*scenes, strict=True))
        write_whole(path, lambda file: np.savez(file, *columns, [s.__name__ for s in styles]))
    with np.load(path) as stored:
        return SceneSet(*stored.values())


def _part_repeats(random: np.random.Generator, notes: list[Written]) -> None:
    """End a note that its player plays again: with the tongue or the bow, or by the new stroke."""
    latest: dict[object, Written] = {}
    for note in sorted((note for note in notes if not note.muted), key=lambda note: note.start_s):
        place, held = (note.player, round(note.pitch)), note.player.voice.family == "held"
        if (last := latest.get(place)) and last.release_s is None:
            until_s = note.start_s - last.start_s - held * random.uniform(0.015, 0.06)
            if last.length_s > until_s:
                last.length_s, last.release_s = max(0.04, until_s), random.uniform(0.005, 0.03)
        latest[place] = note


def _render(song: Song, style) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    random, notes = song.random, [note for note in style(song) if note.start_s < SECONDS]
    _part_repeats(random, notes)
    parts = defaultdict(lambda: np.zeros(SAMPLES, np.float32))
    cents = np.zeros((round(SECONDS / LABEL_STEP_S), MAX_NOTES), np.int16)
    age_ms, filled = np.full(cents.shape, OLDEST_MS, np.uint8), np.zeros(len(cents), int)
    for note in notes:
        samples, pitch = perform(random, note)
        span = parts[note.player][round(note.start_s * RATE) :][: len(samples)]
        span += samples[: len(span)]
        age_s = np.arange(len(cents)) * LABEL_STEP_S - note.start_s
        step = np.floor(age_s * RATE / CONTROL_STEP).astype(int)
        rows = np.flatnonzero((step >= 0) & (step < len(pitch)) & (filled < MAX_NOTES))
        cents[rows, filled[rows]] = np.round(100 * pitch[step[rows]])
        age_ms[rows, filled[rows]] = np.minimum(1000 * age_s[rows], OLDEST_MS)
        filled[rows] += 1
    clean = random.random() < CABLED.get(style, 0.05)
    sound = record(random, song.bank, parts, clean, roomy=style is compose.keyboard)
    return (0.05 * sound).astype(np.float16), cents, age_ms
