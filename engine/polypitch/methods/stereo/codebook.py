"""Codebooks of harmonic amplitudes: fitting, storing and reading (Hansen et al., section III-E)."""

import json
import os
from collections.abc import Iterable

import numpy as np

from polypitch_native.binding import Floats

from ...errors import PolypitchError, SettingError, describe_value
from ...parsing.text_file import read_text
from ..settings import resolve
from ..spectral import DATA
from ..twm import solo

DEFAULT_PATH = DATA / "codebook.json"
VERSION = 1
HARMONICS = 20
ENTRIES = 20
MAX_ENTRIES = 256
MAX_VECTORS = 50_000  # memory stays flat however much audio is given


def read_codebook(path: str | os.PathLike[str]) -> Floats:
    """The entries as rows of unit length."""
    remedy = "Make one with: polypitch codebook FILE... -o FILE.json"
    if not isinstance(path, str | os.PathLike):
        raise SettingError(f"The codebook is given by its path, not {describe_value(path)}.")
    try:
        stored = json.loads(read_text(path))
        with np.errstate(over="ignore"):
            entries = (
                np.array(stored["entries"], np.float32) if stored["version"] <= VERSION else None
            )
    except OSError as error:
        raise SettingError(
            f'Cannot read the codebook "{path}": {error.strerror}. {remedy}'
        ) from None
    except json.JSONDecodeError as error:
        raise SettingError(
            f'"{path}" is not a codebook: its JSON breaks at line {error.lineno}. {remedy}'
        ) from None
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise SettingError(f'"{path}" is not a codebook. {remedy}') from None
    if entries is None:
        raise SettingError(
            f'"{path}" is a codebook of a later version. Upgrade polypitch to read it.'
        )
    shaped = entries.ndim == 2 and entries.shape[1] == HARMONICS and 0 < len(entries) <= MAX_ENTRIES
    if not (
        shaped and np.all((entries >= 0) & (entries < 1e6)) and np.all(entries.max(axis=1) > 1e-6)
    ):
        raise SettingError(
            f'"{path}" must hold 1 to {MAX_ENTRIES} rows of {HARMONICS} amplitudes. {remedy}'
        )
    return np.asarray(entries / np.linalg.norm(entries, axis=1, keepdims=True), np.float32)


def dump_codebook(entries: Floats) -> bytes:
    rows = ",\n".join(
        f"  {json.dumps([round(value, 4) for value in row])}" for row in entries.tolist()
    )
    return f'{{"format": "polypitch codebook", "version": {VERSION}, "entries": [\n{rows}\n]}}\n'.encode()


def amplitude_vectors(blocks: Iterable[Floats], sample_rate: int, channels: int) -> Floats:
    """The harmonic amplitudes of each frame in which one note sounds, padded with zeros."""
    method = solo.Estimator(resolve(sample_rate, channels, "twm", frame_ms=93, hop_ms=93, fmin=40))
    vectors: list[Floats] = []
    for block in blocks:
        for piece in method.framer.pieces(np.ascontiguousarray(block)):
            count = method.framer.push(piece)
            for magnitudes, pitches in zip(
                method.spectrum.magnitudes.array, method.analyze(count), strict=False
            ):
                if pitches and pitches[0].confidence > 0.8 and len(vectors) < MAX_VECTORS:
                    bins = np.round(
                        np.arange(1, HARMONICS + 1) * pitches[0].hz / method.spectrum.bin_hz
                    )
                    around = np.minimum(bins.astype(int)[:, None] + [-1, 0, 1], len(magnitudes))
                    vectors.append(np.append(magnitudes, np.float32(0))[around].max(axis=1))
    return np.array(vectors, np.float32).reshape(-1, HARMONICS)


def fit_codebook(vectors: Floats, size: int = ENTRIES) -> Floats:
    """K-means on the vectors' shapes, started by k-means++."""
    if len(vectors) < size:
        raise PolypitchError(
            f"Only {len(vectors)} frames hold a clear single note, and {size} are needed. "
            "Record a few seconds of single notes."
        )
    random = np.random.default_rng(0)
    shapes = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    entries = shapes[random.integers(len(shapes), size=1)]
    while len(entries) < size:
        distances = np.maximum(1 - (shapes @ entries.T).max(axis=1).astype(float), 1e-12)
        entries = np.vstack(
            [entries, shapes[random.choice(len(shapes), p=distances / distances.sum())]]
        )
    for _ in range(50):
        sums = 1e-6 * entries  # an entry that nothing is near stays where it is
        np.add.at(sums, (shapes @ entries.T).argmax(axis=1), shapes)
        entries = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    return np.asarray(entries, np.float32)
