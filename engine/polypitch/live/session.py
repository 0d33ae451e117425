"""The analysis thread: drains a source's ring through the lanes, and outlives the source's faults.

Its clock is perf_counter, since on Windows monotonic has steps of 15.6 ms before Python 3.13.
"""

import enum
import math
import threading
import time
from collections.abc import Callable

import numpy as np

from polypitch_native.binding import Floats

from ..devices.source import Source, Stream
from ..errors import PolypitchError
from ..music.tuning import Tuning
from ..pipeline import Result, StreamFormat, warm_up
from ..system.win32 import fine_timers
from .pipelines import PipelineConfigs, PipelineSet
from .stats import Stats
from .stream_clock import StreamClock
from .updates import LOOK_S, MAIN, Inbox, Update

POLL_S = 0.002  # the audio callback may not signal a thread, so this one looks
LONGEST_NAP_S = 0.02
# No method finds a note before it has heard this share of its look-ahead, so silence can wait.
IDLE_SHARE, MAX_IDLE_S = 0.6, 0.028
SLEEP_AFTER_S = 3.0  # of quiet, after which it dozes twice as long
DEAD_S = 1.0  # a device that delivers nothing for this long is lost
FIRST_BLOCK_S = 3.0  # but it may take this long to wake
OWN_STALL_S = 0.03  # a longer wait between looks is our fault, not the device's
RETRY_S = 0.5


def _wait(event: threading.Event) -> None:
    while not event.wait(LOOK_S):
        pass


class SessionState(enum.Enum):
    OPENING = enum.auto()
    LIVE = enum.auto()
    LOST = enum.auto()
    ENDED = enum.auto()


