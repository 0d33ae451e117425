"""Writes WAV files that are valid after every block, so that a crash loses nothing."""

import os
import struct
from typing import IO

from polypitch_native.binding import Floats

from .wav_reader import FLOAT

HEADER_BYTES = 94
MAX_SIZE = 0xFFFFFFFF  # the largest size that a 32-bit field can state


class WavWriter:
    """Writes 32-bit float WAV and updates the header after each block. Past 4 GiB it is RF64."""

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
        byte_rate = self.sample_rate * frame_bytes
        data = self.frames * frame_bytes
        riff = data + HEADER_BYTES - 8
        is_rf64 = riff > MAX_SIZE
        self._file.seek(0)
        # The JUNK chunk reserves the space that RF64 needs for its 64-bit sizes.
        # Each chunk starts with its name and its size in bytes. 32 is the bits per sample.
        self._file.write(
            struct.pack("<4sI4s", b"RF64" if is_rf64 else b"RIFF", min(riff, MAX_SIZE), b"WAVE")
            + struct.pack(
                "<4sIQQQI", b"ds64" if is_rf64 else b"JUNK", 28, riff, data, self.frames, 0
            )
            + struct.pack("<4sIHH", b"fmt ", 18, FLOAT, self.channels)
            + struct.pack("<IIHHH", self.sample_rate, byte_rate, frame_bytes, 32, 0)
            + struct.pack("<4sII", b"fact", 4, MAX_SIZE if is_rf64 else self.frames)
            + struct.pack("<4sI", b"data", MAX_SIZE if is_rf64 else data)
        )
        self._file.seek(0, os.SEEK_END)
        self._file.flush()
