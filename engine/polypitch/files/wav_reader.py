"""Uncompressed WAV, from a file or as it arrives in a pipe, whatever length its header states.

The stated size may be missing (a pipe), early (a crash) or wrapped (past 4 GiB). So the samples
end where something else plainly begins: chunks that lead to the end, a tag, or another file.
"""

import functools
import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polypitch_native.binding import Floats

from .byte_source import FILE_START, MARK_BYTES, TAG_START, WAV_START, ByteSource
from .part import CUT_SHORT, SLACK_S, UNDERSTATED, Part

PCM, FLOAT, A_LAW, MU_LAW, EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
WIDTHS = {PCM: (1, 2, 3, 4), FLOAT: (4, 8), A_LAW: (1,), MU_LAW: (1,)}
MAX_METADATA_BYTES = 1 << 24
_CHUNK_NAMES = (
    rb"LIST|id3 |ID3 |cue |smpl|inst|acid|bext|iXML|axml|cart|levl|PEAK|fact|JUNK|PAD |DISP|_PMX"
)
_NEXT_WAV = re.compile(WAV_START, re.DOTALL)
_MAYBE_METADATA = re.compile(b"|".join([_CHUNK_NAMES, TAG_START, WAV_START]), re.DOTALL)
_SURELY_METADATA = re.compile(rb"LIST....(?:INFO|adtl)|(?:id3|ID3) ....ID3|" + WAV_START, re.DOTALL)


