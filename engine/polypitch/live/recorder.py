"""Keeps the input audio on the frames' time axis, in a file that a crash leaves readable."""

import itertools
from pathlib import Path
from typing import IO

import numpy as np

from ..errors import PolypitchError, SettingError
from ..files import wav_writer
from ..files.safe_write import check_writable, refuse_bad_name
from .updates import Update

LONGEST_GAP_S = 60.0  # after a longer one, a new file begins


def free_name(path: Path) -> Path:
    """The path itself, or else NAME-2, NAME-3 and so on."""
    later = (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2))
    return next(each for each in itertools.chain([path], later) if not each.exists())


class Recorder:
    """What was lost is written as silence. A new rate or channel count begins NAME-2.wav."""

    def __init__(self, path: Path, origin_s: float | None = None) -> None:
        if path.suffix.lower() != ".wav":
            raise SettingError(f'Recordings are WAV files. Name it "{path.stem}.wav".')
        refuse_bad_name(path)
        if path.exists():
            raise PolypitchError(f'"{path}" exists, and a recording replaces nothing. Rename it.')
        check_writable(path)
        self.path, self.seconds = path, 0.0  # how much has been written
        self._file: IO[bytes] | None = None
        self._writer: wav_writer.Writer | None = None
        self._next_s = origin_s

    def write(self, update: Update) -> None:
        if not len(update.samples):
            return
        rate, channels, writer = update.sample_rate, update.samples.shape[1], self._writer
        gap_s = 0.0 if self._next_s is None else update.time_s - self._next_s
        same = writer and (writer.sample_rate, writer.channels) == (rate, channels)
        if not writer or not same or gap_s > LONGEST_GAP_S:
            gap_s *= not writer and gap_s <= LONGEST_GAP_S
            writer = self._begin(rate, channels)
        for left in range(round(gap_s * rate), 0, -rate):
            writer.write(np.zeros((min(left, rate), channels), np.float32))
        writer.write(update.samples)
        self._next_s = update.time_s + len(update.samples) / rate
        self.seconds += gap_s + len(update.samples) / rate

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _begin(self, rate: int, channels: int) -> wav_writer.Writer:
        self.close()
        self._file = open(free_name(self.path), "xb")  # noqa: SIM115
        self._writer = wav_writer.Writer(self._file, rate, channels)
        return self._writer
