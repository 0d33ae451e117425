"""A piano's stretch tuning and its JSON file, whose format docs/reference/formats.md describes."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import SettingError
from ..parsing.text_file import read_text
from .names import PIANO_KEYS

FORMAT, VERSION = "polypitch stretch", 1
KEYS, A4 = PIANO_KEYS, 69
# The limits on a key's offset, and on the step between neighbours, keep the keys in pitch order.
MAX_CENTS, MAX_STEP_CENTS = 300, 40
_REMEDY = "Make one with: polypitch piano -o FILE.json"


@dataclass(frozen=True)
class Stretch:
    """The cents by which each of a piano's 88 keys is tuned away from its temperament."""

    name: str
    offsets_cents: tuple[float, ...]  # one for each of KEYS

    def cents(self, key: int) -> float:
        """Return a MIDI key's offset. A key beyond the piano's has that of the nearest end."""
        return self.offsets_cents[min(max(key, KEYS[0]), KEYS[-1]) - KEYS[0]]


def dump_stretch(stretch: Stretch, measured: dict[int, float]) -> bytes:
    """Return the contents of a stretch file. `measured` maps keys to their inharmonicity B."""
    stored = {
        "format": FORMAT,
        "version": VERSION,
        "cents": {key: round(stretch.cents(key), 2) for key in KEYS},
        "inharmonicity": {key: float(f"{b:.4g}") for key, b in sorted(measured.items())},
    }
    return json.dumps(stored, indent=2).encode() + b"\n"


def read_stretch(path: Path) -> Stretch:
    """Read and validate a stretch file. The offsets are shifted so that A4's is 0."""
    try:
        stored = decode_stretch(text := read_text(path), path)
    except OSError as error:
        raise SettingError(f'Cannot read "{path}": {error.strerror}. Check the path.') from None
    if stored is None:
        where = _syntax_error_location(text)
        raise SettingError(f'"{path}" is not a stretch file, or is damaged{where}. {_REMEDY}')
    if stored.get("version") != VERSION:
        raise SettingError(f'"{path}" lacks its version. Write "version": {VERSION} in it.')
    table = stored.get("cents")
    offsets: list[float] = []
    for key in KEYS:
        value: Any = table.get(str(key)) if isinstance(table, dict) else None
        # Anything but a number becomes NaN, which fails the range check.
        cents = value if type(value) in (int, float) else math.nan
        if not abs(cents) <= MAX_CENTS or (offsets and abs(cents - offsets[-1]) > MAX_STEP_CENTS):
            raise SettingError(
                f'"{path}" has no usable cents for key {key}. Give a number within '
                f"±{MAX_CENTS}, and within {MAX_STEP_CENTS} of the key below."
            )
        offsets.append(float(cents))
    return Stretch(path.name, tuple(cents - offsets[KEYS.index(A4)] for cents in offsets))


def _syntax_error_location(text: str) -> str:
    """Return " at line N" if the text is not valid JSON, and otherwise an empty string."""
    try:
        json.loads(text)
    except (ValueError, RecursionError) as error:
        return f" at line {getattr(error, 'lineno', 1)}"
    return ""


def decode_stretch(text: str, path: Path) -> dict[str, Any] | None:
    """Return a stretch file's JSON object, or None if the text is not a stretch file.

    Raises SettingError if the file has a later version of the format.
    """
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        return None
    if isinstance(version := stored.get("version"), int | float) and version > VERSION:
        raise SettingError(f'"{path}" is from a later polypitch. Update, or give another file.')
    return stored