@dataclass(frozen=True)
class _WaveFormat:
    kind: int
    width: int  # bytes in a sample
    channels: int
    sample_rate: int

    def decode(self, data: bytes) -> Floats:
        if self.kind == FLOAT:
            with np.errstate(over="ignore", invalid="ignore"):
                samples = np.frombuffer(data, f"<f{self.width}").astype(np.float32)
        elif self.width == 1:
            samples = _byte_values(self.kind)[np.frombuffer(data, np.uint8)]
        else:  # each sample as the top of a word, whose other bytes are then cleared
            spare = 4 - self.width
            words = np.ndarray(len(data) // self.width, "<i4", bytes(spare) + data, 0, self.width)
            samples = (words & (-1 << 8 * spare)).astype(np.float32) / np.float32(2**31)
        return samples.reshape(-1, self.channels)


@functools.cache
def _byte_values(kind: int) -> Floats:
    import soundfile

    subtype = {PCM: "PCM_U8", A_LAW: "ALAW", MU_LAW: "ULAW"}[kind]
    raw = {"format": "RAW", "subtype": subtype, "samplerate": 8000, "channels": 1}
    return np.asarray(soundfile.read(io.BytesIO(bytes(range(256))), dtype="float32", **raw)[0])


def _layout(body: bytes) -> _WaveFormat | None:
    kind, channels, rate, _, frame_bytes, bits = struct.unpack_from(
        "<HHIIHH", body.ljust(16, b"\0")
    )
    if kind == EXTENSIBLE:
        kind = int.from_bytes(body[24:26], "little")
    width = (bits + 7) // 8
    plain = width in WIDTHS.get(kind, ()) and 0 < frame_bytes == width * channels
    return _WaveFormat(kind, width, channels, rate) if plain else None


class Wave:
    """`end` is the offset of what follows it, once its part has been read."""

    def __init__(
        self,
        source: ByteSource,
        start: int,
        layout: _WaveFormat,
        stated: int | None,
        problems: list[str],
    ) -> None:
        self.end = start
        self._source, self._layout, self._stated, self._problems = source, layout, stated, problems
        self._frame_bytes = layout.width * layout.channels
        self._slack = round(SLACK_S * layout.sample_rate) * self._frame_bytes
        frames = None if source.size is None else (source.size - start) // self._frame_bytes
        self.part = Part(layout.sample_rate, layout.channels, frames, self._blocks())

    def _blocks(self) -> Iterator[Floats]:
        start, pending = self.end, b""
        while data := self._next_bytes(self.end - start):
            self.end += len(data)
            pending += data
            if whole := len(pending) - len(pending) % self._frame_bytes:
                yield self._layout.decode(pending[:whole])
                pending = pending[whole:]
        size = self.end - start
        if self._stated and size < self._stated:
            self._problems.append(CUT_SHORT)
        elif self._stated and (size - self._stated) % 2**32 > 1:
            self._problems.append(UNDERSTATED)
        self.end = _after_chunks(self._source, _after_padding(self._source, self.end, size))

    def _next_bytes(self, done: int) -> bytes:
        source, at, stated = self._source, self.end, self._stated
        if done == stated and self._ends_as_stated():
            return b""
        data, owed = source.arrived(at, 2 * MARK_BYTES), (stated or 0) - done
        near_end = source.size is None or source.size - at < MAX_METADATA_BYTES
        marks = _MAYBE_METADATA if owed <= 0 and near_end else _NEXT_WAV
        if marks.match(data) and _only_metadata_follows(source, at):
            return b""
        # The last bytes may begin a mark, so they wait for the next step.
        count = len(data) - MARK_BYTES * (len(data) >= 2 * MARK_BYTES)
        if match := marks.search(data, 1):
            count = min(count, match.start())
        return data[: min(count, owed) if owed > 0 else count]

    def _ends_as_stated(self) -> bool:
        source, stated = self._source, self._stated or 0
        at = _after_padding(source, self.end, stated)
        head = source.read(at, MARK_BYTES)
        if not head or _MAYBE_METADATA.match(head) or FILE_START.match(head):
            return True
        from .mpeg import begins_frames

        only_slack = stated > 0 and not source.read(at + self._slack, 1)
        return only_slack or begins_frames(source, at) or _only_metadata_follows(source, at)


def open_wave(source: ByteSource, at: int, problems: list[str]) -> Wave | None:
    """None if no uncompressed WAV begins here."""
    head, limit = source.read(at, 12), at + MAX_METADATA_BYTES
    if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
        return None
    at, layout, long_size = at + 12, None, None
    while at < limit and len(head := source.read(at, 8)) == 8:
        name, size = struct.unpack("<4sI", head)
        at += 8
        if name == b"data":
            # Programs that write to a pipe state about 2 or 4 GiB.
            stated = long_size if size >> 16 in (0x7FFF, 0x8000, 0xFFFF) else size
            return Wave(source, at, layout, stated, problems) if layout else None
        if name == b"fmt ":
            layout = _layout(source.read(at, min(size, 26)))
        elif name == b"ds64":
            long_size = int.from_bytes(source.read(at + 8, 8), "little", signed=True)
            long_size = long_size if long_size > 0 else None
        at += size + size % 2
    return None


def _after_padding(source: ByteSource, at: int, size: int) -> int:
    """A chunk of odd size should be followed by a zero, which some programs leave out."""
    return at + (size % 2 == 1 and source.read(at, 1) == b"\0")


def _after_chunks(source: ByteSource, at: int) -> int:
    limit = at + MAX_METADATA_BYTES
    while at < limit and not FILE_START.match(head := source.read(at, MARK_BYTES)):
        size = int.from_bytes(head[4:8], "little")
        if length := source.tag_bytes(at):
            end = at + length
        elif re.match(rb"[\w ]{4}.{4}", head, re.DOTALL):
            end = at + 8 + size
        else:
            break
        if end > limit or not source.read(end - 1, 1):
            break
        at = end if length else _after_padding(source, end, size)
    return at


def _only_metadata_follows(source: ByteSource, at: int) -> bool:
    """Samples spell a chunk's name now and then, but hardly ever with a size that fits."""
    if _SURELY_METADATA.match(source.read(at, MARK_BYTES)):
        return True
    following = source.read(_after_chunks(source, at), MARK_BYTES)
    return not following or bool(FILE_START.match(following))
