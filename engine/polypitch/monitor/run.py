"""A live run: one source after another, on one time axis, with outputs that outlast them."""

import json
import math
import sys
from pathlib import Path

from ..config.options import LiveOutputOptions
from ..devices.source import NoSource, Source
from ..errors import PolypitchError, SettingError
from ..files.safe_write import same_file
from ..live.output_thread import OutputThread
from ..live.outputs import Outputs
from ..live.pipelines import PipelineConfigs
from ..live.session import Session
from ..live.updates import Inbox
from ..music.tuning import Tuning
from . import Monitor
from .headphones import Headphones

MONITOR = "monitor"


class Run:
    def __init__(
        self,
        tuning: Tuning,
        until_s: float = math.inf,
        wait_for_pipelines: bool = True,
        kept_spectra: int = 0,
    ) -> None:
        """With `patient`, a source starts only when every lane is ready."""
        self.outputs, self.monitor = Outputs(tuning), Monitor(kept_spectra=kept_spectra)
        self.outputs.add(
            OutputThread(MONITOR, self.monitor.feed, lambda: None, rest_s=self.monitor.rest_s)
        )
        self.headphones = Headphones()
        self.monitor.on_feedback = self.headphones.mute
        self.until_s, self._wait_for_pipelines = until_s, wait_for_pipelines
        self.session = Session(NoSource(), {})

    def send(
        self,
        output_options: LiveOutputOptions,
        mpe: bool,
        file: Path | None = None,
        is_midi: bool = False,
    ) -> None:
        """Start these outputs, beside one to `file`."""
        if output_options.record:
            if file and same_file(output_options.record, file):
                raise SettingError("--record and -o name one file. Give each its own.")
            self.outputs.start_recording(output_options.record)
        if output_options.osc is not None:
            self.outputs.start_osc(output_options.osc)
        if output_options.midi is not None or mpe:
            try:
                self.outputs.start_midi(output_options.midi or "", mpe)
            except PolypitchError:
                if (
                    output_options.midi is not None or not is_midi
                ):  # else --mpe is meant for the file
                    raise

    def listen(
        self, source: Source, configs: PipelineConfigs, channel: int | None, *inboxes: Inbox
    ) -> None:
        start_s = self._end_session()
        self.monitor.channel = channel
        self.monitor.change_source(start_s)
        self.session = Session(source, configs, self.until_s, start_s, self._wait_for_pipelines)
        self.session.inboxes = (self.headphones, *inboxes, self.outputs)
        self.session.may_idle = lambda: not self.headphones.is_on
        self.session.start()

    def close(self) -> None:
        self._end_session()
        self.outputs.close()

    def print_stats(self, **more: float) -> None:
        figures = {**self.session.stats.summary(), "dropped_frames": self.outputs.dropped_frames}
        print(json.dumps(figures | more), file=sys.stderr, flush=True)

    def _end_session(self) -> float:
        self.headphones.stop()
        self.session.close()
        self.session.inboxes = ()
        return self.session.time_s
