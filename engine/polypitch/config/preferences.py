"""The preferences that are stored between runs. docs/reference/formats.md describes the file."""

import contextlib
import dataclasses
import itertools
import json
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_type_hints

from ..errors import PolypitchError, SettingError, describe_value
from ..methods.settings import MAX_CHANNELS
from ..methods.table import NEEDLES
from ..music.instruments import parse_strings
from ..music.names import parse_style, to_name_style
from ..music.tuning import Tuning
from ..parsing.numbers import check_integer, check_number
from ..parsing.quantities import HZ, normalize_text, parse_choice, parse_quantity
from . import stored_file

VERSION = 1
# These keys are stored only if their values differ from the defaults.
OPTIONAL_KEYS = (
    "sharps", "keymap", "method", "capo", "needle", "in_tune_cents", "stretch", "stage_layout",
    "backdrop", "window_size",
)  # fmt: skip
STAGE_LAYOUTS = CHORDS, VOICE = "chords", "voice"
MAXIMIZED = "maximized"  # a value of `window_size`
MIN_SIDE_PX, MAX_SIDE_PX = 200, 16_000
MAX_CAPO, IN_TUNE_RANGE_CENTS = 12, (0.1, 25)
# A JSON key and a scalar value that is evidently complete. The 442 in `442,5` does not match, and
# neither does a value at the very end of a truncated file.
_COMPLETE_PAIR = re.compile(
    r'"(\w+)"\s*:\s*("(?:[^"\\\n]|\\.){0,4096}"|[-\w.]+)(?=[ \t]*[\n}]|\s*,(?!\s*\d))'
)


@dataclass(frozen=True)
class Preferences:
    """The user's choices. Notes are held as letters whatever `names` is, so B is B natural."""

    device: str | None = None
    channel: int | None = None
    view: str = "both"
    instrument: str | None = None
    a4_hz: float = 440.0
    temperament: str = "equal"
    root: str = "C"
    transpose: str = "0"
    names: str = "letter"
    flats: bool = False
    # Whether the user asked for sharps. `flats: false` cannot mean that, because earlier releases
    # stored it by default.
    sharps: bool = False
    keymap: str | None = None
    method: str | None = None  # used by the window only
    capo: int = 0
    needle: str = NEEDLES[0]
    in_tune_cents: float = 1.0
    stretch: str | None = None
    # The rest are used by the window only.
    stage_layout: str = CHORDS
    backdrop: bool = False  # whether a spectrogram is drawn under the piano roll
    window_size: str | None = None  # such as "1280x720", or MAXIMIZED

    def tuning(self) -> Tuning:
        flats = self.flats if self.flats or self.sharps else None
        root, transpose = (
            to_name_style(str(text), self.names) for text in (self.root, self.transpose)
        )
        # A keyboard map overrides A4 and the root, which stay stored for when the map is removed.
        a4_hz, root = (self.a4_hz, root) if self.keymap is None else (440, "C")
        files = {"keymap": self.keymap, "stretch": self.stretch}
        return Tuning(a4_hz, self.temperament, root, transpose, self.names, flats, **files)

    def strings(self) -> list[int]:
        """Return the MIDI keys of the instrument's open strings, raised by the capo."""
        keys = parse_strings(self.instrument) if self.instrument else []
        return [key + self.capo for key in keys]

    def changed(self, **given: Any) -> "Preferences":
        """Return a copy with the given values, ignoring those that are None."""
        return dataclasses.replace(self, **{k: v for k, v in given.items() if v is not None})

    def changed_if_valid(self, **given: Any) -> "Preferences":
        """Return a copy with the given values. Raise SettingError if one could not be stored."""
        return dataclasses.replace(self, **{k: _parse_value(k, v) for k, v in given.items()})


_TYPES = get_type_hints(Preferences)


def parse_size(text: str) -> tuple[int, int]:
    """Return the width and the height in a window's size, such as "1920x1080"."""
    match = re.fullmatch(r"(\d{1,5}) ?[x×*,] ?(\d{1,5}) ?(?:px)?", normalize_text(text))
    if not match or not all(MIN_SIDE_PX <= int(side) <= MAX_SIDE_PX for side in match.groups()):
        raise SettingError(f'"{text}" is not a size. Write it like 1920x1080.')
    return int(match[1]), int(match[2])


