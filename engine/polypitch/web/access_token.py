"""Stores the secret token that the page's address must contain. See docs/reference/formats.md."""

import re
import secrets

from ..config import stored_file
from ..errors import PolypitchError
from .address import DEFAULT_PORT

VERSION = 1
_TOKEN = re.compile(r"[\w-]{16,64}", re.ASCII)
_NOT_SAVED = "so this address lasts one run."


class AccessToken:
    """The token and the window's last port, as stored in web.json.

    `token` is empty until `keep` makes one. `message` tells the user if they cannot be saved.
    """

    def __init__(self) -> None:
        self.path = stored_file.stored_path("web.json")
        self.message: str | None = None
        self._is_read_only, stored = False, {}
        try:
            stored = stored_file.read_stored(self.path, VERSION) or {}
        except stored_file.UnusableFile as error:
            # A damaged file holds nothing worth keeping, so it may be overwritten.
            self._is_read_only = isinstance(error, stored_file.FromLaterRelease)
        token, port = stored.get("token"), stored.get("port")
        self.token = token if isinstance(token, str) and _TOKEN.fullmatch(token) else ""
        self.port = port if type(port) is int and 0 < port < 65536 else DEFAULT_PORT

    def keep(self, port: int | None = None, renew: bool = False) -> None:
        """Set the port, make a new token if `renew` is set or there is none, and save changes."""
        old_token, old_port = self.token, self.port
        self.port = port or self.port
        if renew or not self.token:
            self.token = secrets.token_urlsafe(16)
        if self._is_read_only:
            self.message = f'"{self.path}" is from a later polypitch, {_NOT_SAVED}'
        elif (self.token, self.port) != (old_token, old_port):
            self.message, values = None, {"token": self.token, "port": self.port}
            try:
                stored_file.write_stored(self.path, VERSION, values, private=True)
            except PolypitchError:
                self.message = f'Cannot write "{self.path}", {_NOT_SAVED}'
            if self.message and renew and old_token:
                self.message += " The old one will then work again: remove that file."
