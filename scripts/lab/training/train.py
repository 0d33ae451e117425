"""Train the learned method on synthesized scenes and write its weights.

A scene is a labelled clip of about four seconds. For each piano key and frame, the network learns
whether the key sounds, its pitch's offset, and whether its note has just begun (the "attack").

The run is seeded. Started again with the same folder, it resumes from its last checkpoint.
"""

import argparse
import functools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from polypitch.methods.settings import resolve_settings

from . import CORE_WEIGHTS
from .front_end import AXIS_BINS, HOP_MS, PLANES, SPECTRA, compute_features
from .network import ATTACK, KEYS, LOWEST_KEY, OFFSET, SOUNDING, Network
from .optimizer import MuonOptimizer, mixed_precision
from .scenes import LABEL_STEP_S, RATE
from .scenes.store import (
    FIRST_MIXED_TRAINING_SET,
    GUITARS,
    PARTIALS,
    PLAIN,
    VALIDATION_SETS,
    attack_target,
    load_scene_set,
    write_atomically,
)

SCENE_FRAMES = 252
CHUNK_FRAMES = 63  # backpropagation through time is truncated to this many frames
STREAMS = 8  # the batch size: each step takes one chunk from each stream of scenes
SAMPLED_KEYS = 28  # the keys of each scene that are trained on
# A key is responsible for pitches within this many semitones, so a pitch near a border has two.
KEY_RADIUS = 0.6
# A piano's top key may be this sharp, and no higher key could report it.
TOP_KEY_RADIUS = 0.9
OFFSET_WEIGHT = 0.6
ATTACK_WEIGHT = 2.0
# With low latency, a low note may not be recognizable within the usual attack, so that lasts longer.
LOW_LATENCY_LONGER_ATTACK_MS = 16
PEAK_LEARNING_RATE, FURTHER_LEARNING_RATE = 4e-3, 1.5e-3  # from scratch, and with --start-from
CHECKPOINT_STEPS = 2000
FEATURE_RANGE_DB = 70  # the front end maps this range below its running peak to 0..1
VALIDATION_LOGIT = -0.3  # an output above this counts as reported
# One scene: its features as (bin, frame) bytes, and its cents and ages in ms as (frame, slot).
Example = tuple[np.ndarray, np.ndarray, np.ndarray]


def frame_ms(low_latency: bool) -> int:
    """Return the frame length that names a network's weights and its features."""
    return resolve_settings(RATE, method="learned", low_latency=low_latency).frame_ms


def load_examples(
    numbers: Iterable[int], corpus: Path, work: Path, low_latency: bool
) -> list[Example]:
    """Return every scene of the sets `numbers`. Features are cached in the folder `work`."""
    examples, stride = [], round(HOP_MS / 1000 / LABEL_STEP_S)
    for number in numbers:
        scenes = load_scene_set(number, corpus, work)
        path = work / f"features-{frame_ms(low_latency)}-{number}.npy"
        if not path.exists():
            features = np.stack([_quantized_features(clip, low_latency) for clip in scenes.samples])
            write_atomically(path, functools.partial(np.save, arr=features))
        cents, age_ms = (
            part[:, ::stride][:, :SCENE_FRAMES].astype(np.int16)
            for part in (scenes.cents, scenes.age_ms)
        )
        age_ms -= low_latency * LOW_LATENCY_LONGER_ATTACK_MS
        examples += zip(np.asarray(np.load(path, mmap_mode="r")), cents, age_ms, strict=True)
    return examples


def _quantized_features(samples: np.ndarray, low_latency: bool) -> np.ndarray:
    features = compute_features(samples.astype(np.float32), RATE, low_latency)
    features = features[:SCENE_FRAMES].reshape(SCENE_FRAMES, -1)
    return (255 * features).T.round().astype(np.uint8, order="C")


