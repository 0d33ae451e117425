"""Reads the small text files that people write, in whatever encoding their editor chose."""

import codecs
import errno
import json
import os

MAX_BYTES = 4_000_000


def read_text(path: str | os.PathLike[str]) -> str:
    """Return a file's text with Unix line endings. Raise OSError if unreadable or too large."""
    try:
        with open(os.path.expanduser(path), "rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except ValueError:
        raise OSError(errno.EINVAL, "No file can have this name") from None
    if len(raw) > MAX_BYTES:
        raise OSError(errno.EFBIG, f"It is larger than the limit of {MAX_BYTES // 10**6} MB")
    encoding = json.detect_encoding(raw)  # UTF-8, 16 or 32, from the BOM or the zero bytes
    try:
        text = raw.decode(encoding, "strict" if encoding.startswith("utf-8") else "replace")
    except UnicodeDecodeError:
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    # Also drop a byte order mark, and trailing NULs or the end-of-file character of DOS.
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
