"""Train the chord network of native/core/chord_network.h on synthesized songs."""

import functools
import itertools
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import torch
from torch import nn

from polypitch_native import chords
from polypitch_native.binding import lib

from . import CORE_WEIGHTS
from .gated_memory import GatedMemory
from .optimizer import MuonOptimizer, mixed_precision
from .scenes.store import write_atomically
from .songs import SECONDS, piece
from .songs.store import NO_CHORDS, SCORED, SINGLES, Take, load_takes

VALIDATION_SETS = (0, 1, 2)  # never trained on
TRAINING_SETS = (
    *range(3, 80),
    *range(SCORED, SCORED + 30),
    *range(NO_CHORDS, NO_CHORDS + 14),
    *range(SINGLES, SINGLES + 6),
)
TRAINING_STEPS, RUNS = 12_000, 8  # a batch has RUNS excerpts
RUN_STEPS = 256  # the length of an excerpt, in the network's steps
SONG_STEPS = round(SECONDS / chords.STEP_S)
ROWS_PER_STEP = round(chords.STEP_S / piece.LABEL_STEP_S)  # of the labels
BACKWARD_SHARE = 0.2  # of the excerpts, in which time runs backward
MIN_HOLD_S, MAX_HOLD_S = 1.4, 2.2  # how long a chord must and may stay in a rest
NO_CHORD, ANY_CHORD = 12, -1  # targets for the root; ANY_CHORD is left out of the loss
DETAIL_WEIGHTS = (1.0, 0.4, 0.3)  # of the triad, the seventh and the bass, relative to the root


class ChordNetwork(nn.Module):
    """The network that chord_network.c runs."""

    def __init__(self) -> None:
        super().__init__()
        units, shared = lib.PP_CHORD_UNITS, 12 * lib.PP_CHORD_SHARED_CELLS
        self.first, self.early = (
            nn.Linear(12 * chords.FEATURES + 1, units),
            GatedMemory(units, units),
        )
        self.second, self.late = nn.Linear(2 * units + shared, units), GatedMemory(units, units)
        self.last, self.out = nn.Linear(2 * units, units), nn.Linear(units, chords.OUTPUTS)

    def forward(self, features: torch.Tensor, is_backward: torch.Tensor) -> torch.Tensor:
        """Map features (run, step, pitch class, feature) to logits (run, root, step, column)."""
        runs, steps = features.shape[:2]
        direction = is_backward.float().repeat_interleave(12)[:, None, None].expand(-1, steps, 1)
        first = self.first(torch.cat([_rotated(features), direction], 2)).relu_()
        early = self.early(first, None).to(first.dtype)
        shared = early[..., : lib.PP_CHORD_SHARED_CELLS].unflatten(0, (runs, 12)).transpose(1, 2)
        second = self.second(torch.cat([first, early, _rotated(shared)], 2)).relu_()
        last = self.last(torch.cat([second, self.late(second, None).to(second.dtype)], 2)).relu_()
        return self.out(last).unflatten(0, (runs, 12))

    def loss(
        self, features: np.ndarray, targets: np.ndarray, is_backward: np.ndarray
    ) -> torch.Tensor:
        with mixed_precision():
            logits = self(torch.from_numpy(features).float(), torch.from_numpy(is_backward)).float()
        root, triad_mask, seventh, bass = torch.from_numpy(targets).long().unbind(2)
        roots = torch.cat([logits[..., chords.ROOT], logits[..., chords.NO_CHORD].mean(1, True)], 1)
        loss = nn.functional.cross_entropy(roots, root, ignore_index=ANY_CHORD, reduction="sum")
        run, step = torch.nonzero((root >= 0) & (root < NO_CHORD), as_tuple=True)
        own = logits[run, root[run, step], step]
        is_wrong = (triad_mask[run, step, None] >> torch.arange(len(piece.TRIADS))) & 1 == 0
        triads = own[:, chords.TRIADS].log_softmax(1).masked_fill(is_wrong, -1e4)
        details = (
            -triads.logsumexp(1).sum(),
            nn.functional.cross_entropy(
                own[:, chords.SEVENTHS], seventh[run, step], reduction="sum"
            ),
            nn.functional.cross_entropy(own[:, chords.BASSES], bass[run, step], reduction="sum"),
        )
        return (
            loss + sum(w * part for w, part in zip(DETAIL_WEIGHTS, details, strict=True))
        ) / root.numel()

    @torch.no_grad()
    def packed(self) -> np.ndarray:
        """Return the weights in the order of `layers` in chord_network.c."""
        parts = (part for layer in self.children() for part in (layer.weight.T, layer.bias))
        return torch.cat([part.flatten() for part in parts]).numpy()


