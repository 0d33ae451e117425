"""Fits, stores and reads codebooks of harmonic amplitudes (Hansen et al., section III-E).

Each entry of a codebook is one typical spectral shape: the amplitudes of a note's first harmonics,
scaled to unit length.
"""

import json
import os
from collections.abc import Iterable

import numpy as np

from polypitch_native.binding import Floats

from ...errors import PolypitchError, SettingError, describe_value
from ...parsing.text_file import read_text
from ..settings import resolve_settings
from ..spectral import DATA
from ..twm import solo

DEFAULT_PATH = DATA / "codebook.json"
VERSION = 1
HARMONICS = 20
ENTRIES = 20
MAX_ENTRIES = 256
MAX_VECTORS = 50_000  # This bounds the memory used, however much audio is given.
MIN_CONFIDENCE = 0.8  # of a frame's pitch, for the frame to be used in fitting
K_MEANS_ROUNDS = 50
_REMEDY = "Make one with: polypitch codebook FILE... -o FILE.json"


def read_codebook(path: str | os.PathLike[str]) -> Floats:
    """Return the entries as rows of unit length. Raise SettingError if the file is unusable."""
    if not isinstance(path, str | os.PathLike):
        raise SettingError(f"The codebook is given by its path, not {describe_value(path)}.")
    if (entries := _read_entries(path)) is None:
        message = f'"{path}" is a codebook of a later version. Upgrade polypitch to read it.'
        raise SettingError(message)
    shaped = entries.ndim == 2 and entries.shape[1] == HARMONICS and 0 < len(entries) <= MAX_ENTRIES
    # Amplitudes must be finite and not negative, and no row may be all zeros.
    in_range = np.all((entries >= 0) & (entries < 1e6))
    if not (shaped and in_range and np.all(entries.max(axis=1) > 1e-6)):
        problem = f'"{path}" must hold 1 to {MAX_ENTRIES} rows of {HARMONICS} amplitudes'
        raise SettingError(f"{problem}. {_REMEDY}")
    return _unit_rows(entries)


def _read_entries(path: str | os.PathLike[str]) -> Floats | None:
    """Return the file's entries unchecked, or None if its format is newer than VERSION."""
    try:
        stored = json.loads(read_text(path))
        with np.errstate(over="ignore"):
            return np.array(stored["entries"], np.float32) if stored["version"] <= VERSION else None
    except OSError as error:
        problem = f'Cannot read the codebook "{path}": {error.strerror}'
    except json.JSONDecodeError as error:
        problem = f'"{path}" is not a codebook: its JSON breaks at line {error.lineno}'
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        problem = f'"{path}" is not a codebook'
    raise SettingError(f"{problem}. {_REMEDY}")


def _unit_rows(rows: Floats) -> Floats:
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def dump_codebook(entries: Floats) -> bytes:
    """Return the contents of a codebook file: JSON with one entry on each line."""
    rounded = ([round(value, 4) for value in row] for row in entries.tolist())
    rows = ",\n".join(f"  {json.dumps(row)}" for row in rounded)
    header = f'"format": "polypitch codebook", "version": {VERSION}'
    return f'{{{header}, "entries": [\n{rows}\n]}}\n'.encode()


def amplitude_vectors(blocks: Iterable[Floats], sample_rate: int, channels: int) -> Floats:
    """Return a row of harmonic amplitudes for each frame in which one clear note sounds."""
    method = solo.Estimator(
        resolve_settings(sample_rate, channels, "twm", frame_ms=93, hop_ms=93, fmin=40)
    )
    vectors: list[Floats] = []
    for block in blocks:
        for piece in method.framer.split_block(np.ascontiguousarray(block)):
            frames = method.analyze(method.framer.push(piece))
            for magnitudes, pitches in zip(method.spectrum.magnitudes.array, frames, strict=False):
                is_clear = pitches and pitches[0].confidence > MIN_CONFIDENCE
                if is_clear and len(vectors) < MAX_VECTORS:
                    vectors.append(_amplitudes(magnitudes, pitches[0].hz, method.spectrum.bin_hz))
    return np.array(vectors, np.float32).reshape(-1, HARMONICS)


def _amplitudes(magnitudes: Floats, f0_hz: float, bin_hz: float) -> Floats:
    """Return the highest of the three bins around each harmonic, or 0 above the spectrum's end."""
    bins = np.round(np.arange(1, HARMONICS + 1) * f0_hz / bin_hz).astype(int)
    around = np.minimum(bins[:, None] + [-1, 0, 1], len(magnitudes))
    return np.asarray(np.append(magnitudes, np.float32(0))[around].max(axis=1))


def fit_codebook(vectors: Floats, size: int = ENTRIES) -> Floats:
    """Return `size` entries, found by k-means on the normalised vectors with a k-means++ start."""
    if len(vectors) < size:
        raise PolypitchError(
            f"Only {len(vectors)} frames hold a clear single note, and {size} are needed. "
            "Record a few seconds of single notes."
        )
    random = np.random.default_rng(0)
    shapes = _unit_rows(vectors)
    entries = shapes[random.integers(len(shapes), size=1)]
    while len(entries) < size:
        distances = np.maximum(1 - (shapes @ entries.T).max(axis=1).astype(float), 1e-12)
        picked = random.choice(len(shapes), p=distances / distances.sum())
        entries = np.vstack([entries, shapes[picked]])
    for _ in range(K_MEANS_ROUNDS):
        sums = 1e-6 * entries  # This keeps an entry in place if no vector is assigned to it.
        np.add.at(sums, (shapes @ entries.T).argmax(axis=1), shapes)
        entries = _unit_rows(sums)
    return np.asarray(entries, np.float32)
