"""WAV written so that a crash loses nothing."""

import os
import struct
from typing import IO

from polypitch_native.binding import Floats

from .wav_reader import FLOAT


class Writer:
    """Float WAV whose header is right after every block. Past 4 GB it becomes RF64."""

    HEADER_BYTES = 94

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
            + struct.pack("<4sII", b"fact", 4, 0xFFFFFFFF if large else self.frames)
            + struct.pack("<4sI", b"data", 0xFFFFFFFF if large else data)
        )
        self._file.seek(0, os.SEEK_END)
        self._file.flush()
