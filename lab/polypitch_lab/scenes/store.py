"""Render scenes and keep them on disk, in numbered sets that depend only on their number."""

import functools
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from . import LABEL_STEP_S, RATE, SECONDS
from .bank import Sampled, build_bank
from .compose import Composer
from .room import record
from .voices import CONTROL_STEP, perform

SET_SIZE = 250
MOST_NOTES = 20
PLAIN = 1000  # sets from this number on hold only a synthesizer's plain tones and chords
STYLES = {
    "ensemble": 0.35, "keyboard": 0.31, "solo": 0.08, "singer": 0.04, "strums": 0.03,
    "unrelated": 0.08, "synthesizer": 0.07, "nothing": 0.04,
}  # fmt: skip


@dataclass(frozen=True)
class SceneSet:
    samples: np.ndarray  # (scene, sample), float16
    cents: np.ndarray  # (scene, label step, slot): 100 times the MIDI pitch, 0 for no note
    styles: np.ndarray


@functools.cache
def _bank(corpus: Path, work: Path) -> list[Sampled]:
    path = work / "bank.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps(build_bank(corpus)))
    return pickle.loads(path.read_bytes())


def load_set(number: int, corpus: Path, work: Path) -> SceneSet:
    """Set `number`, rendered into `work` on first use. Sets 0 and 1 are for validation only."""
    path = work / f"scenes-{number}.npz"
    if not path.exists():
        work.mkdir(parents=True, exist_ok=True)
        random = np.random.default_rng(number)
        styles = random.choice(list(STYLES), SET_SIZE, p=list(STYLES.values()))
        if number >= PLAIN:
            styles = np.full(SET_SIZE, "synthesizer")
        samples, cents = zip(
            *(_render(random, _bank(corpus, work), s) for s in styles), strict=True
        )
        partial = path.with_suffix(".partial.npz")
        np.savez(partial, samples=np.stack(samples), cents=np.stack(cents), styles=styles)
        partial.replace(path)
    with np.load(path) as stored:
        return SceneSet(**stored)


def _render(
    random: np.random.Generator, bank: list[Sampled], style: str
) -> tuple[np.ndarray, np.ndarray]:
    dry = np.zeros(round(SECONDS * RATE), np.float32)
    cents = np.zeros((round(SECONDS / LABEL_STEP_S), MOST_NOTES), np.int16)
    filled = np.zeros(len(cents), int)
    label_times_s = np.arange(len(cents)) * LABEL_STEP_S
    for note in getattr(Composer(random, bank), style)():
        samples, pitch = perform(random, note)
        span = dry[round(note.start_s * RATE) :][: len(samples)]
        span += samples[: len(span)]
        step = np.floor((label_times_s - note.start_s) * RATE / CONTROL_STEP).astype(int)
        rows = np.flatnonzero((step >= 0) & (step < len(pitch)) & (filled < MOST_NOTES))
        cents[rows, filled[rows]] = np.round(100 * pitch[step[rows]])
        filled[rows] += 1
    clean = random.random() < {"synthesizer": 0.8, "unrelated": 0.6}.get(style, 0.06)
    sound = record(random, dry, clean, roomy=style == "keyboard")
    return (0.05 * sound).astype(np.float16), cents
