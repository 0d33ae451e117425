"""Train the learned method on synthesized scenes and write its weights.

The run is seeded. Started again with the same folder, it resumes from its last checkpoint.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from polypitch.dsp.two_windows import HOP_MS, TwoWindows
from polypitch_native.log_axis import AXIS_BINS

from .network import KEYS, LOWEST_KEY, MEMORY, Network
from .scenes import LABEL_STEP_S, RATE
from .scenes.store import PLAIN, SET_SIZE, load_set

WEIGHTS = Path(__file__).parents[2] / "engine/polypitch/methods/data/learned.npz"
VALIDATION_SETS = (0, 1)
FRAMES, CHUNK = 252, 63  # of a scene; and between cuts of the gradient
STREAMS, SAMPLED_KEYS = 12, 28
CLAIM = 0.56  # a pitch this near in semitones is a key's own, so a border pitch has two keys
CHECK_EVERY = 1000
PLAIN_FROM = 0.65  # of the steps


def heard_sets(
    numbers: range | tuple[int, ...], corpus: Path, work: Path
) -> tuple[np.ndarray, np.ndarray]:
    """Features as (scene, bin, frame) bytes, and labels as (scene, frame, slot) cents."""
    features, labels = [], []
    for number in numbers:
        scenes, path = load_set(number, corpus, work), work / f"features-{number}.npy"
        if not path.exists():
            np.save(path, np.stack([_hear(samples) for samples in scenes.samples]))
        features.append(np.load(path))
        labels.append(scenes.cents[:, :: round(HOP_MS / 1000 / LABEL_STEP_S)][:, :FRAMES].copy())
    return np.concatenate(features), np.concatenate(labels)


def _hear(samples: np.ndarray) -> np.ndarray:
    ears, rows = TwoWindows(RATE, 1), []
    for piece in ears.framer.pieces(samples.astype(np.float32)):
        count = ears.framer.push(piece)
        ears.update(count)
        rows.append(ears.axis.features.array[:count].reshape(count, -1) * 255)
    return np.concatenate(rows)[:FRAMES].T.round().astype(np.uint8)


def key_targets(cents: np.ndarray) -> np.ndarray:
    """(frame, key) offsets in semitones, NaN where the key is silent."""
    offsets = np.full((len(cents), KEYS), np.nan, np.float32)
    frame, slot = np.nonzero(cents)
    height = cents[frame, slot] / 100 - LOWEST_KEY
    for key in (np.floor(height).astype(int), np.ceil(height).astype(int)):
        own = (np.abs(height - key) < CLAIM) & (key >= 0) & (key < KEYS)
        offsets[frame[own], key[own]] = (height - key)[own]
    return offsets


def sample_keys(random: np.random.Generator, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keys to train on, and weights that keep the loss unbiased (Duffield's priority sampling)."""
    sounding = np.isfinite(offsets).mean(axis=0)
    interest = 0.03 + np.sqrt(sounding) + 0.3 * (sounding > 0)
    for step, share in ((12, 0.6), (19, 0.3), (-12, 0.3), (24, 0.2), (1, 0.1), (-1, 0.1)):
        interest += share * np.roll(np.sqrt(sounding), step)
    priority = interest / random.uniform(1e-9, 1, KEYS)
    order = np.argsort(-priority)
    keys = order[:SAMPLED_KEYS]
    return keys, np.maximum(1, priority[order[SAMPLED_KEYS]] / interest[keys])


