"""WAV where libsndfile cannot serve: read from a pipe, and written so that a crash loses nothing."""

import io
import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import soundfile

from polypitch_native.binding import Floats

PCM, FLOAT, A_LAW, MU_LAW, EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
SUBTYPES = {
    (PCM, 1): "PCM_U8", (PCM, 2): "PCM_16", (PCM, 3): "PCM_24", (PCM, 4): "PCM_32",
    (FLOAT, 4): "FLOAT", (FLOAT, 8): "DOUBLE", (A_LAW, 1): "ALAW", (MU_LAW, 1): "ULAW",
}  # fmt: skip
UNKNOWN_SIZE = 0x7FFF0000  # programs that write to a pipe state 0, or this or more
LONGEST_HEADER = 1 << 24


@dataclass(frozen=True)
class Header:
    sample_rate: int
    channels: int
    subtype: str
    frame_bytes: int
    frames: int | None


def read_header(stream: IO[bytes], seen: bytearray) -> Header | None:
    """Read up to the samples, or return None if this is no plain WAV. `seen` gets what was read."""

    def take(count: int) -> bytes:
        seen.extend(data := stream.read(count))
        return data

    start, layout = take(12), None
    if start[:4] not in (b"RIFF", b"RF64") or start[8:] != b"WAVE":
        return None
    while len(chunk := take(8)) == 8:
        name, size = struct.unpack("<4sI", chunk)
        if name == b"data" and layout:
            return Header(*layout, size // layout[3] if 0 < size < UNKNOWN_SIZE else None)
        if len(seen) + size > LONGEST_HEADER:
            break
        body = take(size + size % 2)
        if name == b"fmt " and len(body) >= 16:
            kind, channels, rate, _, frame_bytes = struct.unpack_from("<HHIIH", body)
            if kind == EXTENSIBLE:
                kind = int.from_bytes(body[24:26], "little")
            if rate and channels and (subtype := SUBTYPES.get((kind, frame_bytes // channels))):
                layout = None if frame_bytes % channels else (rate, channels, subtype, frame_bytes)
    return None


def read_blocks(stream: io.BufferedIOBase, header: Header) -> Iterator[Floats]:
    """The samples after the header, each block as soon as it has arrived."""
    pending, left = b"", (header.frames or 1 << 60) * header.frame_bytes
    while left and (data := stream.read1(min(left, 1 << 16))):
        left -= len(data)
        pending += data
        whole = len(pending) - len(pending) % header.frame_bytes
        block, pending = io.BytesIO(pending[:whole]), pending[whole:]
        if whole:
            yield soundfile.read(
                block, dtype="float32", always_2d=True, format="RAW", endian="LITTLE",
                samplerate=header.sample_rate, channels=header.channels, subtype=header.subtype,
            )[0]  # fmt: skip


class Writer:
    """Float WAV whose header is right after every block. Past 4 GB it becomes RF64."""

    HEADER_BYTES = 82

    def __init__(self, file: IO[bytes], sample_rate: int, channels: int) -> None:
        self.sample_rate, self.channels, self.frames = sample_rate, channels, 0
        self._file = file
        self._write_header()

    def write(self, block: Floats) -> None:
        self._file.write(block.astype("<f4").tobytes())
        self.frames += len(block)
        self._write_header()

    def _write_header(self) -> None:
        frame_bytes = 4 * self.channels
        data = self.frames * frame_bytes
        riff = data + self.HEADER_BYTES - 8
        large = riff > 0xFFFFFFFF
        self._file.seek(0)
        self._file.write(
            struct.pack("<4sI4s", b"RF64" if large else b"RIFF", min(riff, 0xFFFFFFFF), b"WAVE")
            + struct.pack("<4sIQQQI", b"ds64" if large else b"JUNK", 28, riff, data, self.frames, 0)
            + struct.pack("<4sIHH", b"fmt ", 18, FLOAT, self.channels)
            + struct.pack(
                "<IIHHH", self.sample_rate, self.sample_rate * frame_bytes, frame_bytes, 32, 0
            )
            + struct.pack("<4sI", b"data", 0xFFFFFFFF if large else data)
        )
        self._file.seek(0, os.SEEK_END)
        self._file.flush()
