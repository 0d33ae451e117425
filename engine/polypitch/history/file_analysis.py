"""Analyses a whole decoded file with one pipeline, in a worker process."""

from dataclasses import replace

from polypitch_native.binding import Floats

from ..files.decoded_file import DecodedFile
from ..live.worker import Worker
from ..music.tuning import Tuning
from ..pipeline import AnalysisConfig, Pipeline, StreamFormat
from .history import History
from .job import BackgroundJob
from .writer import HistoryWriter

BLOCK_S = 2.0  # the length of audio that the worker is sent at a time


class FileAnalyzer:
    """The part of a file analysis that runs in the worker process."""

    def __init__(self, stream_format: StreamFormat, config: AnalysisConfig, tuning: Tuning) -> None:
        config = replace(config, is_whole_song=True)
        self._pipeline, self._writer = Pipeline(stream_format, config, tuning), HistoryWriter()

    def process(self, block: Floats | None) -> History:
        """Return the piece of history that a block adds. A block of None ends the file."""
        self._writer.history = History()
        if result := self._pipeline.finish() if block is None else self._pipeline.process(block):
            self._writer.write(result, self._pipeline.tuning)
        return self._writer.history


class FileAnalysis(BackgroundJob):
    """An analysis in progress. `history` grows until `done` is set.

    `analyzed_s` is the length of audio analysed so far.
    """

    def __init__(self, decoded_file: DecodedFile, config: AnalysisConfig, tuning: Tuning) -> None:
        self.decoded_file, self.config, self.tuning = decoded_file, config, tuning
        self.history, self.analyzed_s = History(), 0.0
        self._worker = Worker()
        super().__init__(self._fill, lambda e: f"The analysis failed ({e!r}). Open the file again.")

    @property
    def progress(self) -> float:
        """The progress from 0 to 1."""
        return 1.0 if self.done.is_set() else min(self.analyzed_s / self.decoded_file.seconds, 1.0)

    def close(self) -> None:
        self._worker.kill()

    def _fill(self) -> None:
        stream_format = self.decoded_file.stream_format
        with self._worker as worker:
            worker.make(FileAnalyzer, stream_format, self.config, self.tuning)
            for block in self.decoded_file.blocks(round(BLOCK_S * stream_format.sample_rate)):
                self.history.append(worker.call("process", block))
                self.analyzed_s += len(block) / stream_format.sample_rate
            self.history.append(worker.call("process", None))