def augment(
    random: np.random.Generator, features: np.ndarray, cents: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Transpose by thirds of a semitone, recolour, and lower under the running peak."""
    shift = random.choice([-6, -3, -3, -1, 0, 0, 0, 0, 1, 3, 3, 6])
    heights = features.reshape(2, AXIS_BINS, -1)[
        :, np.clip(np.arange(AXIS_BINS) - shift, 0, AXIS_BINS - 1)
    ]
    colour_db = np.interp(
        np.arange(AXIS_BINS), np.linspace(0, AXIS_BINS, 14), random.normal(0, 2, 14)
    )
    change = ((colour_db - random.exponential(2.5)) / 70).astype(np.float32)[:, None]
    heights = np.clip(heights / np.float32(255) + change * (heights > 0), 0, 1)
    return heights.reshape(features.shape), np.where(cents > 0, cents + shift * 100 / 3, 0)


@torch.no_grad()
def validate(network: Network, features: np.ndarray, labels: np.ndarray) -> float:
    """Frame-level F over keys."""
    right = total = 0
    for at in range(0, len(features), 4):
        batch = torch.tensor(features[at : at + 4] / np.float32(255))
        result, _ = network(batch, torch.arange(KEYS).expand(len(batch), -1))
        said = result[..., 0].numpy() > -0.3
        true = np.isfinite(np.stack([key_targets(cents) for cents in labels[at : at + 4]], axis=1))
        right, total = right + np.sum(said & true), total + said.sum() + true.sum()
    return float(2 * right / total)


class Streams:
    """Scenes played side by side, a chunk at a time, each out of step with its neighbours."""

    def __init__(
        self, random: np.random.Generator, features: np.ndarray, labels: np.ndarray
    ) -> None:
        self._random, self._features, self._labels = random, features, labels
        self._playing = [self._draw() for _ in range(STREAMS)]
        self._at = CHUNK * (np.arange(STREAMS) % (FRAMES // CHUNK))

    def _draw(self) -> tuple[np.ndarray, ...]:
        scene = self._random.integers(len(self._features))
        features, cents = augment(self._random, self._features[scene], self._labels[scene])
        offsets = key_targets(cents)
        keys, weights = sample_keys(self._random, offsets)
        return features, offsets[:, keys].T, keys, weights.astype(np.float32)

    def next(self) -> list[torch.Tensor]:
        """Features, offsets, keys, weights, and for each stream whether it keeps its state."""
        ended = self._at == FRAMES
        for stream in np.flatnonzero(ended):
            self._playing[stream], self._at[stream] = self._draw(), 0
        # Half the new scenes inherit the old one's state, so that long streams stay stable.
        keep = ~ended | (self._random.random(STREAMS) < 0.5)
        chunks = [
            (features[:, at : at + CHUNK], offsets[:, at : at + CHUNK], keys, weights)
            for (features, offsets, keys, weights), at in zip(self._playing, self._at, strict=True)
        ]
        self._at += CHUNK
        return [
            *(torch.from_numpy(np.stack(part)) for part in zip(*chunks, strict=True)),
            torch.tensor(keep),
        ]


def train_span(
    network: Network,
    optimizers: list[torch.optim.Optimizer],
    streams: Streams,
    span: range,
    steps: int,
) -> float:
    """Take the steps of `span` and return their mean loss."""
    state, total = (torch.zeros(1, STREAMS * SAMPLED_KEYS, MEMORY),) * 2, 0.0
    for step in span:
        features, offsets, keys, weights, keep = streams.next()
        state = tuple(
            part.detach() * keep.repeat_interleave(SAMPLED_KEYS)[:, None] for part in state
        )
        result, state = network(features, keys, state)
        offsets = offsets.permute(2, 0, 1)
        sounding = offsets.isfinite().float()
        loss = binary_cross_entropy_with_logits(result[..., 0], sounding, reduction="none")
        loss = loss + 0.7 * sounding * (result[..., 1] - offsets.nan_to_num()).abs()
        loss = (loss * weights).mean() * SAMPLED_KEYS / KEYS
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 0.2)
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = 4e-3 * min(
                (step + 1) / 200, 1, 1.4 * (1 - step / steps) + 0.005
            )
            optimizer.step()
        total += loss.item()
    return total / len(span)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/train", description=__doc__)
    parser.add_argument("corpus", type=Path, help="a folder with notes/index.csv")
    parser.add_argument(
        "--work", type=Path, default=Path("work"), help="for scenes and checkpoints"
    )
    parser.add_argument("--sets", type=int, default=40, help="of 250 scenes each")
    parser.add_argument("--steps", type=int, default=24_000)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    args = parser.parse_args()
    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)

    validation = [part[::2] for part in heard_sets(VALIDATION_SETS, args.corpus, args.work)]
    numbers = (*range(2, 2 + args.sets), *range(PLAIN, PLAIN + args.sets // 8))
    training = heard_sets(numbers, args.corpus, args.work)
    network = Network()
    matrices = [p for p in network.parameters() if p.ndim == 2 and min(p.shape) > 4]
    others = [p for p in network.parameters() if not any(p is matrix for matrix in matrices)]
    optimizers = [
        torch.optim.Muon(matrices, weight_decay=0.02, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, weight_decay=0),
    ]
    parts, checkpoint, done, best = [network, *optimizers], args.work / "checkpoint.pt", 0, 0.0
    if checkpoint.exists():
        done, best, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)

    for start in range(done, args.steps, CHECK_EVERY):
        span = range(start, min(start + CHECK_EVERY, args.steps))
        # Plain chords join late, to polish away the ghost octaves that they provoke.
        scenes = None if start >= PLAIN_FROM * args.steps else args.sets * SET_SIZE
        streams = Streams(
            np.random.default_rng([args.seed, start]), *(part[:scenes] for part in training)
        )
        loss = train_span(network, optimizers, streams, span, args.steps)
        score = validate(network, *validation)
        print(f"step {span.stop}: loss {loss:.4f}, validation F {score:.4f}", flush=True)
        if score > best:
            best = score
            np.savez(args.output, version=1, **network.arrays())
        torch.save(
            (span.stop, best, [part.state_dict() for part in parts]), checkpoint.with_suffix(".new")
        )
        checkpoint.with_suffix(".new").replace(checkpoint)


if __name__ == "__main__":
    main()
