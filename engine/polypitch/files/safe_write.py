"""Writes files so that a mistake or a crash never destroys one that exists."""

import contextlib
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from ..errors import PolypitchError, SettingError
from ..system.win32 import name_fault

AUDIO_ENDINGS = (".wav", ".flac", ".aif", ".aiff", ".ogg", ".opus", ".mp3", ".m4a", ".mp4")
REPLACE_TRIES, REPLACE_WAIT_S = 10, 0.05


def cannot_write(path: object, error: OSError) -> PolypitchError:
    remedy = "Choose another place"
    if sys.platform == "win32" and isinstance(error, PermissionError) and os.path.isfile(str(path)):
        remedy = "Close the program that has it open, or choose another name"
    return PolypitchError(f'Cannot write "{path}": {error.strerror}. {remedy}.')


def refuse_bad_name(path: Path) -> None:
    if sys.platform == "win32" and (fault := name_fault(path)):
        raise SettingError(f'Cannot write "{path}": {fault}. Choose another name.')


def check_writable(path: Path) -> None:
    """Fail now, and not after an hour's playing, without touching what is there."""
    refuse_bad_name(path)
    refuse_to_replace_audio(path)
    refuse_read_only(path)
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            return  # opening a pipe would wait for its reader
        existed = os.path.lexists(path)
        open(path, "ab").close()
        if not existed:
            path.unlink()
    except OSError as error:
        raise cannot_write(path, error) from None


def refuse_to_replace_audio(path: Path) -> None:
    """A shell pattern or a slip can put a recording where the output's name belongs."""
    if os.path.isfile(path) and path.suffix.lower() in AUDIO_ENDINGS:
        raise SettingError(f'"{path}" is a recording, and is never replaced. Give another -o.')


def refuse_to_replace(files: list[Path], targets: list[Path | None]) -> None:
    for target in filter(None, targets):
        refuse_to_replace_audio(target)
        if os.path.isfile(target) and any(_is_read_from(target, path) for path in files):
            raise SettingError(f'"{target}" is an input, and is never replaced. Give another -o.')


def _is_read_from(target: Path, given: Path) -> bool:
    if given != Path("-"):
        return same_file(given, target)
    try:
        return os.path.samestat(os.fstat(0), target.stat())
    except OSError:
        return False


def refuse_read_only(path: Path) -> None:
    """Renaming over it would succeed, and so would any write by the superuser."""
    if os.path.isfile(path) and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PolypitchError(f'"{path}" is read-only. Make it writable, or choose another name.')


def same_file(a: Path, b: Path) -> bool:
    try:
        return a.samefile(b)
    except OSError:
        return os.path.realpath(a) == os.path.realpath(b)


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete."""
    refuse_bad_name(path)
    try:
        if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
            with open(path, "wb") as file:
                yield file
            return
        refuse_read_only(path)
        target = Path(os.path.realpath(path))
        if sys.platform == "win32" and target.exists():
            open(target, "ab").close()  # a spreadsheet may hold it: fail before the work
        partial = target.with_name(f".polypitch-{os.getpid()}-{os.urandom(6).hex()}.part")
        try:
            with open(partial, "xb") as file:
                with contextlib.suppress(OSError):  # there is none yet, or the disk has no modes
                    shutil.copymode(target, partial)
                yield file
                file.flush()
                os.fsync(file.fileno())
            _replace(target, partial)
        finally:
            partial.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise cannot_write(path, error) from None


def _replace(target: Path, partial: Path) -> None:
    """Windows refuses while a virus scanner, or another polypitch, looks at either file."""
    for _ in range(REPLACE_TRIES if sys.platform == "win32" else 0):
        with contextlib.suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(REPLACE_WAIT_S)
    partial.replace(target)


def remove_unfinished(targets: Iterable[Path], pid: int) -> None:
    """What a process that was killed has left on its way to these files."""
    for folder in {Path(os.path.realpath(target)).parent for target in targets}:
        with contextlib.suppress(OSError):
            for partial in folder.glob(f".polypitch-{pid}-*.part"):
                partial.unlink()
