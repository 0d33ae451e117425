"""Fit the post-filter's classifier for one spectral method, on synthesized scenes.

A method lists candidate pitches in each frame. The post-filter links them over time into tracks,
and its classifier gives two probabilities for each: that the pitch sounds, and that its note has
just begun (the "attack"). A scene is a labelled clip of about four seconds.

The training table has a row for each candidate pitch in each frame. A track's rows are consecutive.
"""

import functools
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import torch
from torch import nn

from polypitch.engine import build_method
from polypitch.methods import spectral
from polypitch.methods.core import CoreMethod
from polypitch.methods.settings import Settings, resolve_settings
from polypitch.methods.table import METHODS
from polypitch_native.framer import split_block

from . import CORE_WEIGHTS
from .feature_log import FEATURES, LOG_FIRST_FEATURE, LOG_HZ, LOG_TRACK, UNITS, start_feature_log
from .gated_memory import GatedMemory
from .optimizer import MuonOptimizer, mixed_precision
from .scenes import LABEL_STEP_S, RATE
from .scenes.store import FULL_ATTACK_MS, attack_target, load_scene_set, write_atomically

# The table's columns: the two targets, a flag that is 0 in a track's first row, and the features.
SOUNDS, ATTACK, CONTINUES, FIRST_FEATURE = range(4)
RUNS, RUN_FRAMES = 16, 256  # a batch has this many runs of this many consecutive rows
# The methods that are used for live playing are trained to report a note this long before a frame
# is centred on its onset. The keys are the method and the frame length.
LEADS_MS = {("iterative", 93): 10, ("iterative", 46): 5, ("twm", 46): 5}
LOSS_WEIGHTS = torch.tensor([1.0, 2.0])  # of SOUNDS and ATTACK


class Classifier(nn.Module):
    """The network that classifier.c runs. `mean` and `spread` standardize its features."""

    def __init__(self, mean: torch.Tensor, spread: torch.Tensor) -> None:
        super().__init__()
        self._mean, self._spread = mean, spread
        first, cells, last = UNITS
        self.first, self.memory = nn.Linear(FEATURES, first), GatedMemory(first, cells)
        self.last, self.out = nn.Linear(first + cells, last), nn.Linear(last, 2)
        # The logits of SOUNDS and ATTACK start at prior probabilities of 27% and 5%.
        self.out.bias.data[:] = torch.tensor([-1, -3])

    def forward(self, features: torch.Tensor, continues: torch.Tensor) -> torch.Tensor:
        hidden = self.first((features - self._mean) / self._spread).relu_()
        memory = self.memory(hidden, None, continues).to(hidden.dtype)
        return self.out(self.last(torch.cat([hidden, memory], 2)).relu_())

    def loss(self, runs: np.ndarray) -> torch.Tensor:
        rows = torch.from_numpy(runs).float()
        with mixed_precision():
            logits = self(rows[..., FIRST_FEATURE:], rows[..., CONTINUES]).float()
        return nn.functional.binary_cross_entropy_with_logits(
            logits, rows[..., :CONTINUES], LOSS_WEIGHTS
        )

    @torch.no_grad()
    def packed(self) -> np.ndarray:
        """Return a flat `pp_classifier_weights`, with the standardization in the first layer."""
        matrix = self.first.weight / self._spread
        parts = [matrix.T, self.first.bias - matrix @ self._mean]
        parts += [self.memory.weight.T, self.memory.bias, self.last.weight.T, self.last.bias]
        parts.append(torch.cat([self.out.weight, self.out.bias[:, None]], 1))
        return torch.cat([part.flatten() for part in parts]).numpy()


def _random_settings(
    random: np.random.Generator, method: str, frame_ms: int, notes: int
) -> Settings:
    """Return mostly default settings, with now and then another hop, range or a given polyphony.

    `notes` is the scene's median number of simultaneous notes.
    """
    info = METHODS[method]
    # A hop is drawn from this list, so repeats are weights: 14 of the 20 are the default.
    hops_ms = [info.hop_ms] * 14 + [5.8, 23, 46, 46, 46, frame_ms]
    # One scene in five uses the widest pitch range that the method allows.
    fmin, fmax = info.limits_hz if random.random() < 0.2 else info.range_hz
    polyphony = notes if 0 < notes <= info.max_polyphony and random.random() < 0.12 else None
    extras = {}
    if "ranges" in info.extras and random.random() < 0.2:
        # Give the two voices ranges of their own, which overlap around `split_hz`.
        split_hz = random.uniform(150, 500)
        extras["ranges"] = [
            (fmin, split_hz * random.uniform(1, 2)),
            (split_hz / random.uniform(1, 2), fmax),
        ]
    hop_ms = random.choice(hops_ms)
    # With `paper=True` a numba method needs no weights, which may not exist yet. The C core would
    # then list fewer candidates, and always has weights. They do not affect the features.
    return resolve_settings(
        RATE, 1, method, polyphony, frame_ms, hop_ms, fmin, fmax, paper=not info.in_core, **extras
    )


