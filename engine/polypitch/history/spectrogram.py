"""Stores the spectrogram of a live input or of a whole file, so that any span is quick to draw."""

import io
import itertools
import math
import tempfile
import threading
from collections.abc import Callable
from typing import IO

import numpy as np

from ..dsp.pitch_spectra import BINS, HOP_S, LONG_WINDOW, RATE, Columns, PitchSpectra
from ..files.decoded_file import DecodedFile, cache_folder
from ..live.updates import Update
from ..live.worker import Worker
from ..pipeline import pick_channel
from .file_analysis import BLOCK_S
from .job import BackgroundJob

# A column of each level but the first is the maximum of this many columns of the level before.
POOLING, LEVELS = 4, 6
MAX_FILE_S = 1e7  # longer than any file, so that none of its columns is dropped
MAX_TIME_ERROR_S = 0.002  # an update that is further from the end of the last one follows a gap


def _temporary_file() -> IO[bytes]:
    # Without a buffer, a full disk fails the write, and not a later read by the window.
    return tempfile.TemporaryFile(buffering=0, dir=cache_folder())


class _Ring:
    """The newest `capacity` columns of one level, in a file or in memory."""

    def __init__(self, file: IO[bytes], capacity: int) -> None:
        self.file, self._capacity = file, capacity
        self.count = 0  # the index after the newest column

    def write(self, first: int, columns: Columns) -> None:
        """Store columns from the index `first` on. Any that were skipped become silent."""
        if (skipped := min(first - self.count, self._capacity)) > 0:
            self._write(first - skipped, np.zeros((skipped, BINS), np.uint8))
        self._write(first, columns)
        self.count = first + len(columns)

    def read(self, first: int, last: int) -> Columns:
        """Return the columns from `first` up to `last`. Those that are not stored are silent."""
        columns = np.zeros((last - first, BINS), np.uint8)
        start, end = max(first, self.count - self._capacity, 0), min(last, self.count)
        while start < end:
            length = self._seek(start, end - start)
            piece = np.frombuffer(self.file.read(length * BINS), np.uint8)
            columns[start - first :].reshape(-1)[: len(piece)] = piece
            start += length
        return columns

    def _write(self, first: int, columns: Columns) -> None:
        while len(columns):
            length = self._seek(first, len(columns))
            self.file.write(columns[:length].tobytes())
            first, columns = first + length, columns[length:]

    def _seek(self, index: int, length: int) -> int:
        """Go to a column, and return how many of `length` columns lie before the ring's end."""
        self.file.seek(index % self._capacity * BINS)
        return min(length, self._capacity - index % self._capacity)


class Spectrogram:
    """The last `keep_s` of a spectrogram, at LEVELS resolutions in time. Any thread may use it.

    `open_file` returns the storage for one level.
    """

    def __init__(self, keep_s: float, open_file: Callable[[], IO[bytes]] = io.BytesIO) -> None:
        capacities = (math.ceil(keep_s / HOP_S / POOLING**n) + POOLING for n in range(LEVELS))
        self._levels = [_Ring(open_file(), capacity) for capacity in capacities]
        self._lock, self._is_closed = threading.Lock(), False

    @property
    def count(self) -> int:
        """The index after the newest column."""
        return self._levels[0].count

    def write(self, first: int, columns: Columns) -> None:
        """Store columns from the index `first` on. Column n is centred on the time n * HOP_S."""
        with self._lock:
            for level in self._levels if len(columns) and not self._is_closed else ():
                level.write(first, columns)
                first = first // POOLING
                children = level.read(first * POOLING, -(-level.count // POOLING) * POOLING)
                columns = children.reshape(-1, POOLING, BINS).max(axis=1)

    def read(self, left_s: float, right_s: float, max_columns: int) -> tuple[Columns, float, float]:
        """Return about `max_columns` or fewer columns that cover a span, and their outer edges.

        A column covers the same time in every span of one length, so scrolling does not flicker.
        """
        needed = (right_s - left_s) / HOP_S / max(max_columns, 1)
        stride = 2 ** max(math.ceil(math.log2(needed)), 0)  # in columns of the first level
        level = max(n for n in range(LEVELS) if POOLING**n <= stride)
        pooled, step_s = stride // POOLING**level, stride * HOP_S
        first, last = (math.floor((time_s + HOP_S / 2) / step_s) for time_s in (left_s, right_s))
        with self._lock:
            columns = np.zeros(((last + 1 - first) * pooled, BINS), np.uint8)
            if not self._is_closed:
                columns = self._levels[level].read(first * pooled, (last + 1) * pooled)
        if pooled > 1:
            columns = columns.reshape(-1, pooled, BINS).max(axis=1)
        return columns, first * step_s - HOP_S / 2, (last + 1) * step_s - HOP_S / 2

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for level in self._levels:
                level.file.close()


class LiveSpectrogram:
    """Fills `spectrogram` from a run's updates, on the time axis of their frames."""

    def __init__(self, keep_s: float) -> None:
        self.spectrogram = Spectrogram(keep_s)
        self._format: object = None
        self._next_s, self._next_column = 0.0, 0

    def feed(self, update: Update, channel: int | None) -> None:
        """Add the samples of `channel`, counted from 1, or with None of all channels."""
        rate, channels = update.sample_rate, update.samples.shape[1]
        if not len(samples := update.samples[:, update.columns(channel)]):
            return
        stream_format = rate, channels, channel
        if stream_format != self._format or abs(update.time_s - self._next_s) > MAX_TIME_ERROR_S:
            # Start again, with silence from the time of the column before.
            self._format, self._spectra = stream_format, PitchSpectra(rate, samples.shape[1])
            self._next_column = math.floor(update.time_s / HOP_S)
            lead = max(round((update.time_s - self._next_column * HOP_S) * rate), 0)
            samples = np.pad(samples, ((lead, 0), (0, 0)))
        self._next_s = update.time_s + len(update.samples) / rate
        columns = self._spectra.push(samples)
        self.spectrogram.write(self._next_column, columns)
        self._next_column += len(columns)


class FileSpectrogram(BackgroundJob):
    """Fills `spectrogram` from a whole file, in a worker process.

    The columns take 0.1 GB for each hour, so they are kept on disk beside the decoded samples.
    """

    def __init__(self, decoded_file: DecodedFile, channel: int | None) -> None:
        self.decoded_file, self.channel = decoded_file, channel
        self.spectrogram: Spectrogram | None = None  # until its files have been opened
        self._worker, self._is_closed = Worker(), False
        super().__init__(self._fill, lambda error: f"The backdrop is incomplete ({error}).")

    def close(self) -> None:
        self._is_closed = True
        self._worker.kill()
        if self.spectrogram:
            self.spectrogram.close()

    def _fill(self) -> None:
        stream_format = self.decoded_file.stream_format
        rate = stream_format.sample_rate
        # Silence after the end completes the last columns.
        tail = np.zeros((round(rate * LONG_WINDOW / RATE), stream_format.channels), np.float32)
        with self._worker as worker:
            columns = pick_channel(self.channel, stream_format.channels, stream_format.name)
            self.spectrogram = spectrogram = Spectrogram(MAX_FILE_S, _temporary_file)
            if self._is_closed:
                spectrogram.close()
                return
            worker.make(PitchSpectra, rate, tail[:, columns].shape[1])
            for block in itertools.chain(self.decoded_file.blocks(round(BLOCK_S * rate)), [tail]):
                spectrogram.write(spectrogram.count, worker.call("push", block[:, columns]))