def _rotated(values: torch.Tensor) -> torch.Tensor:
    """Map (run, step, pitch class, value) to (run and root, step, all values from that root up)."""
    runs, steps, _, count = values.shape
    twice = torch.cat([values, values], 2).flatten(2)
    from_each_root = [twice[..., root * count : (root + 12) * count] for root in range(12)]
    return torch.stack(from_each_root, 1).view(12 * runs, steps, 12 * count)


def features_of(take: Take) -> np.ndarray:
    """Return the network's input as (step, pitch class, feature), computed by the product's C."""
    frames, hz, *others = take.pitches.T
    rows = np.nan_to_num(np.column_stack([69 + 12 * np.log2(hz / 440), *others])).tolist()
    bounds = np.searchsorted(frames, np.arange(round(SECONDS / take.hop_s) + 2)).tolist()
    evidence, steps = chords.Evidence(), []
    # Frame 0 has no time before it, so it adds nothing.
    for first, last in itertools.pairwise(bounds[1:]):
        seconds = take.hop_s
        while (seconds := evidence.add(rows[first:last], seconds)) >= 0:
            steps.append(evidence.features.astype(np.float16))
    return np.stack((steps + steps[-1:] * 2)[:SONG_STEPS])


def targets_of(labels: np.ndarray) -> np.ndarray:
    """Return the target of each of the network's steps, for labels in the direction of time."""
    rows = np.arange(len(labels))
    last_sounded = np.maximum.accumulate(np.where(labels[:, piece.ROOT] >= 0, rows, -len(labels)))
    rest_s = (rows - last_sounded) * piece.LABEL_STEP_S
    held = labels[np.maximum(last_sounded, 0)]
    held[rest_s > MIN_HOLD_S, piece.ROOT] = ANY_CHORD
    held[rest_s > MAX_HOLD_S, piece.ROOT] = NO_CHORD
    newest = held[ROWS_PER_STEP - 1 :: ROWS_PER_STEP]
    before_start = np.full((chords.LAG_STEPS, 4), NO_CHORD, held.dtype)
    targets = np.concatenate([before_start, newest[: -chords.LAG_STEPS]])
    # A first chord need not wait for the lag.
    is_starting = (targets[:, piece.ROOT] == NO_CHORD) & (newest[:, piece.ROOT] != NO_CHORD)
    targets[is_starting, piece.ROOT] = ANY_CHORD
    return targets


