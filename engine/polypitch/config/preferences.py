"""What is remembered between runs. docs/formats.md describes the file."""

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
from ..music.names import in_style, parse_style
from ..music.tuning import Tuning
from ..parsing.numbers import number, whole
from ..parsing.quantities import HZ, choice, quantity
from .stored_file import (
    DamagedFile,
    FromLaterRelease,
    UnusableFile,
    check_version,
    read_stored,
    stored_path,
    write_stored,
)

VERSION = 1
# These are stored only if set.
LATER_KEYS = "sharps", "keymap", "method", "capo", "needle", "in_tune_cents", "stretch"
MAX_CAPO, IN_TUNE_RANGE_CENTS = 12, (0.1, 25)
# A key and a simple value that is seen to end, unlike the 442 of `442,5` or of a file cut there.
_PAIR = re.compile(
    r'"(\w+)"\s*:\s*("(?:[^"\\\n]|\\.){0,4096}"|[-\w.]+)(?=[ \t]*[\n}]|\s*,(?!\s*\d))'
)


@dataclass(frozen=True)
class Preferences:
    """Its notes are in letters whatever `names` says: B is B natural."""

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
    sharps: bool = False  # asked for; earlier releases stored `flats: false` unasked
    keymap: str | None = None
    method: str | None = None  # the window's
    capo: int = 0
    needle: str = NEEDLES[0]
    in_tune_cents: float = 1.0
    stretch: str | None = None

    def tuning(self) -> Tuning:
        flats = self.flats if self.flats or self.sharps else None
        root, transpose = (in_style(str(text), self.names) for text in (self.root, self.transpose))
        # A4 and the root are kept for when the map is taken off.
        a4_hz, root = (self.a4_hz, root) if self.keymap is None else (440, "C")
        files = {"keymap": self.keymap, "stretch": self.stretch}
        return Tuning(a4_hz, self.temperament, root, transpose, self.names, flats, **files)

    def strings(self) -> list[int]:
        """As they sound under the capo."""
        return (
            [key + self.capo for key in parse_strings(self.instrument)] if self.instrument else []
        )

    def changed(self, **given: Any) -> "Preferences":
        """With those of `given` that are not None."""
        return dataclasses.replace(self, **{k: v for k, v in given.items() if v is not None})


def checked(**values: Any) -> dict[str, Any]:
    """Those that are not None. Raises SettingError for one that could not be stored."""
    kinds = get_type_hints(Preferences)
    return {name: _value(name, v, kinds[name]) for name, v in values.items() if v is not None}


class Store:
    """Reads the file at once. `message` is then what the user should know of it, if anything."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or stored_path("settings.json")
        self.message: str | None = None
        self.preferences = Preferences()
        self._stored: dict[str, Any] = {}  # with the keys of later releases, which are kept
        self._writable = True
        try:
            self._load()
        except FromLaterRelease as error:
            self._writable, self.message = False, f"{error}. It is left as it is."
        except UnusableFile as error:
            self._writable, self.message = False, f"{error}, so nothing is remembered."

    def save(self, preferences: Preferences) -> None:
        """Store what differs from the last read or save. Raises PolypitchError if it cannot."""
        before, self.preferences = dataclasses.asdict(self.preferences), preferences
        changes = {k: v for k, v in dataclasses.asdict(preferences).items() if v != before[k]}
        if not changes or not self._writable:
            return
        if Path(changes.get("temperament", "")).suffix:
            changes["temperament"] = _absolute(preferences.temperament)
        for name in ("keymap", "stretch"):
            if changes.get(name):
                changes[name] = _absolute(changes[name])
        current = Store(self.path)  # another window may have saved meanwhile
        if not current._writable:
            return
        stored = {**before, **current._stored, **changes}
        for name in LATER_KEYS:
            if stored[name] == getattr(Preferences, name):
                del stored[name]
        write_stored(self.path, VERSION, stored)

    def _load(self) -> None:
        damage = None
        try:
            self._stored = read_stored(self.path, VERSION) or {}
        except DamagedFile as error:
            self._stored, damage = _salvage(error.text), error
            check_version(self.path, self._stored, VERSION)
        self.preferences, faults = _parse(self._stored)
        if damage:
            self.message = f"{damage}. What can be read is used{self._mend()}."
        elif faults:
            # They stay in the file: a slip can be put right, and a scale's drive plugged in again.
            names, cause = ", ".join(map(json.dumps, faults)), next(iter(faults.values()))
            self.message = f'Correct or remove {names} in "{self.path}"; the rest is used. {cause}'

    def _mend(self) -> str:
        names = (self.path.with_suffix(f".damaged-{n}.json") for n in itertools.count(1))
        try:
            aside = self.path.rename(next(name for name in names if not name.exists()))
            write_stored(self.path, VERSION, self._stored)
        except (OSError, PolypitchError):
            self._writable = False
            return ", and nothing is saved"
        return f', and the old file is kept as "{aside.name}"'


def _absolute(path: str) -> str:
    return os.path.abspath(os.path.expanduser(path))


def _salvage(text: str) -> dict[str, Any]:
    """Return the keys and values that are still whole in broken JSON."""
    stored: dict[str, Any] = {}
    for name, value in _PAIR.findall(text):
        with contextlib.suppress(ValueError):
            stored.setdefault(name, json.loads(value))
    return stored


def _parse(stored: dict[str, Any]) -> tuple[Preferences, dict[str, str]]:
    """The good values, and what is wrong with each of the others."""
    preferences, faults = Preferences(), {}
    for name, kind in get_type_hints(Preferences).items():
        if name in stored:
            try:
                trial = dataclasses.replace(preferences, **{name: _value(name, stored[name], kind)})
                if trial != preferences:
                    with warnings.catch_warnings(action="ignore"):  # they come when it is used
                        trial.tuning()
                    trial.strings()
                preferences = trial
            except SettingError as error:
                faults[name] = str(error)
    return preferences, faults


def _value(name: str, value: Any, kind: Any) -> Any:
    if name == "a4_hz":
        return quantity(value, HZ) if isinstance(value, str) else value
    if name == "channel" and value is not None:
        return whole("The channel", value, 1, MAX_CHANNELS)
    if name == "capo":
        return whole("The capo's fret", value, 0, MAX_CAPO)
    if name == "in_tune_cents":
        return number('The width of "in tune"', value, *IN_TUNE_RANGE_CENTS, " cents")
    if name == "needle" and isinstance(value, str):
        return choice(value, NEEDLES, "needle")
    if name == "transpose" and type(value) is int:
        return str(value)
    if not isinstance(value, kind):
        wanted = "true or false" if kind is bool else "text in quotes"
        raise SettingError(f"It must be {wanted}, not {describe_value(value)}.")
    return parse_style(value) if name == "names" else value
