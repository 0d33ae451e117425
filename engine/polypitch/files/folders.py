"""Turns the names that a command was given into a list of audio files."""

import os
from pathlib import Path

from ..errors import PolypitchError
from .safe_write import AUDIO_SUFFIXES


def list_recordings(paths: list[Path]) -> list[Path]:
    """Return `paths`, with each folder replaced by its audio and video files in order of name.

    Subfolders and hidden files are left out.
    """
    return [
        file for path in paths for file in (_recordings_in(path) if is_folder(path) else [path])
    ]


def is_folder(path: Path) -> bool:
    """Return whether `path` names a folder. "-" is always the standard input."""
    return path != Path("-") and os.path.isdir(path)


def _recordings_in(folder: Path) -> list[Path]:
    try:
        # macOS keeps a file's metadata in a hidden file of the same ending, such as "._take.wav".
        visible = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError as error:
        remedy = "Check its permissions."
        raise PolypitchError(f'Cannot read "{folder}": {error.strerror}. {remedy}') from None
    found = [p for p in visible if p.suffix.lower() in AUDIO_SUFFIXES and os.path.isfile(p)]
    if not found:
        has_subfolders = any(map(os.path.isdir, visible))
        remedy = "Name its subfolders, or the files" if has_subfolders else "Name the files"
        raise PolypitchError(f'"{folder}" holds no file with an audio or video ending. {remedy}.')
    return sorted(found, key=lambda path: (path.name.casefold(), path.name))