def logged_features(settings: Settings, samples: np.ndarray) -> np.ndarray:
    """Run a method over the samples, and return its post-filter's log for every frame."""
    samples, rows = samples.astype(np.float32), []
    if METHODS[settings.method].in_core:
        detector = CoreMethod(settings).detector
        log = start_feature_log(detector.postfilter)
        # The detector logs every frame in the log's first row. Feed it half a hop at a time, so
        # that no call completes more than one frame.
        half_hop = int(settings.hop_ms / 1000 * settings.sample_rate / 2)
        for piece in split_block(samples, min(half_hop, detector.max_input)):
            counts, _ = detector.run(piece)
            rows.append(log[: len(counts)].copy())
        return np.concatenate(rows)
    estimator = build_method(settings)
    log = start_feature_log(estimator.postfilter.pointer)
    for piece in estimator.framer.split_block(samples):
        if count := estimator.framer.push(piece):
            estimator.analyze(count)
            rows.append(log[:count].copy())
    # Some methods report each frame's candidates a few frames late. Realign them with the labels.
    return np.concatenate(rows)[estimator.candidate_lag :]


def labelled_tracks(
    settings: Settings, samples: np.ndarray, cents: np.ndarray, age_ms: np.ndarray
) -> np.ndarray:
    """Return one scene's part of the table: a row for each candidate in each frame, by track.

    `cents` and `age_ms` are the scene's labels as (label step, note); see `SceneSet`.
    """
    logged = logged_features(settings, samples)
    frame, slot = np.nonzero(logged[..., LOG_HZ])
    order = np.argsort(logged[frame, slot, LOG_TRACK], kind="stable")
    logged = logged[frame[order], slot[order]]
    time_s = frame[order] * settings.hop_ms / 1000
    step = np.minimum(np.round(time_s / LABEL_STEP_S).astype(int), len(cents) - 1)
    # Like the labels, this is 100 times the MIDI pitch. A candidate within 50 cents is the note.
    found_cents = 6900 + 1200 * np.log2(logged[:, [LOG_HZ]] / 440)
    is_note = np.abs(cents[step] - found_cents) < 50
    ages_ms = np.where(is_note, age_ms[step], np.inf)
    if lead_ms := LEADS_MS.get((settings.method, settings.frame_ms)):
        # Take the notes' ages `lead_ms` later, and count a note that has just begun by then.
        lead_step = (time_s + lead_ms / 1000) / LABEL_STEP_S
        step = np.minimum(np.ceil(lead_step).astype(int), len(cents) - 1)
        ages_ms = age_ms[step] - 1000 * LABEL_STEP_S * (step - lead_step)[:, None]
        ages_ms[(np.abs(cents[step] - found_cents) >= 50) | (ages_ms < 0)] = np.inf
        is_note |= ages_ms < FULL_ATTACK_MS
    # With a long hop, the attack target lasts longer, so that it cannot fall between two frames.
    attack = attack_target(ages_ms.min(axis=1) - max(0, settings.hop_ms - FULL_ATTACK_MS))
    continues = np.diff(logged[:, LOG_TRACK], prepend=-1) == 0
    columns = [is_note.any(axis=1), attack, continues, logged[:, LOG_FIRST_FEATURE:]]
    return np.column_stack(columns).astype(np.float16)


def make_table(
    method: str, frame_ms: int, sets: Iterable[int], corpus: Path, work: Path
) -> np.ndarray:
    """Return the training table for the numbered sets of scenes, with the scenes shuffled."""
    random, rows = np.random.default_rng(0), []
    voices = METHODS[method].max_polyphony
    for number in sets:
        scenes = load_scene_set(number, corpus, work)
        for samples, cents, age_ms in zip(scenes.samples, scenes.cents, scenes.age_ms, strict=True):
            notes = (cents > 0).sum(axis=1)
            # A method for one or two voices skips scenes that have more for 15% of the time.
            if voices > 2 or np.mean(notes > voices) < 0.15:
                settings = _random_settings(random, method, frame_ms, int(np.median(notes)))
                rows.append(labelled_tracks(settings, samples, cents, age_ms))
    return np.concatenate([rows[i] for i in random.permutation(len(rows))])


def fit_classifier(table: np.ndarray, steps: int) -> tuple[Classifier, float]:
    """Return the model, and its loss on the twentieth of the table that it has not seen."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    random, held_out = np.random.default_rng(0), len(table) // 20
    # Standardize by every 50th row. The 0.05 keeps a constant feature from dividing by zero.
    sample = torch.tensor(table[::50, FIRST_FEATURE:]).float()
    model = Classifier(sample.mean(0), sample.std(0) + 0.05)
    descent = MuonOptimizer(model, steps, rate=6e-3)
    for _ in range(steps):
        starts = random.integers(held_out, len(table) - RUN_FRAMES, RUNS)
        descent.step([model.loss(np.stack([table[at : at + RUN_FRAMES] for at in starts]))])
    with torch.no_grad():
        return model, model.loss(table[None, :held_out]).item()


def fit_postfilter(
    method: str, frame_ms: int, sets: list[int], steps: int, corpus: Path, work: Path
) -> None:
    """Fit one classifier, and replace its weights in the source tree."""
    table = make_table(method, frame_ms, sets, corpus, work)
    model, loss = fit_classifier(table, steps)
    save = functools.partial(np.savez, version=2, weights=model.packed())
    path = spectral.postfilter_path(method, frame_ms)
    write_atomically(CORE_WEIGHTS / path.name if METHODS[method].in_core else path, save)
    print(
        f"{method} at {frame_ms} ms: {len(table)} candidates, held-out loss {loss:.4f}", flush=True
    )
