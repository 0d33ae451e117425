"""Reads uncompressed WAV from a file or a pipe, whatever length its header states.

The stated size may be missing (written to a pipe), too small (after a crash) or wrapped around
(past 4 GiB). So the samples are taken to end where other content clearly begins: metadata chunks
that lead to the end of the file, a tag, or another file.
"""

import functools
import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polypitch_native.binding import Floats

from .byte_source import FILE_START, SIGNATURE_BYTES, TAG_START, WAV_START, ByteSource
from .part import CUT_SHORT, LENGTH_TOLERANCE_S, UNDERSTATED, Part

PCM, FLOAT, A_LAW, MU_LAW, EXTENSIBLE = 1, 3, 6, 7, 0xFFFE  # format tags of the "fmt " chunk
WIDTHS = {PCM: (1, 2, 3, 4), FLOAT: (4, 8), A_LAW: (1,), MU_LAW: (1,)}  # bytes per sample
MAX_METADATA_BYTES = 1 << 24
_CHUNK_NAMES = (
    rb"LIST|id3 |ID3 |cue |smpl|inst|acid|bext|iXML|axml|cart|levl|PEAK|fact|JUNK|PAD |DISP|_PMX"
)
_NEXT_WAV = re.compile(WAV_START, re.DOTALL)
_MAYBE_METADATA = re.compile(b"|".join([_CHUNK_NAMES, TAG_START, WAV_START]), re.DOTALL)
_SURELY_METADATA = re.compile(rb"LIST....(?:INFO|adtl)|(?:id3|ID3) ....ID3|" + WAV_START, re.DOTALL)