class Store:
    """The settings file, which is read on construction.

    `message` describes a problem with the file for the user, or is None.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or stored_file.stored_path("settings.json")
        self.message: str | None = None
        self.preferences = Preferences()
        self._stored: dict[str, Any] = {}  # includes unknown keys, which a save preserves
        self._writable = True
        try:
            self._load()
        except stored_file.FromLaterRelease as error:
            self._writable, self.message = False, f"{error}. It is left as it is."
        except stored_file.UnusableFile as error:
            self._writable, self.message = False, f"{error}, so nothing is remembered."

    def save(self, preferences: Preferences) -> None:
        """Store what differs from the last read or save. Raise PolypitchError on failure."""
        before, self.preferences = dataclasses.asdict(self.preferences), preferences
        changes = {k: v for k, v in dataclasses.asdict(preferences).items() if v != before[k]}
        if not changes or not self._writable:
            return
        for name, value in changes.items():  # make paths valid from any working directory
            is_scale_file = name == "temperament" and Path(value).suffix
            if is_scale_file or (name in ("keymap", "stretch") and value):
                changes[name] = os.path.abspath(os.path.expanduser(value))
        current = Store(self.path)  # another window may have saved meanwhile
        if not current._writable:
            return
        stored = {**before, **current._stored, **changes}
        for name in OPTIONAL_KEYS:
            if stored[name] == getattr(Preferences, name):
                del stored[name]
        stored_file.write_stored(self.path, VERSION, stored)

    def _load(self) -> None:
        damage = None
        try:
            self._stored = stored_file.read_stored(self.path, VERSION) or {}
        except stored_file.DamagedFile as error:
            self._stored, damage = _salvage(error.text), error
            stored_file.check_version(self.path, self._stored, VERSION)
        self.preferences, faults = _parse(self._stored)
        if damage:
            self.message = f"{damage}. What can be read is used{self._repair()}."
        elif faults:
            # Invalid values stay in the file, so that the user can correct a typo or reconnect the
            # drive that holds a scale.
            names, cause = ", ".join(map(json.dumps, faults)), next(iter(faults.values()))
            self.message = f'Correct or remove {names} in "{self.path}"; the rest is used. {cause}'

    def _repair(self) -> str:
        """Back up the damaged file and rewrite it. Return a clause that tells the outcome."""
        names = (self.path.with_suffix(f".damaged-{n}.json") for n in itertools.count(1))
        try:
            backup = self.path.rename(next(name for name in names if not name.exists()))
            stored_file.write_stored(self.path, VERSION, self._stored)
        except (OSError, PolypitchError):
            self._writable = False
            return ", and nothing is saved"
        return f', and the old file is kept as "{backup.name}"'


def _salvage(text: str) -> dict[str, Any]:
    """Return the keys and values that are still intact in broken JSON."""
    stored: dict[str, Any] = {}
    for name, value in _COMPLETE_PAIR.findall(text):
        with contextlib.suppress(ValueError):
            stored.setdefault(name, json.loads(value))
    return stored


def _parse(stored: dict[str, Any]) -> tuple[Preferences, dict[str, str]]:
    """Return preferences with the valid values, and an error message for each invalid key."""
    preferences, faults = Preferences(), {}
    for name in (name for name in _TYPES if name in stored):
        try:
            trial = preferences.changed_if_valid(**{name: stored[name]})
            if trial != preferences:
                # A tuning's warnings are shown later, when it is used.
                with warnings.catch_warnings(action="ignore"):
                    trial.tuning()
                trial.strings()
            preferences = trial
        except SettingError as error:
            faults[name] = str(error)
    return preferences, faults


def _parse_value(name: str, value: Any) -> Any:
    """Return the value in the form that Preferences holds, or raise SettingError."""
    if name == "a4_hz":
        return parse_quantity(value, HZ) if isinstance(value, str) else value
    if name == "channel" and value is not None:
        return check_integer("The channel", value, 1, MAX_CHANNELS)
    if name == "capo":
        return check_integer("The capo's fret", value, 0, MAX_CAPO)
    if name == "in_tune_cents":
        return check_number('The width of "in tune"', value, *IN_TUNE_RANGE_CENTS, " cents")
    if name == "needle" and isinstance(value, str):
        return parse_choice(value, NEEDLES, "needle")
    if name == "stage_layout" and isinstance(value, str):
        return parse_choice(value, STAGE_LAYOUTS, "stage layout")
    if name == "window_size" and isinstance(value, str) and value != MAXIMIZED:
        parse_size(value)
    if name == "transpose" and type(value) is int:
        return str(value)
    if not isinstance(value, _TYPES[name]):
        wanted = "true or false" if _TYPES[name] is bool else "text in quotes"
        raise SettingError(f"It must be {wanted}, not {describe_value(value)}.")
    return parse_style(value) if name == "names" else value
