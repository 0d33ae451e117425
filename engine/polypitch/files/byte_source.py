"""Reads a file or a pipe by byte offset, and recognises metadata tags and file signatures."""

import io
import os
import re
import shutil
from typing import IO

from ..system.win32 import is_pipe

STEP_BYTES = 1 << 18  # the size of one read
ID3_START = rb"ID3[\x02-\x04]\x00"
TAG_START = ID3_START + rb"|APETAGEX|TAG"
# The signatures of formats that may be concatenated in one file. MPEG audio has no signature.
WAV_START = rb"R(?:IF[FX]|F64)....WAVE"
OGG_START = b"OggS\0\2" + bytes(8)  # version 0, the first-page flag, and a granule position of 0
FLAC_START = rb"fLaC[\x00\x80]\x00\x00\x22"
FILE_START = re.compile(
    b"|".join([WAV_START, rb"FORM....AIF[FC]", FLAC_START, OGG_START]), re.DOTALL
)
SIGNATURE_BYTES = 16  # enough to recognise any of the signatures above


class ByteSource:
    """A file or a pipe that is read by offset.

    For a pipe, `size` is None, and only the bytes from the offset last passed to
    `read_available` onwards can still be read.
    """

    def __init__(self, file: io.BufferedReader | io.BufferedRandom) -> None:
        self.file = file
        can_seek = file.seekable() and not is_pipe(file.fileno())
        self.size = file.seek(0, os.SEEK_END) if can_seek else None
        self._buffer, self._buffer_start = bytearray(), 0

    def read(self, offset: int, count: int) -> bytes:
        """Return `count` bytes, or fewer at the end of the source."""
        if self.size is not None:
            self.file.seek(offset := min(offset, self.size))
            return self.file.read(min(count, self.size - offset))
        offset -= self._buffer_start
        while len(self._buffer) < offset + count and (data := self.file.read1(STEP_BYTES)):
            self._buffer += data
        return bytes(self._buffer[offset : offset + count])

    def read_available(self, offset: int, min_bytes: int) -> bytes:
        """Return up to STEP_BYTES. A pipe waits only for `min_bytes`, and drops earlier bytes."""
        if self.size is not None:
            return self.read(offset, STEP_BYTES)
        self.read(offset, min_bytes)
        del self._buffer[: offset - self._buffer_start]
        self._buffer_start = offset
        return bytes(self._buffer[:STEP_BYTES])

    def find(self, pattern: re.Pattern[bytes], offset: int) -> int:
        """Return the offset of the next match, or of the end if there is none."""
        step = 4096  # start small, because most matches are near
        while len(data := self.read(offset, step + SIGNATURE_BYTES)) > 0:
            if (match := pattern.search(data)) and match.start() < step:
                return offset + match.start()
            offset, step = offset + min(step, len(data)), min(4 * step, STEP_BYTES)
        return offset

    def spool(self, offset: int, file: IO[bytes]) -> None:
        """Copy the rest of a pipe, from `offset` on, to `file`."""
        file.write(self._buffer[offset - self._buffer_start :])
        shutil.copyfileobj(self.file, file)
        file.flush()

    def tag_bytes(self, offset: int) -> int:
        """Return the length of the ID3 or APE tag that begins at `offset`, or 0 if none does."""
        head = self.read(offset, 32)
        if re.match(ID3_START + rb".[\x00-\x7f]{4}", head, re.DOTALL):
            # ID3v2 has a 10-byte header, whose last four bytes each hold 7 bits of the size.
            footer = 10 if head[5] & 0x10 else 0  # byte 5 holds the flags
            return 10 + footer + sum(byte << 7 * (3 - n) for n, byte in enumerate(head[6:10]))
        if head.startswith(b"APETAGEX") and len(head) == 32:
            is_header = head[23] & 0x20  # otherwise these 32 bytes are the tag's footer
            # The size, from byte 12 on, counts all of the tag except its header.
            return 32 + (int.from_bytes(head[12:15], "little") if is_header else 0)
        return 128 if head.startswith(b"TAG") else 0  # ID3v1 has a fixed length

    def after_tags(self, offset: int) -> int:
        """Return the first offset, from `offset` on, at which no tag begins."""
        while length := self.tag_bytes(offset):
            offset += length
        return offset