class Session:
    """Other threads may read its attributes, and call any public method."""

    def __init__(
        self,
        source: Source,
        configs: PipelineConfigs,
        until_s: float = math.inf,
        start_s: float = 0.0,
        wait_for_pipelines: bool = True,
    ) -> None:
        """With `patient`, the source starts only when every lane is ready. Else they join later."""
        self.source, self._until_s, self._wait_for_pipelines = source, until_s, wait_for_pipelines
        self.state = SessionState.OPENING
        self.stream: Stream | None = None
        self.error: Exception | None = None  # what ended it
        self.stats = Stats()
        self.latency_s: dict[str, float] = {}  # of the lanes that run
        self.failures: dict[str, Exception] = {}  # of those that cannot
        self.inboxes: tuple[Inbox, ...] = ()  # replaced whole, never changed in place
        self.configs = configs  # may be replaced
        self.tuning = Tuning()  # names the chords; may be replaced
        self.on_end: Callable[[], None] = lambda: None  # called on the analysis thread
        self.may_idle: Callable[[], bool] = lambda: True
        self._time_s = start_s  # of the next sample
        self._heard_at_s = 0.0  # the wall clock then
        self._ready, self._opened, self._stop = (threading.Event() for _ in range(3))
        self._thread = threading.Thread(target=self._run, name="polypitch-analysis", daemon=True)

    @property
    def time_s(self) -> float:
        """Now, on the frames' axis."""
        return self._time_s + (time.perf_counter() - self._heard_at_s) * (
            self.state is SessionState.LOST
        )

    @property
    def message(self) -> str | None:
        """What the user should know of the source, if anything."""
        if self.error:
            return str(self.error)
        if self.state is SessionState.LOST:
            return f'"{self.source.name}" has stopped. Waiting for it to come back.'
        return self.stream.warning if self.stream else None

    def start(self) -> None:
        self._thread.start()

    def wait_until_ready(self) -> None:
        """Return once the lanes are compiled, or have failed."""
        _wait(self._ready)

    def wait_until_open(self) -> None:
        """Return once audio flows, or raise the reason why it does not."""
        _wait(self._opened)
        if self.error:
            raise self.error

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            # While it opens, no note sounds, and a frozen server may hold it for seconds.
            self._thread.join(2 if self.state is SessionState.LIVE else 0.2)

    @fine_timers()
    def _run(self) -> None:
        try:
            for config in self.configs.values() if self._wait_for_pipelines else ():
                if not config.is_optional:
                    warm_up(config)
            self._ready.set()
            self._listen(self.source.open())
            while self.state is SessionState.LOST and not self._stop.wait(RETRY_S):
                try:
                    self._listen(self.source.open())
                except PolypitchError:
                    continue
        except Exception as error:
            self.error = error
        finally:
            self.state = SessionState.ENDED
            self._ready.set()
            self._opened.set()
            self.on_end()

    def _listen(self, stream: Stream) -> None:
        pipelines = PipelineSet(
            StreamFormat(stream.name, stream.sample_rate, stream.channels), self._wait_for_pipelines
        )
        try:
            self._adopt(stream, pipelines)
            stream.start()
            self.stream = stream
            self._opened.set()
            self._drain(stream, pipelines)
        finally:
            whole = stream.finished or self._time_s >= self._until_s
            self._publish(stream, pipelines.finish() if whole else pipelines.cut(self._time_s))
            stream.close()

    def _adopt(self, stream: Stream, pipelines: PipelineSet) -> None:
        self._publish(stream, pipelines.adopt(self.configs, self._time_s))
        self.latency_s = {name: stream.latency_s + own for name, own in pipelines.latency_s.items()}
        self.failures = pipelines.failures

    def _drain(self, stream: Stream, pipelines: PipelineSet) -> None:
        """Return when told to stop, at the stream's end, or with the state LOST."""
        rate, keeper = stream.sample_rate, StreamClock(stream.sample_rate)
        origin_s, overruns, patience_s = None, self.stats.overruns, FIRST_BLOCK_S
        looked_s, jumps = time.perf_counter(), stream.jumps
        sounded_s = looked_s
        while not self._stop.is_set() and self._time_s < self._until_s:
            finished = stream.finished
            if pipelines.has_news(self.configs):
                self._adopt(stream, pipelines)
            if jumps != stream.jumps:
                jumps = stream.jumps
                self._publish(stream, pipelines.cut(self._time_s))
            if not stream.ring.available:
                waited_s, looked_s = time.perf_counter() - looked_s, time.perf_counter()
                patience_s -= min(waited_s, OWN_STALL_S) * self.source.is_device
                # Asking costs a system call, so not in the usual wait between two blocks.
                lost = patience_s < 0 or (patience_s < DEAD_S - OWN_STALL_S and stream.broken)
                if lost:
                    self._heard_at_s = self._heard_at_s or time.perf_counter()
                    self.state = SessionState.LOST
                if finished or lost:
                    return
                time.sleep(LONGEST_NAP_S if self.source.is_resting else POLL_S)
                continue
            position, block = stream.ring.read()
            now_s, stale, patience_s = time.perf_counter(), 0, DEAD_S
            if self.source.is_device:
                position, stale = keeper.place(now_s, position, len(block), stream.ring.overruns)
                self.stats.overruns = overruns + stream.ring.overruns
            if origin_s is None:
                self.stats.reconnects += self.state is SessionState.LOST
                origin_s, self.state = self.time_s, SessionState.LIVE
            self._heard_at_s = now_s
            is_quiet = self._analyze(stream, pipelines, block, origin_s + position / rate, stale)
            # Looking before a frame is due would only cost CPU.
            nap_s = min(pipelines.due_s() - self._time_s - POLL_S, LONGEST_NAP_S)
            sounded_s = sounded_s if is_quiet else now_s
            if is_quiet and self.may_idle():
                ahead_s = min(pipelines.latency_s.values(), default=math.inf)
                nap_s = min(IDLE_SHARE * ahead_s, MAX_IDLE_S)
                nap_s *= 2 if now_s - sounded_s > SLEEP_AFTER_S else 1
            time.sleep(max(0, now_s + nap_s - time.perf_counter()))

    def _analyze(
        self, stream: Stream, pipelines: PipelineSet, block: Floats, start_s: float, stale: int
    ) -> bool:
        """Return whether the block was quiet."""
        rate = stream.sample_rate
        if lost := round((start_s - self._time_s) * rate) + stale:
            self.stats.lost_samples += lost
            self._publish(stream, pipelines.cut(start_s + stale / rate))
        if (left_s := self._until_s - start_s) * rate < len(block):
            block = block[: max(1, math.ceil(left_s * rate - 1e-3))]
        began_s = time.perf_counter()
        results = pipelines.process(block[stale:], self.tuning)
        spent_s, length_s = time.perf_counter() - began_s, len(block) / rate
        self.stats.load += min(1, length_s) * (spent_s / length_s - self.stats.load)
        if MAIN in results:
            self.stats.count_hops(len(results[MAIN].frames), spent_s)
        self._time_s = start_s
        update = self._publish(stream, results, block)
        self._time_s += length_s
        if self._until_s - self._time_s < 0.5 / rate:  # so that rounding asks for no more
            self._time_s = max(self._time_s, self._until_s)
        return update.is_quiet

    def _publish(
        self, stream: Stream, results: dict[str, Result], block: Floats | None = None
    ) -> Update:
        samples = np.zeros((0, stream.channels), np.float32) if block is None else block
        update = Update(results, samples, stream.sample_rate, self._time_s)
        for inbox in self.inboxes:
            inbox.put(update)
        return update
