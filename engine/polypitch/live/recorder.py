"""Records the input, aligned with the frames' times, in a WAV file that survives a crash."""

import itertools
from pathlib import Path
from typing import IO

import numpy as np

from ..errors import PolypitchError, SettingError
from ..files import wav_writer
from ..files.safe_write import check_file_name, check_writable
from .updates import Update

MAX_GAP_S = 60.0  # a longer gap in the audio starts a new file


def unused_path(path: Path) -> Path:
    """Return the first path that does not exist: `path`, then NAME-2, NAME-3 and so on."""
    numbered = (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not each.exists())


class Recorder:
    """Writes the samples of each update to a file, and silence in place of lost samples.

    The file begins at the stream time `origin_s`. A change of sample rate or channel count starts
    a new file, NAME-2.wav.
    """

    def __init__(self, path: Path, origin_s: float) -> None:
        if path.suffix.lower() != ".wav":
            raise SettingError(f'Recordings are WAV files. Name it "{path.stem}.wav".')
        check_file_name(path)
        if path.exists():
            raise PolypitchError(f'"{path}" exists, and a recording replaces nothing. Rename it.')
        check_writable(path)
        self.path, self.seconds = path, 0.0  # `seconds` is the length written so far
        self._file: IO[bytes] | None = None
        self._writer: wav_writer.WavWriter | None = None
        self._next_s = origin_s  # the stream time of the next sample to write

    def write(self, update: Update) -> None:
        if not len(update.samples):
            return
        rate, channels, writer = update.sample_rate, update.samples.shape[1], self._writer
        gap_s = update.time_s - self._next_s
        has_new_format = writer and (writer.sample_rate, writer.channels) != (rate, channels)
        if has_new_format or gap_s > MAX_GAP_S:
            writer, gap_s = None, 0.0
        writer = writer or self._start_file(rate, channels)
        # Fill the gap with silence, at most one second at a time.
        for remaining in range(round(gap_s * rate), 0, -rate):
            writer.write(np.zeros((min(remaining, rate), channels), np.float32))
        writer.write(update.samples)
        self._next_s = update.time_s + len(update.samples) / rate
        self.seconds += gap_s + len(update.samples) / rate

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _start_file(self, rate: int, channels: int) -> wav_writer.WavWriter:
        self.close()
        self._file = open(unused_path(self.path), "xb")  # noqa: SIM115
        self._writer = wav_writer.WavWriter(self._file, rate, channels)
        return self._writer
