"""A piano's stretched tuning, and its file. docs/piano.md describes the format."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import SettingError
from ..parsing.text_file import read_text
from .names import PIANO_KEYS

FORMAT, VERSION = "polypitch stretch", 1
KEYS, A4 = PIANO_KEYS, 69
MAX_CENTS, MAX_STEP_CENTS = 300, 40  # so that the keys stay in order
_REMEDY = "Make one with: polypitch piano -o FILE.json"


@dataclass(frozen=True)
class Stretch:
    name: str
    offsets_cents: tuple[float, ...]  # of each of KEYS, from the unstretched tuning

    def cents(self, key: int) -> float:
        """Keys beyond the piano's go on from its ends in plain semitones."""
        return self.offsets_cents[min(max(key, KEYS[0]), KEYS[-1]) - KEYS[0]]


def dump_stretch(stretch: Stretch, measured: dict[int, float]) -> bytes:
    stored = {
        "format": FORMAT,
        "version": VERSION,
        "cents": {key: round(stretch.cents(key), 2) for key in KEYS},
        "inharmonicity": {key: float(f"{b:.4g}") for key, b in sorted(measured.items())},
    }
    return json.dumps(stored, indent=2).encode() + b"\n"


def read_stretch(path: Path) -> Stretch:
    try:
        stored = decode_stretch(text := read_text(path), path)
    except OSError as error:
        raise SettingError(f'Cannot read "{path}": {error.strerror}. Check the path.') from None
    if stored is None:
        raise SettingError(
            f'"{path}" is not a stretch file, or is damaged{_place(text)}. {_REMEDY}'
        )
    if stored.get("version") != VERSION:
        raise SettingError(f'"{path}" lacks its version. Write "version": {VERSION} in it.')
    table = stored.get("cents")
    offsets: list[float] = []
    for key in KEYS:
        cents = table.get(str(key)) if isinstance(table, dict) else None
        if (
            not isinstance(cents, int | float)
            or isinstance(cents, bool)
            or not abs(cents) <= MAX_CENTS
            or (offsets and abs(cents - offsets[-1]) > MAX_STEP_CENTS)
        ):
            raise SettingError(
                f'"{path}" has no usable cents for key {key}. Give a number within '
                f"±{MAX_CENTS}, and within {MAX_STEP_CENTS} of the key below."
            )
        offsets.append(float(cents))
    return Stretch(path.name, tuple(cents - offsets[KEYS.index(A4)] for cents in offsets))


def _place(text: str) -> str:
    """Where its JSON is broken, if it is."""
    try:
        json.loads(text)
    except (ValueError, RecursionError) as error:
        return f" at line {getattr(error, 'lineno', 1)}"
    return ""


def decode_stretch(text: str, path: Path) -> dict[str, Any] | None:
    """None if it is no stretch file. Raises SettingError for one of a later version."""
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        return None
    if isinstance(version := stored.get("version"), int | float) and version > VERSION:
        raise SettingError(f'"{path}" is from a later polypitch. Update, or give another file.')
    return stored