def key_targets(cents: np.ndarray, age_ms: np.ndarray) -> np.ndarray:
    """Return the network's targets as (key, frame, output), from one scene's labels."""
    targets = np.zeros((KEYS, len(cents), 3), np.float32)
    frame, slot = np.nonzero(cents)
    pitch = cents[frame, slot] / 100 - LOWEST_KEY  # in semitones above the lowest key
    attack = attack_target(age_ms[frame, slot])
    for key in (np.floor(pitch).astype(int), np.ceil(pitch).astype(int)):
        radius = np.where((key == KEYS - 1) & (pitch > key), TOP_KEY_RADIUS, KEY_RADIUS)
        mask = (np.abs(pitch - key) < radius) & (key >= 0) & (key < KEYS)
        index = key[mask], frame[mask]
        targets[*index, SOUNDING] = 1
        targets[*index, OFFSET] = (pitch - key)[mask]
        np.maximum.at(targets[..., ATTACK], index, attack[mask])
    return targets


def sample_keys(random: np.random.Generator, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the keys to train on, and weights that keep the loss unbiased.

    This is Duffield's priority sampling. It favours the keys that sound, and those an octave, a
    twelfth or a semitone from them.
    """
    sounding = targets[..., SOUNDING].mean(axis=1)
    # Every key has a small base importance. A key that sounds at all gains 0.3, and more with the
    # fraction of the scene for which it sounds.
    importance = 0.03 + np.sqrt(sounding) + 0.3 * (sounding > 0)
    for semitones, weight in ((12, 0.6), (19, 0.3), (-12, 0.3), (24, 0.2), (1, 0.1), (-1, 0.1)):
        importance += weight * np.roll(np.sqrt(sounding), semitones)
    priority = importance / random.uniform(1e-9, 1, KEYS)
    order = np.argsort(-priority)
    keys = order[:SAMPLED_KEYS]
    return keys, np.maximum(1, priority[order[SAMPLED_KEYS]] / importance[keys])


def augment(
    random: np.random.Generator, features: np.ndarray, cents: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a scene's features and cents, randomly transposed, equalized and attenuated.

    Transposition is by whole bins, which are thirds of a semitone. Attenuation puts the scene
    further below the front end's running peak. The features are returned as floats from 0 to 1.
    """
    # The shift is in bins. Repeats in the list make a value more likely.
    shift = random.choice([-6, -3, -3, -1, 0, 0, 0, 0, 1, 3, 3, 6])
    moved = np.clip(np.arange(AXIS_BINS) - shift, 0, AXIS_BINS - 1)
    planes = features.reshape(PLANES, AXIS_BINS, -1)[:, moved] / np.float32(255)
    points_db = random.normal(0, 2, 14)
    equalizer_db = np.interp(np.arange(AXIS_BINS), np.linspace(0, AXIS_BINS, 14), points_db)
    # The equalizer has 14 random points, and the attenuation is 2.5 dB on average.
    change = ((equalizer_db - random.exponential(2.5)) / FEATURE_RANGE_DB).astype(np.float32)
    spectra = planes[:SPECTRA]
    spectra += change[:, None] * (spectra > 0)
    spectra.clip(0, 1, out=spectra)
    return planes.reshape(features.shape), np.where(cents > 0, cents + shift * 100 / 3, 0)


@torch.no_grad()
def validate(network: Network, scenes: list[Example]) -> np.ndarray:
    """Return the frame-level F-measures of the sounding and the attack outputs."""
    right, total = np.zeros(2), np.zeros(2)
    for features, *labels in scenes:
        result, _ = network(features / np.float32(255), torch.arange(KEYS))
        predicted = result.numpy()[..., [SOUNDING, ATTACK]] > VALIDATION_LOGIT
        target = key_targets(*labels)[..., [SOUNDING, ATTACK]] > 0.5
        right += np.sum(predicted & target, axis=(0, 1))
        total += predicted.sum(axis=(0, 1)) + target.sum(axis=(0, 1))
    return 2 * right / total


def chunk_losses(
    random: np.random.Generator, network: Network, scenes: list[Example]
) -> Iterator[torch.Tensor]:
    """Run the network on an endless stream of random scenes, and yield each chunk's loss."""
    state = (None, None)
    while True:
        features, cents, age_ms = scenes[random.integers(len(scenes))]
        features, cents = augment(random, features, cents)
        targets = key_targets(cents, age_ms)
        keys, weights = sample_keys(random, targets)
        weights = torch.tensor(weights / (KEYS * CHUNK_FRAMES), dtype=torch.float32)
        # Half the scenes inherit the previous scene's state, as in continuous live input.
        state = state if random.random() < 0.5 else (None, None)
        for at in range(0, SCENE_FRAMES, CHUNK_FRAMES):
            chunk = np.ascontiguousarray(features[:, at : at + CHUNK_FRAMES])
            with mixed_precision():
                predicted, state = network(chunk, torch.tensor(keys), state)
            target = torch.tensor(targets[keys, at : at + CHUNK_FRAMES])
            cross_entropy = binary_cross_entropy_with_logits(predicted, target, reduction="none")
            offset_error = target[..., SOUNDING] * (predicted - target)[..., OFFSET].abs()
            # The vector weights SOUNDING, OFFSET and ATTACK. OFFSET has an absolute error instead.
            loss = (
                cross_entropy @ torch.tensor([1, 0, ATTACK_WEIGHT]) + OFFSET_WEIGHT * offset_error
            )
            yield loss.sum(1) @ weights


def staggered_streams(
    random: np.random.Generator, network: Network, scenes: list[Example]
) -> list[Iterator[torch.Tensor]]:
    """Return STREAMS streams of losses, offset so that their scenes do not start together."""
    streams = [chunk_losses(random, network, scenes) for _ in range(STREAMS)]
    for number, stream in enumerate(streams):
        for _ in range(number % (SCENE_FRAMES // CHUNK_FRAMES)):
            next(stream)
    return streams


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/train", description=__doc__)
    parser.add_argument(
        "corpus", type=Path, help="a folder with notes/, guitar-parts.tsv and pop909/"
    )
    parser.add_argument(
        "--work", type=Path, default=Path("work"), help="for scenes and checkpoints"
    )
    parser.add_argument("--sets", type=int, default=44, help="of 250 scenes each")
    parser.add_argument("--steps", type=int, default=42_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--start-from", type=Path, help="weights to train further, such as the output"
    )
    parser.add_argument("--low-latency", action="store_true", help="train that mode's network")
    parser.add_argument("--output", type=Path, help="the default is the file in the source tree")
    args = parser.parse_args()
    output = args.output or CORE_WEIGHTS / f"learned-{frame_ms(args.low_latency)}.npz"
    source = args.corpus, args.work, args.low_latency
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)

    validation = load_examples(VALIDATION_SETS, *source)[::2]
    mixed = range(FIRST_MIXED_TRAINING_SET, FIRST_MIXED_TRAINING_SET + args.sets)
    # The other kinds of set grow with the number of mixed ones.
    plain = range(PLAIN, PLAIN + args.sets // 11)
    partials = range(PARTIALS, PARTIALS + args.sets // 7)
    guitars = range(GUITARS, GUITARS + args.sets // 14)
    training = load_examples([*mixed, *plain, *partials, *guitars], *source)
    network = Network()
    if args.start_from:
        network.load_arrays(np.load(args.start_from))
    rate = FURTHER_LEARNING_RATE if args.start_from else PEAK_LEARNING_RATE
    optimizer = MuonOptimizer(network, args.steps, rate)
    checkpoint = args.work / f"checkpoint-{frame_ms(args.low_latency)}.pt"
    if checkpoint.exists():
        optimizer.restore(torch.load(checkpoint))

    while optimizer.steps_done < args.steps:
        random = np.random.default_rng([args.seed, optimizer.steps_done])
        streams = staggered_streams(random, network, training)
        steps = min(CHECKPOINT_STEPS, args.steps - optimizer.steps_done)
        loss = np.mean([optimizer.step(next(s) / STREAMS for s in streams) for _ in range(steps)])
        sounding_f, attack_f = validate(network, validation)
        scores = f"loss {loss:.4f}, F {sounding_f:.4f}, of attacks {attack_f:.4f}"
        print(f"step {optimizer.steps_done}: {scores}", flush=True)
        write_atomically(checkpoint, functools.partial(torch.save, optimizer.state()))
        write_atomically(output, functools.partial(np.savez, version=2, **network.arrays()))


if __name__ == "__main__":
    main()
