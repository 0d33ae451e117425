"""Reads and writes the versioned JSON files in which polypitch remembers things between runs."""

import json
import os
from pathlib import Path
from typing import Any

import platformdirs

from ..errors import PolypitchError
from ..files.safe_write import atomic_write, cannot_write
from ..parsing.text_file import read_text


class UnusableFile(PolypitchError):
    """A stored file cannot be used. The message is a sentence without its full stop."""


class FromLaterRelease(UnusableFile):
    """The file has a later version than this release knows, so it must not be overwritten."""


class DamagedFile(UnusableFile):
    """The file does not hold a JSON object. `text` is what it holds."""

    def __init__(self, path: Path, text: str, line: int) -> None:
        super().__init__(f'"{path}" is damaged at line {line}')
        self.text = text


def stored_path(name: str) -> Path:
    """Return the path of a stored file. POLYPITCH_CONFIG overrides the user's usual folder."""
    folder = os.environ.get("POLYPITCH_CONFIG") or platformdirs.user_config_dir("polypitch", False)
    return Path(folder) / name


def read_stored(path: Path, version: int) -> dict[str, Any] | None:
    """Return the file's values, or None if there is no file. Raises UnusableFile."""
    try:
        text = read_text(path)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise UnusableFile(f'Cannot read "{path}" ({error.strerror})') from None
    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DamagedFile(path, text, getattr(error, "lineno", 1)) from None
    if not isinstance(values, dict):
        raise DamagedFile(path, text, 1)
    check_version(path, values, version)
    return values


def check_version(path: Path, values: dict[str, Any], version: int) -> None:
    if isinstance(found := values.get("version"), int | float) and found > version:
        raise FromLaterRelease(f'"{path}" is from a later polypitch')


def write_stored(path: Path, version: int, values: dict[str, Any], private: bool = False) -> None:
    """Replace the file, or raise PolypitchError. Only its owner can read a new `private` one."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if private:
            path.touch(0o600)  # `atomic_write` copies this mode to the new file.
    except OSError as error:
        raise cannot_write(path, error) from None
    with atomic_write(path) as file:
        stored = {"version": version} | {k: v for k, v in values.items() if k != "version"}
        file.write(json.dumps(stored, indent=2).encode() + b"\n")