@dataclass(frozen=True)
class _Format:
    """The sample format that a "fmt " chunk describes."""

    encoding: int
    width: int  # bytes in a sample
    channels: int
    sample_rate: int

    def decode(self, data: bytes) -> Floats:
        if self.encoding == FLOAT:
            with np.errstate(over="ignore", invalid="ignore"):
                samples = np.frombuffer(data, f"<f{self.width}").astype(np.float32)
        elif self.width == 1:
            samples = _byte_table(self.encoding)[np.frombuffer(data, np.uint8)]
        else:
            # Read overlapping 32-bit words with one sample in the high bytes of each, and then
            # clear the low bytes.
            spare = 4 - self.width
            words = np.ndarray(len(data) // self.width, "<i4", bytes(spare) + data, 0, self.width)
            samples = (words & (-1 << 8 * spare)).astype(np.float32) / np.float32(2**31)
        return samples.reshape(-1, self.channels)


@functools.cache
def _byte_table(encoding: int) -> Floats:
    """Return the sample value of each of the 256 bytes in an 8-bit encoding."""
    import soundfile

    subtype = {PCM: "PCM_U8", A_LAW: "ALAW", MU_LAW: "ULAW"}[encoding]
    raw = {"format": "RAW", "subtype": subtype, "samplerate": 8000, "channels": 1}
    return np.asarray(soundfile.read(io.BytesIO(bytes(range(256))), dtype="float32", **raw)[0])


def _parse_format(body: bytes) -> _Format | None:
    """Return the format in the body of a "fmt " chunk, or None if it is not supported."""
    fields = struct.unpack_from("<HHIIHH", body.ljust(16, b"\0"))
    encoding, channels, rate, _, frame_bytes, bits = fields
    if encoding == EXTENSIBLE:
        # The real format tag is the first two bytes of the subformat's GUID.
        encoding = int.from_bytes(body[24:26], "little")
    width = (bits + 7) // 8
    is_supported = width in WIDTHS.get(encoding, ()) and 0 < frame_bytes == width * channels
    return _Format(encoding, width, channels, rate) if is_supported else None


class Wave:
    """One WAV file within a source, whose samples start at the offset `start`.

    `size` is the number of bytes of samples according to the header, or None if it gives none.
    `end` is the read position. After `part` has been read, it is the offset of what follows.
    """

    def __init__(
        self, source: ByteSource, start: int, fmt: _Format, size: int | None, problems: list[str]
    ) -> None:
        self.end = start
        self._source, self._format, self._problems = source, fmt, problems
        self._stated_bytes = size
        self._frame_bytes = fmt.width * fmt.channels
        self._tolerance_bytes = round(LENGTH_TOLERANCE_S * fmt.sample_rate) * self._frame_bytes
        frames = None if source.size is None else (source.size - start) // self._frame_bytes
        self.part = Part(fmt.sample_rate, fmt.channels, frames, self._blocks())

    def _blocks(self) -> Iterator[Floats]:
        start, pending = self.end, b""
        while data := self._next_bytes(self.end - start):
            self.end += len(data)
            pending += data
            if whole_bytes := len(pending) - len(pending) % self._frame_bytes:
                yield self._format.decode(pending[:whole_bytes])
                pending = pending[whole_bytes:]
        size = self.end - start
        if self._stated_bytes and size < self._stated_bytes:
            self._problems.append(CUT_SHORT)
        elif self._stated_bytes and (size - self._stated_bytes) % 2**32 > 1:
            # The modulo allows for a size that wrapped around, and 1 byte may be padding.
            self._problems.append(UNDERSTATED)
        self.end = _after_chunks(self._source, _after_padding(self._source, self.end, size))

    def _next_bytes(self, bytes_read: int) -> bytes:
        """Return the next bytes of samples, or b"" at the end of the samples."""
        source, offset = self._source, self.end
        if bytes_read == self._stated_bytes and self._ends_as_stated():
            return b""
        data = source.read_available(offset, 2 * SIGNATURE_BYTES)
        remaining = (self._stated_bytes or 0) - bytes_read
        # Within the stated size, only the start of another WAV can end the samples.
        near_end = source.size is None or source.size - offset < MAX_METADATA_BYTES
        end_pattern = _MAYBE_METADATA if remaining <= 0 and near_end else _NEXT_WAV
        if end_pattern.match(data) and _only_metadata_follows(source, offset):
            return b""
        # The last bytes may be the start of a signature, so leave them for the next read.
        count = len(data) - SIGNATURE_BYTES if len(data) >= 2 * SIGNATURE_BYTES else len(data)
        if match := end_pattern.search(data, 1):
            count = min(count, match.start())
        return data[: min(count, remaining) if remaining > 0 else count]

    def _ends_as_stated(self) -> bool:
        """Return whether the bytes after the stated size are something other than samples."""
        source, stated_bytes = self._source, self._stated_bytes or 0
        offset = _after_padding(source, self.end, stated_bytes)
        head = source.read(offset, SIGNATURE_BYTES)
        if not head or _MAYBE_METADATA.match(head) or FILE_START.match(head):
            return True
        from .mpeg import is_mpeg_start

        if stated_bytes > 0 and not source.read(offset + self._tolerance_bytes, 1):
            return True  # what remains is short enough to be padding
        return is_mpeg_start(source, offset) or _only_metadata_follows(source, offset)


def open_wave(source: ByteSource, offset: int, problems: list[str]) -> Wave | None:
    """Return the uncompressed WAV that begins at `offset`, or None if there is none."""
    head, limit = source.read(offset, 12), offset + MAX_METADATA_BYTES
    if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
        return None
    offset += 12
    fmt, rf64_size = None, None
    while offset < limit and len(head := source.read(offset, 8)) == 8:
        name, size = struct.unpack("<4sI", head)
        offset += 8
        if name == b"data":
            # RF64 files, and programs that write to a pipe, put about 2 or 4 GiB as a placeholder.
            stated_bytes = rf64_size if size >> 16 in (0x7FFF, 0x8000, 0xFFFF) else size
            return Wave(source, offset, fmt, stated_bytes, problems) if fmt else None
        if name == b"fmt ":
            fmt = _parse_format(source.read(offset, min(size, 26)))
        elif name == b"ds64":
            # The chunk holds the 64-bit size of the file, and then that of the samples.
            rf64_size = int.from_bytes(source.read(offset + 8, 8), "little", signed=True)
            rf64_size = rf64_size if rf64_size > 0 else None
        offset += size + size % 2
    return None


def _after_padding(source: ByteSource, offset: int, size: int) -> int:
    """Skip the zero that should follow a chunk of odd `size`, and that some programs leave out."""
    return offset + 1 if size % 2 and source.read(offset, 1) == b"\0" else offset


def _after_chunks(source: ByteSource, offset: int) -> int:
    """Return the offset after the complete chunks and tags that begin at `offset`."""
    limit = offset + MAX_METADATA_BYTES
    while offset < limit and not FILE_START.match(head := source.read(offset, SIGNATURE_BYTES)):
        size = int.from_bytes(head[4:8], "little")
        if length := source.tag_bytes(offset):
            end = offset + length
        elif re.match(rb"[\w ]{4}.{4}", head, re.DOTALL):
            end = offset + 8 + size
        else:
            break
        if end > limit or not source.read(end - 1, 1):
            break
        offset = end if length else _after_padding(source, end, size)
    return offset


def _only_metadata_follows(source: ByteSource, offset: int) -> bool:
    """Return whether metadata runs from `offset` to the end of the source or to the next file.

    Samples sometimes spell a chunk's name by chance, but hardly ever with a size that fits too.
    """
    if _SURELY_METADATA.match(source.read(offset, SIGNATURE_BYTES)):
        return True
    following = source.read(_after_chunks(source, offset), SIGNATURE_BYTES)
    return not following or bool(FILE_START.match(following))