def _random_losses(random: np.random.Generator) -> np.ndarray:
    """Return gains for an excerpt's features that lose notes, as methods do in a dense mix."""
    span_steps = random.choice([2, 4, 8])
    is_kept = random.random((RUN_STEPS // span_steps + 1, 12, 1)) > random.uniform(0.15, 0.6)
    return is_kept.repeat(span_steps, axis=0)[random.integers(span_steps) :][:RUN_STEPS]


def _add_melody(features: np.ndarray, melody: np.ndarray) -> None:
    """Add a melody's features in place, in the key in which it best fits the excerpt."""
    song_profile, profile = (
        part[..., chords.LOUDNESS].astype(np.float32).mean(axis=0) for part in (features, melody)
    )
    shift = max(range(12), key=lambda shift: np.sqrt(song_profile) @ np.roll(profile, shift))
    added = np.roll(melody, shift, axis=1).astype(np.float32)
    # The melody is the lowest note only while nothing else sounds.
    added[features[..., chords.LOWEST].sum(axis=1) > 0.3, :, chords.LOWEST] = 0
    np.maximum(features, added, out=features)


class Table:
    """The features and labels of many takes, from which batches are drawn."""

    def __init__(self, takes: Iterable[tuple[np.ndarray, np.ndarray]]) -> None:
        self.features, self.labels = zip(*takes, strict=True)
        self._chordless = np.flatnonzero([labels.max() < 0 for labels in self.labels])
        # A melody has about one note at a time, which the summed loudness features tell.
        chordless = (self.features[take] for take in self._chordless)
        self._melodies = [f for f in chordless if 0.1 < f[..., chords.LOUDNESS].sum(1).mean() < 0.9]

    def batch(self, random: np.random.Generator, runs: int) -> tuple[np.ndarray, ...]:
        """Return the features, the targets and the directions of random excerpts."""
        excerpts = (self._example(random) for _ in range(runs))
        return tuple(map(np.stack, zip(*excerpts, strict=True)))

    def _example(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, bool]:
        """Return one run of a batch. Some cut from one take to another, often one with no chords."""
        features, labels = self._excerpt(random, random.integers(len(self.features)))
        if random.random() < 0.2:
            take = random.choice(self._chordless if random.random() < 0.6 else len(self.features))
            step = random.integers(RUN_STEPS // 8, RUN_STEPS // 2)
            later_features, later_labels = self._excerpt(random, take)
            features[step:] = later_features[:-step]
            labels[step * ROWS_PER_STEP :] = later_labels[: -step * ROWS_PER_STEP]
        order = -1 if random.random() < BACKWARD_SHARE else 1
        return features[::order], targets_of(labels[::order]), order < 0

    def _excerpt(self, random: np.random.Generator, take: int) -> tuple[np.ndarray, np.ndarray]:
        """Return features and labels at a random tempo, with changes that leave the chords intact."""
        speed = np.exp(random.uniform(-0.3, 0.3))
        first = random.uniform(0, SONG_STEPS - speed * RUN_STEPS) * (random.random() < 0.7)
        rows = (ROWS_PER_STEP * first + speed * np.arange(ROWS_PER_STEP * RUN_STEPS)).astype(int)
        steps = rows[ROWS_PER_STEP // 2 :: ROWS_PER_STEP] // ROWS_PER_STEP
        features, labels = self.features[take][steps].astype(np.float32), self.labels[take][rows]
        is_song = np.mean(labels[:, piece.ROOT] >= 0) > 0.5
        if is_song and random.random() < 0.3:
            _add_melody(features, self._melodies[random.integers(len(self._melodies))][:RUN_STEPS])
        features *= np.exp(random.normal(0, 0.1, (12, chords.FEATURES))).astype(np.float32)
        if random.random() < 0.1:  # some methods report no attacks
            features[..., chords.ATTACK] = 0
        if random.random() < (0.25 if is_song else 0.1):
            features *= _random_losses(random)
        return features, labels


def load_table(sets: Iterable[int], corpus: Path, work: Path) -> Table:
    takes = (take for number in sets for take in load_takes(number, corpus, work))
    return Table((features_of(take), take.labels) for take in takes)


def train(table: Table, steps: int) -> ChordNetwork:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    random, model = np.random.default_rng(0), ChordNetwork()
    descent = MuonOptimizer(model, steps, rate=6e-3)
    for _ in range(steps):
        descent.step([model.loss(*table.batch(random, RUNS))])
    return model


def fit_chords(corpus: Path, work: Path) -> None:
    """Train the network, and replace its weights in the source tree."""
    model = train(load_table(TRAINING_SETS, corpus, work), TRAINING_STEPS)
    with torch.no_grad():
        loss = model.loss(
            *load_table(VALIDATION_SETS, corpus, work).batch(np.random.default_rng(0), 300)
        )
    save = functools.partial(np.savez, version=1, weights=model.packed())
    write_atomically(CORE_WEIGHTS / "chords.npz", save)
    print(f"chords: held-out loss {loss.item():.4f}", flush=True)
