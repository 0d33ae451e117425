"""Train the learned method on synthesized scenes and write its weights.

The run is seeded. Started again with the same folder, it resumes from its last checkpoint.
"""

import argparse
import functools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from polypitch_native.front_end import AXIS_BINS, HOP_MS, PLANES, SPECTRA, hear

from .network import ATTACK, KEYS, LOWEST_KEY, OFFSET, SOUNDS, Network
from .optimizer import Descent
from .scenes import LABEL_STEP_S, RATE
from .scenes.store import FUZZED, PLAIN, attack_target, load_set, write_whole

WEIGHTS = Path(__file__).parents[3] / "native/core/weights/learned.npz"
VALIDATION_SETS = (0, 1)
FRAMES, CHUNK = 252, 63  # of a scene; and between cuts of the gradient
STREAMS, SAMPLED_KEYS = 8, 28
CLAIM = 0.6  # a pitch this near in semitones is a key's own, so a border pitch has two keys
TOP_CLAIM = 0.9  # a piano's top key may be this sharp, and has no neighbour to leave it to
OFFSET_WEIGHT, ATTACK_WEIGHT = 0.6, 2.0
CHECK_EVERY = 2000
FUZZED_FROM = (
    0.8  # of the steps: a late course, as a difference tone looks so much like a bass note
)
Heard = tuple[
    np.ndarray, np.ndarray, np.ndarray
]  # (bin, frame) bytes; (frame, slot) cents and ages


def heard_sets(numbers: Iterable[int], corpus: Path, work: Path) -> list[Heard]:
    heard, every = [], round(HOP_MS / 1000 / LABEL_STEP_S)
    for number in numbers:
        scenes, path = load_set(number, corpus, work), work / f"features-{number}.npy"
        if not path.exists():
            features = np.stack([_hear(samples) for samples in scenes.samples])
            write_whole(path, functools.partial(np.save, arr=features))
        labels = (part[:, ::every][:, :FRAMES].copy() for part in (scenes.cents, scenes.age_ms))
        heard += zip(np.asarray(np.load(path, mmap_mode="r")), *labels, strict=True)
    return heard


def _hear(samples: np.ndarray) -> np.ndarray:
    features = hear(samples.astype(np.float32), RATE)[:FRAMES].reshape(FRAMES, -1)
    return (255 * features).T.round().astype(np.uint8, order="C")


def key_targets(cents: np.ndarray, age_ms: np.ndarray) -> np.ndarray:
    """What the network should say, as (key, frame, output)."""
    targets = np.zeros((KEYS, len(cents), 3), np.float32)
    frame, slot = np.nonzero(cents)
    height, attack = cents[frame, slot] / 100 - LOWEST_KEY, attack_target(age_ms[frame, slot])
    for key in (np.floor(height).astype(int), np.ceil(height).astype(int)):
        claim = np.where((key == KEYS - 1) & (height > key), TOP_CLAIM, CLAIM)
        own = (np.abs(height - key) < claim) & (key >= 0) & (key < KEYS)
        place = key[own], frame[own]
        targets[*place, SOUNDS], targets[*place, OFFSET] = 1, (height - key)[own]
        np.maximum.at(targets[..., ATTACK], place, attack[own])
    return targets


