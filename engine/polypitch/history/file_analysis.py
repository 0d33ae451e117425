"""A whole tape analysed by one lane, in a process of its own."""

import threading

from polypitch_native.binding import Floats

from ..errors import PolypitchError
from ..files.decoded_file import DecodedFile
from ..live.worker import Worker
from ..music.tuning import Tuning
from ..pipeline import AnalysisConfig, Pipeline, StreamFormat
from .history import History
from .writer import HistoryWriter

PIECE_S = 2.0


class FileAnalyzer:
    """The other process's side."""

    def __init__(self, stream_format: StreamFormat, config: AnalysisConfig, tuning: Tuning) -> None:
        self._pipeline, self._writer = Pipeline(stream_format, config, tuning), HistoryWriter()

    def hear(self, block: Floats | None) -> History:
        """What this block adds. None is the end."""
        self._writer.history = History()
        if result := self._pipeline.finish() if block is None else self._pipeline.process(block):
            self._writer.write(result, self._pipeline.tuning)
        return self._writer.history


class FileAnalysis:
    """`take` grows while it works."""

    def __init__(self, decoded_file: DecodedFile, config: AnalysisConfig, tuning: Tuning) -> None:
        self.decoded_file, self.config, self.tuning = decoded_file, config, tuning
        self.history, self.heard_s = History(), 0.0
        self.error: PolypitchError | None = None
        self.done = threading.Event()
        self._child = Worker()
        threading.Thread(target=self._run, name="polypitch-study", daemon=True).start()

    @property
    def share(self) -> float:
        return 1.0 if self.done.is_set() else min(self.heard_s / self.decoded_file.seconds, 1.0)

    def close(self) -> None:
        self._child.kill()

    def _run(self) -> None:
        stream_format = self.decoded_file.stream_format
        try:
            with self._child as child:
                child.make(FileAnalyzer, stream_format, self.config, self.tuning)
                for block in self.decoded_file.blocks(round(PIECE_S * stream_format.sample_rate)):
                    self.history.append(child.call("hear", block))
                    self.heard_s += len(block) / stream_format.sample_rate
                self.history.append(child.call("hear", None))
        except PolypitchError as error:
            self.error = error
        except Exception as error:  # or a part would pass for the whole
            self.error = PolypitchError(f"The analysis failed ({error!r}). Open the file again.")
        finally:
            self.done.set()
