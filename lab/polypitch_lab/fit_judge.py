"""Fit the judge of a spectral method on synthesized scenes."""

from pathlib import Path

import numpy as np
import torch

from polypitch.engine import build_method
from polypitch.methods import METHODS, spectral
from polypitch.settings import resolve
from polypitch_native.judge import CUES, UNITS

from .scenes import LABEL_STEP_S, RATE
from .scenes.store import load_set
from .score import own_rule_only


def labelled_cues(
    random: np.random.Generator, method: str, frame_ms: int, samples: np.ndarray, cents: np.ndarray
) -> np.ndarray:
    """For each candidate of one scene: whether it sounds, then its cues. Settings vary by scene."""
    info = METHODS[method]
    hops_ms = [info.hop_ms] * 6 + [5.8, 23, 46, 46, frame_ms]
    fmin, fmax = info.limits_hz if random.random() < 0.25 else info.range_hz
    notes = int(np.median((cents > 0).sum(axis=1)))
    polyphony = notes if 0 < notes <= info.most_polyphony and random.random() < 0.15 else None
    extras = {}
    if "ranges" in info.extras and random.random() < 0.25:
        split_hz = random.uniform(150, 500)
        extras["ranges"] = [
            (fmin, split_hz * random.uniform(1, 2)),
            (split_hz / random.uniform(1, 2), fmax),
        ]
    settings = resolve(
        RATE, 1, method, polyphony, frame_ms, random.choice(hops_ms), fmin, fmax, **extras
    )
    with own_rule_only():
        estimator = build_method(settings)
    log, rows = estimator.judge.start_log(), []
    for piece in estimator.framer.pieces(samples.astype(np.float32)):
        if count := estimator.framer.push(piece):
            estimator.analyze(count)
            rows.append(log[:count].copy())
    judged = np.concatenate(rows)[estimator.proposal_lag :]
    frame, slot = np.nonzero(judged[..., 0])
    judged, time_s = judged[frame, slot], frame * settings.hop_ms / 1000
    truth = cents[np.minimum(np.round(time_s / LABEL_STEP_S).astype(int), len(cents) - 1)]
    found = 6900 + 1200 * np.log2(judged[:, :1] / 440)
    judged[:, 0] = np.any(np.abs(truth - found) < 50, axis=1)
    return judged[random.random(len(judged)) < settings.hop_ms / 23]  # neighbours say much the same


def fit_judge(
    method: str, frame_ms: int, sets: list[int], steps: int, corpus: Path, work: Path
) -> None:
    random, rows = np.random.default_rng(0), []
    voices = METHODS[method].most_polyphony
    for number in sets:
        scenes = load_set(number, corpus, work)
        for samples, cents in zip(scenes.samples, scenes.cents, strict=True):
            if voices > 2 or np.mean((cents > 0).sum(axis=1) > voices) < 0.1:
                rows.append(labelled_cues(random, method, frame_ms, samples, cents))
    table = torch.tensor(np.concatenate([rows[i] for i in random.permutation(len(rows))]))
    held_out = len(table) // 20

    torch.manual_seed(0)
    torch.set_num_threads(1)
    mean, spread = table[:, 1:].mean(0), table[:, 1:].std(0) + 0.05
    cues, sounds = (table[:, 1:] - mean) / spread, table[:, :1]
    hidden, out = torch.nn.Linear(CUES, UNITS), torch.nn.Linear(UNITS, 1)
    model = torch.nn.Sequential(hidden, torch.nn.ReLU(), out)
    optimizer = torch.optim.AdamW(model.parameters(), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.02, total_steps=steps)
    loss_of = torch.nn.BCEWithLogitsLoss()
    for _ in range(steps):
        batch = torch.randint(held_out, len(table), (2048,))
        optimizer.zero_grad()
        loss_of(model(cues[batch]), sounds[batch]).backward()
        optimizer.step()
        schedule.step()

    with torch.no_grad():
        loss = loss_of(model(cues[:held_out]), sounds[:held_out])
        matrix = hidden.weight / spread
        parts = (matrix.T, hidden.bias - matrix @ mean, out.weight, out.bias)
        weights = torch.cat([part.flatten() for part in parts]).numpy()
    np.savez(spectral.judge_path(method, frame_ms), version=1, weights=weights)
    print(f"{method} at {frame_ms} ms: {len(table)} candidates, held-out loss {loss:.4f}")
