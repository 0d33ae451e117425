"""The page's token, and its file. docs/phones.md describes it."""

import re
import secrets

from ..config.stored_file import (
    FromLaterRelease,
    UnusableFile,
    read_stored,
    stored_path,
    write_stored,
)
from ..errors import PolypitchError
from .address import DEFAULT_PORT

VERSION = 1
_TOKEN = re.compile(r"[\w-]{16,64}", re.ASCII)


class AccessToken:
    """The token, and the window's last port. `message` says so if they cannot be kept."""

    def __init__(self) -> None:
        self.path = stored_path("web.json")
        self.message: str | None = None
        self._is_later, stored = False, {}
        try:
            stored = read_stored(self.path, VERSION) or {}
        except UnusableFile as error:  # A damaged file holds nothing worth keeping.
            self._is_later = isinstance(error, FromLaterRelease)
        token, port = stored.get("token"), stored.get("port")
        self.token = token if isinstance(token, str) and _TOKEN.fullmatch(token) else ""
        self.port = port if type(port) is int and 0 < port < 65536 else DEFAULT_PORT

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

    def _save(self) -> None:
        try:
            write_stored(self.path, VERSION, {"token": self.token, "port": self.port}, private=True)
        except PolypitchError:
            self.message = f'Cannot write "{self.path}", so this address lasts one run.'
