"""The live run of the commands and the window, which also watches the input for faults."""

import json
import math
import sys

from ..devices.source import Source
from ..live.output_thread import OutputThread
from ..live.pipelines import PipelineConfigs
from ..live.run import Run
from ..live.session import Session
from ..live.updates import Inbox
from ..music.tuning import Tuning
from . import Monitor
from .headphones import Headphones

MONITOR = "monitor"


class MonitoredRun(Run):
    """A run with a `monitor`, and with `headphones` that the monitor mutes on feedback.

    `max_spectra` is how many recent spectra the monitor keeps for display.
    """

    def __init__(
        self,
        tuning: Tuning,
        until_s: float = math.inf,
        wait_for_pipelines: bool = True,
        max_spectra: int = 0,
    ) -> None:
        super().__init__(tuning, until_s, wait_for_pipelines)
        self.monitor, self.headphones = Monitor(max_spectra=max_spectra), Headphones()
        self.monitor.on_feedback = self.headphones.mute
        feed, interval_s = self.monitor.feed, self.monitor.poll_interval_s
        self.outputs.add(OutputThread(MONITOR, feed, lambda: None, poll_interval_s=interval_s))

    def listen(self, source: Source, configs: PipelineConfigs, *inboxes: Inbox) -> Session:
        session = super().listen(source, configs, self.headphones, *inboxes)
        session.may_idle = lambda: not self.headphones.is_on
        self.monitor.channel = next((config.channel for config in configs.values()), None)
        self.monitor.change_source(session.time_s)
        return session

    def print_stats(self, **more: float) -> None:
        """Print the line of JSON that `--stats` asks for."""
        stream = self.session.stream
        stats = {**self.session.stats.summary(), "dropped_frames": self.outputs.dropped_frames}
        backend = stream.backend if stream else None
        print(json.dumps({**stats, "backend": backend, **more}), file=sys.stderr, flush=True)

    def _end_session(self) -> None:
        self.headphones.stop()
        super()._end_session()
