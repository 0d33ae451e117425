"""Several pipelines side by side on one input, each known by a name."""

from concurrent.futures import Future

from polypitch_native.binding import Floats

from ..errors import PolypitchError
from ..methods.table import METHODS
from ..music.tuning import Tuning
from ..pipeline import AnalysisConfig, Pipeline, Result, StreamFormat
from .background import build_with_worker, in_background

PipelineConfigs = dict[str, AnalysisConfig]


class PipelineSet:
    """A lane joins when it has been built. With `patient`, `adopt` waits for that."""

    def __init__(self, stream_format: StreamFormat, wait_for_pipelines: bool = True) -> None:
        self.configs: PipelineConfigs = {}
        self.failures: dict[str, Exception] = {}  # of the lanes that could not be built
        self._stream_format, self._wait_for_pipelines = stream_format, wait_for_pipelines
        self._pipelines: dict[str, Pipeline] = {}
        self._coming: dict[str, Future[Pipeline]] = {}

    @property
    def latency_s(self) -> dict[str, float]:
        """For each lane that runs, from a sample to its frame."""
        return {name: p.engine.latency for name, p in self._pipelines.items()}

    def due_s(self) -> float:
        """When, on the frames' axis, the input will complete the next frame of any lane."""
        return min((pipeline.due_s for pipeline in self._pipelines.values()), default=0)

    def has_news(self, configs: PipelineConfigs) -> bool:
        return configs is not self.configs or any(each.done() for each in self._coming.values())

    def adopt(self, configs: PipelineConfigs, time_s: float) -> dict[str, Result]:
        """Keep the lanes that stay the same; return the last results of those that go.

        One whose settings change runs until its successor is built, unless that has another
        method: the old one's notes would be taken for the new one's.
        """
        before, self.configs = self.configs, configs
        changed = {
            name for name in before.keys() | configs if before.get(name) != configs.get(name)
        }
        self.failures = {name: why for name, why in self.failures.items() if name not in changed}
        going = {}
        for name in sorted(changed):
            self._coming.pop(name, None)
            old = self._pipelines.get(name)
            if old and not (name in configs and configs[name].method == old.config.method):
                going[name] = self._pipelines.pop(name)
            if name in configs:
                self._coming[name] = self._order(configs[name])
        for name in [name for name, coming in self._coming.items() if coming.done()]:
            if name in self._pipelines:
                going[name] = self._pipelines.pop(name)
            try:
                self._pipelines[name] = self._coming.pop(name).result()
                self._pipelines[name].engine.reset(time_s)
            except Exception as error:
                self.failures = self.failures | {name: error}
        return {name: pipeline.cut() for name, pipeline in going.items()}

    def _order(self, config: AnalysisConfig) -> Future[Pipeline]:
        # The core builds in milliseconds, and its lane then misses no sample of a new stream.
        is_awaited = self._wait_for_pipelines and not config.is_optional
        if not (is_awaited or METHODS[config.method].in_core):
            return in_background(lambda: build_with_worker(self._stream_format, config))
        built: Future[Pipeline] = Future()
        try:
            built.set_result(Pipeline(self._stream_format, config))
        except PolypitchError as error:
            if is_awaited:
                raise
            built.set_exception(error)
        return built

    def process(self, block: Floats, tuning: Tuning) -> dict[str, Result]:
        for pipeline in self._pipelines.values():
            pipeline.tuning = tuning
        return {name: result for name, p in self._pipelines.items() if (result := p.process(block))}

    def cut(self, resume_s: float) -> dict[str, Result]:
        """End every note; the next block begins at `resume_s`."""
        for pipeline in self._pipelines.values():
            pipeline.engine.reset(resume_s)
        return {name: pipeline.cut() for name, pipeline in self._pipelines.items()}

    def finish(self) -> dict[str, Result]:
        return {name: pipeline.finish() for name, pipeline in self._pipelines.items()}