def sample_keys(random: np.random.Generator, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keys to train on, and weights that keep the loss unbiased (Duffield's priority sampling)."""
    sounding = targets[..., SOUNDS].mean(axis=1)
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
    moved = np.clip(np.arange(AXIS_BINS) - shift, 0, AXIS_BINS - 1)
    planes = features.reshape(PLANES, AXIS_BINS, -1)[:, moved] / np.float32(255)
    colour_db = np.interp(
        np.arange(AXIS_BINS), np.linspace(0, AXIS_BINS, 14), random.normal(0, 2, 14)
    )
    heights = planes[:SPECTRA]
    heights += ((colour_db - random.exponential(2.5)) / 70).astype(np.float32)[:, None] * (
        heights > 0
    )
    heights.clip(0, 1, out=heights)
    return planes.reshape(features.shape), np.where(cents > 0, cents + shift * 100 / 3, 0)


@torch.no_grad()
def validate(network: Network, scenes: list[Heard]) -> np.ndarray:
    """Frame-level F over keys, of sounding and of attacks."""
    right, total = np.zeros(2), np.zeros(2)
    for features, *labels in scenes:
        result, _ = network(features / np.float32(255), torch.arange(KEYS))
        said = result.numpy()[..., [SOUNDS, ATTACK]] > -0.3
        true = key_targets(*labels)[..., [SOUNDS, ATTACK]] > 0.5
        right += np.sum(said & true, axis=(0, 1))
        total += said.sum(axis=(0, 1)) + true.sum(axis=(0, 1))
    return 2 * right / total


def losses(
    random: np.random.Generator, network: Network, scenes: list[Heard]
) -> Iterator[torch.Tensor]:
    """Play random scenes one after another, and yield the loss of each chunk."""
    state = (None, None)
    while True:
        features, cents, age_ms = scenes[random.integers(len(scenes))]
        features, cents = augment(random, features, cents)
        targets = key_targets(cents, age_ms)
        keys, weights = sample_keys(random, targets)
        weights = torch.tensor(weights / (KEYS * CHUNK), dtype=torch.float32)
        # Half the scenes inherit the last one's state, as in a stream that goes on.
        state = state if random.random() < 0.5 else (None, None)
        for at in range(0, FRAMES, CHUNK):
            chunk = np.ascontiguousarray(features[:, at : at + CHUNK])
            said, state = network(chunk, torch.tensor(keys), state)
            true = torch.tensor(targets[keys, at : at + CHUNK])
            wrong = binary_cross_entropy_with_logits(said, true, reduction="none")
            off = true[..., SOUNDS] * (said - true)[..., OFFSET].abs()
            loss = wrong @ torch.tensor([1, 0, ATTACK_WEIGHT]) + OFFSET_WEIGHT * off
            yield loss.sum(1) @ weights


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/train", description=__doc__)
    parser.add_argument("corpus", type=Path, help="a folder with notes/ and guitar-parts.tsv")
    parser.add_argument(
        "--work", type=Path, default=Path("work"), help="for scenes and checkpoints"
    )
    parser.add_argument("--sets", type=int, default=44, help="of 250 scenes each")
    parser.add_argument("--steps", type=int, default=42_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    args = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)

    validation = heard_sets(VALIDATION_SETS, args.corpus, args.work)[::2]
    numbers = (*range(2, 2 + args.sets), *range(PLAIN, PLAIN + args.sets // 11))
    training, network = heard_sets(numbers, args.corpus, args.work), Network()
    fuzzed = heard_sets(range(FUZZED, FUZZED + args.sets // 8), args.corpus, args.work)
    descent = Descent(network, args.steps, rate=4e-3)
    checkpoint = args.work / "checkpoint.pt"
    if checkpoint.exists():
        descent.restore(torch.load(checkpoint))

    while descent.done < args.steps:
        random = np.random.default_rng([args.seed, descent.done])
        scenes = training + fuzzed * (descent.done >= FUZZED_FROM * args.steps)
        streams = [losses(random, network, scenes) for _ in range(STREAMS)]
        for number, stream in enumerate(
            streams
        ):  # out of step, so that scenes do not start together
            for _ in range(number % (FRAMES // CHUNK)):
                next(stream)
        steps = min(CHECK_EVERY, args.steps - descent.done)
        loss = np.mean([descent.step(next(s) / STREAMS for s in streams) for _ in range(steps)])
        sounds, attacks = validate(network, validation)
        print(
            f"step {descent.done}: loss {loss:.4f}, F {sounds:.4f}, of attacks {attacks:.4f}",
            flush=True,
        )
        write_whole(checkpoint, functools.partial(torch.save, descent.state()))
        write_whole(args.output, functools.partial(np.savez, version=2, **network.arrays()))


if __name__ == "__main__":
    main()
