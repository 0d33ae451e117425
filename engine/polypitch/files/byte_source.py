"""The bytes of a file or pipe, by their offset, and the tags that may lie among them."""

import io
import os
import re
import shutil
from typing import IO

from ..system.win32 import is_pipe

STEP_BYTES = 1 << 18
ID3_START = rb"ID3[\x02-\x04]\x00"
TAG_START = ID3_START + rb"|APETAGEX|TAG"
# How the formats begin that can follow one another in a file. MPEG has no such mark.
WAV_START = rb"R(?:IF[FX]|F64)....WAVE"
OGG_START = b"OggS\0\2" + bytes(8)
FLAC_START = rb"fLaC[\x00\x80]\x00\x00\x22"
FILE_START = re.compile(
    b"|".join([WAV_START, rb"FORM....AIF[FC]", FLAC_START, OGG_START]), re.DOTALL
)
MARK_BYTES = 16  # enough to tell any of them


class ByteSource:
    """A pipe has no `size`. It keeps its bytes from the offset that `arrived` was last given."""

    def __init__(self, file: io.BufferedReader | io.BufferedRandom) -> None:
        self.file = file
        can_seek = file.seekable() and not is_pipe(file.fileno())
        self.size = file.seek(0, os.SEEK_END) if can_seek else None
        self._held, self._held_from = bytearray(), 0

    def read(self, at: int, count: int) -> bytes:
        """Fewer only at the end."""
        if self.size is not None:
            self.file.seek(at := min(at, self.size))
            return self.file.read(min(count, self.size - at))
        at -= self._held_from
        while len(self._held) < at + count and (data := self.file.read1(STEP_BYTES)):
            self._held += data
        return bytes(self._held[at : at + count])

    def arrived(self, at: int, least: int) -> bytes:
        """A step's worth, or as much of it as a pipe has without waiting."""
        if self.size is not None:
            return self.read(at, STEP_BYTES)
        self.read(at, least)
        del self._held[: at - self._held_from]
        self._held_from = at
        return bytes(self._held[:STEP_BYTES])

    def find(self, pattern: re.Pattern[bytes], at: int) -> int:
        """The offset of the next match, or else of the end."""
        step = 4096  # most are near
        while len(data := self.read(at, step + MARK_BYTES)) > 0:
            if (match := pattern.search(data)) and match.start() < step:
                return at + match.start()
            at, step = at + min(step, len(data)), min(4 * step, STEP_BYTES)
        return at

    def spool(self, at: int, file: IO[bytes]) -> None:
        """Copy the rest of a pipe."""
        file.write(self._held[at - self._held_from :])
        shutil.copyfileobj(self.file, file)
        file.flush()

    def tag_bytes(self, at: int) -> int:
        """The length of the ID3 or APE tag that begins here, or 0."""
        head = self.read(at, 32)
        if re.match(ID3_START + rb".[\x00-\x7f]{4}", head, re.DOTALL):
            footer = 10 * bool(head[5] & 0x10)
            return 10 + footer + sum(byte << 7 * (3 - n) for n, byte in enumerate(head[6:10]))
        if head.startswith(b"APETAGEX") and len(head) == 32:
            is_header = head[23] & 0x20
            return 32 + (int.from_bytes(head[12:15], "little") if is_header else 0)
        return 128 * head.startswith(b"TAG")

    def after_tags(self, at: int) -> int:
        while length := self.tag_bytes(at):
            at += length
        return at
