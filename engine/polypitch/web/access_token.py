"""The page's token, and its file. docs/phones.md describes it."""

import contextlib
import json
import re
import secrets
from pathlib import Path

from ..config.preferences import default_path
from ..errors import PolypitchError
from ..files.safe_write import atomic_write
from ..parsing.text_file import read_text
from .address import DEFAULT_PORT

VERSION = 1
_TOKEN = re.compile(r"[\w-]{16,64}", re.ASCII)


class AccessToken:
    """The token, and the window's last port. `message` says so if they cannot be kept."""

    def __init__(self) -> None:
        self.path: Path = default_path().with_name("web.json")
        self.token, self.port = "", DEFAULT_PORT
        self.message: str | None = None
        self._is_later = False
        with contextlib.suppress(OSError, ValueError, RecursionError, PolypitchError):
            self._take(json.loads(read_text(self.path)))

    def keep(self, port: int | None = None, renew: bool = False) -> None:
        before = self.token, self.port
        self.port = port or self.port
        if renew or not self.token:
            self.token = secrets.token_urlsafe(16)
        if self._is_later:
            self.message = (
                f'"{self.path}" is from a later polypitch, so this address lasts one run.'
            )
        elif before != (self.token, self.port):
            self._save()
            if self.message and renew and before[0]:
                self.message += " The old one will then work again: remove that file."

    def _take(self, stored: object) -> None:
        if not isinstance(stored, dict):
            return
        version, token, port = (stored.get(name) for name in ("version", "token", "port"))
        self._is_later = isinstance(version, int | float) and version > VERSION
        if not self._is_later:
            self.token = token if isinstance(token, str) and _TOKEN.fullmatch(token) else ""
            self.port = port if type(port) is int and 0 < port < 65536 else DEFAULT_PORT

    def _save(self) -> None:
        stored = {"version": VERSION, "token": self.token, "port": self.port}
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch(0o600)  # and the file that replaces it takes its mode
            with atomic_write(self.path) as file:
                file.write(json.dumps(stored, indent=2).encode() + b"\n")
        except (OSError, PolypitchError):
            self.message = f'Cannot write "{self.path}", so this address lasts one run.'
