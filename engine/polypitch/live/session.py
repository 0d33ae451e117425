"""The analysis thread. It passes a source's audio through the pipelines, and reopens a lost device.

There are two clocks. Stream time counts samples, lost ones too, and is the time that frames carry.
Wall-clock times have names that end in `_at_s`. They come from `perf_counter`, because on Windows
`monotonic` has steps of 15.6 ms before Python 3.13.
"""

import contextlib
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
from ..pipeline import StreamFormat, warm_up
from ..system.throttling import unthrottled
from .pipelines import PipelineConfigs, PipelineSet, Results
from .stats import Stats
from .stream_clock import StreamClock
from .updates import MAIN, WAIT_STEP_S, Inbox, Update

POLL_S = 0.002  # the audio callback must not signal a thread, so the ring buffer is polled
MAX_SLEEP_S = 0.02
# During silence, poll less often. No method reports a note before this fraction of its look-ahead
# has arrived, so sleeping that long adds no delay.
IDLE_FRACTION, MAX_IDLE_S = 0.6, 0.028
LONG_SILENCE_S = 3.0  # after this much silence, the idle sleep doubles
DEVICE_TIMEOUT_S = 1.0  # a device that delivers nothing for this long is lost
FIRST_BLOCK_TIMEOUT_S = 3.0  # a device may take longer than that to start
# A longer time between two polls is a stall of this process, and is not held against the device.
MAX_POLL_GAP_S = 0.03
RETRY_S = 0.5  # between attempts to reopen a lost device


def _wait(event: threading.Event) -> None:
    """Wait for the event in a way that Ctrl-C can interrupt on every platform."""
    while not event.wait(WAIT_STEP_S):
        pass


class SessionState(enum.Enum):
    """The state of a session's source. LOST means that its device is being reopened."""

    OPENING = enum.auto()
    LIVE = enum.auto()
    LOST = enum.auto()
    ENDED = enum.auto()


class Session:
    """Analyses one source on a thread of its own, and puts each `Update` in all of `inboxes`.

    It runs from the stream time `start_s` to `until_s`. With `wait_for_pipelines`, the source
    starts only when its pipelines are built. Otherwise each pipeline joins when it is ready.

    Other threads may read the attributes, call the public methods, and replace `inboxes`, `configs`
    and `tuning`. They must not change `configs` in place.
    """

    def __init__(
        self, source: Source, start_s: float, until_s: float, wait_for_pipelines: bool
    ) -> None:
        self.source, self._until_s, self._wait_for_pipelines = source, until_s, wait_for_pipelines
        self.state = SessionState.OPENING
        self.stream: Stream | None = None
        self.error: Exception | None = None  # what ended the session
        self.stats = Stats()
        self.latency_s: dict[str, float] = {}  # from sound to frame, for each running pipeline
        self.failures: dict[str, Exception] = {}  # why each pipeline could not be built
        self.inboxes: tuple[Inbox, ...] = ()
        self.configs: PipelineConfigs = {}
        self.tuning = Tuning()  # names the chords
        self.on_end: Callable[[], None] = lambda: None  # called on the analysis thread
        self.may_idle: Callable[[], bool] = lambda: True  # whether to poll less often in silence
        self._time_s = start_s  # the stream time of the next sample
        self._read_at_s = 0.0  # when the newest block was read
        self._ready, self._opened, self._stop = (threading.Event() for _ in range(3))
        self._thread = threading.Thread(target=self._run, name="polypitch-analysis", daemon=True)

    @property
    def time_s(self) -> float:
        """The current stream time. While the device is lost, it follows the wall clock."""
        if self.state is SessionState.LOST:
            return self._time_s + (time.perf_counter() - self._read_at_s)
        return self._time_s

    @property
    def message(self) -> str | None:
        """An error or a warning about the source to show to the user, or None."""
        if self.error:
            return str(self.error)
        if self.state is SessionState.LOST:
            return f'"{self.source.name}" has stopped. Waiting for it to come back.'
        return self.stream.warning if self.stream else None

    def start(self) -> None:
        self._thread.start()

    def wait_until_ready(self) -> None:
        """Return once the pipelines are compiled, or have failed."""
        _wait(self._ready)

    def wait_until_open(self) -> None:
        """Return once audio flows, or raise the reason why it does not."""
        _wait(self._opened)
        if self.error:
            raise self.error

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            # Unless the source is live, wait only briefly. There is no sounding note to end, and a
            # frozen sound server can block the opening of a device for seconds.
            self._thread.join(2 if self.state is SessionState.LIVE else 0.2)

    @unthrottled()
    def _run(self) -> None:
        try:
            for config in self.configs.values():
                if self._wait_for_pipelines and not config.is_optional:
                    warm_up(config)
            self._ready.set()
            self._listen(self.source.open())
            while self.state is SessionState.LOST and not self._stop.wait(RETRY_S):
                with contextlib.suppress(PolypitchError):
                    self._listen(self.source.open())
        except Exception as error:
            self.error = error
        finally:
            self.state = SessionState.ENDED
            self._ready.set()
            self._opened.set()
            self.on_end()

    def _listen(self, stream: Stream) -> None:
        """Analyse one connection to the source, then end its notes and close it."""
        stream_format = StreamFormat(stream.name, stream.sample_rate, stream.channels)
        pipelines = PipelineSet(stream_format, self._wait_for_pipelines)
        try:
            self._apply_configs(stream, pipelines)
            stream.start()
            self.stream = stream
            self._opened.set()
            self._drain(stream, pipelines)
        finally:
            is_at_end = self._time_s >= self._until_s
            self._publish(stream, pipelines.finish() if is_at_end else pipelines.cut(self._time_s))
            stream.close()

    def _apply_configs(self, stream: Stream, pipelines: PipelineSet) -> None:
        self._publish(stream, pipelines.apply_configs(self.configs, self._time_s))
        self.latency_s = {name: stream.latency_s + own for name, own in pipelines.latency_s.items()}
        self.failures = pipelines.failures

    def _drain(self, stream: Stream, pipelines: PipelineSet) -> None:
        """Analyse blocks until the session is closed, its time is up or the device is lost."""
        clock = StreamClock(stream.sample_rate)
        origin_s = None  # the stream time of this connection's first sample
        jumps, earlier_overruns = stream.jumps, self.stats.overruns
        self._timeout_s = FIRST_BLOCK_TIMEOUT_S  # what remains of the wait for the next block
        self._polled_at_s = self._sounded_at_s = time.perf_counter()
        while not self._stop.is_set() and self._time_s < self._until_s:
            if pipelines.is_outdated(self.configs):
                self._apply_configs(stream, pipelines)
            # A jump is a deliberate break in the audio, such as a seek. It ends every note.
            if jumps != stream.jumps:
                jumps = stream.jumps
                self._publish(stream, pipelines.cut(self._time_s))
            if not stream.ring.available:
                if self._detect_loss(stream):
                    return
                time.sleep(MAX_SLEEP_S if self.source.is_paused else POLL_S)
                continue

            position, block = stream.ring.read()
            now_s, stale = time.perf_counter(), 0
            if self.source.is_device:
                position, stale = clock.locate(now_s, position, len(block), stream.ring.overruns)
                self.stats.overruns = earlier_overruns + stream.ring.overruns
            if origin_s is None:
                self.stats.reconnects += self.state is SessionState.LOST
                origin_s, self.state = self.time_s, SessionState.LIVE
            self._read_at_s, self._timeout_s = now_s, DEVICE_TIMEOUT_S
            start_s = origin_s + position / stream.sample_rate
            update = self._analyze(stream, pipelines, block, start_s, stale)
            self._sleep_until_due(pipelines, update.is_quiet)

    def _detect_loss(self, stream: Stream) -> bool:
        """Count an empty poll against the timeout. Set LOST and return True on a lost device."""
        previous_s, self._polled_at_s = self._polled_at_s, time.perf_counter()
        if self.source.is_device:
            self._timeout_s -= min(self._polled_at_s - previous_s, MAX_POLL_GAP_S)
        # `broken` costs a system call, so it is not checked in the usual wait between two blocks.
        is_late = self._timeout_s < DEVICE_TIMEOUT_S - MAX_POLL_GAP_S
        if is_lost := self._timeout_s < 0 or (is_late and stream.broken):
            self._read_at_s = self._read_at_s or time.perf_counter()
            self.state = SessionState.LOST
        return is_lost

    def _sleep_until_due(self, pipelines: PipelineSet, is_quiet: bool) -> None:
        """Sleep until the next frame is nearly due, or longer in silence, to save CPU time."""
        sleep_s = min(pipelines.due_s() - self._time_s - POLL_S, MAX_SLEEP_S)
        if not is_quiet:
            self._sounded_at_s = self._read_at_s
        elif self.may_idle():
            lookahead_s = min(pipelines.latency_s.values(), default=math.inf)
            sleep_s = min(IDLE_FRACTION * lookahead_s, MAX_IDLE_S)
            sleep_s *= 2 if self._read_at_s - self._sounded_at_s > LONG_SILENCE_S else 1
        time.sleep(max(0, self._read_at_s + sleep_s - time.perf_counter()))

    def _analyze(
        self, stream: Stream, pipelines: PipelineSet, block: Floats, start_s: float, stale: int
    ) -> Update:
        """Analyse a block that begins at the stream time `start_s`, and publish the update.

        The first `stale` samples are too old to analyse. They count as lost, as does any gap
        before the block.
        """
        rate = stream.sample_rate
        if lost := round((start_s - self._time_s) * rate) + stale:
            self.stats.lost_samples += lost
            self._publish(stream, pipelines.cut(start_s + stale / rate))
        if (remaining := (self._until_s - start_s) * rate) < len(block):
            block = block[: max(1, math.ceil(remaining - 1e-3))]  # The margin is for rounding.
        began_at_s = time.perf_counter()
        results = pipelines.process(block[stale:], self.tuning)
        spent_s, length_s = time.perf_counter() - began_at_s, len(block) / rate
        # The load is a moving average with a time constant of one second.
        self.stats.load += min(1, length_s) * (spent_s / length_s - self.stats.load)
        if MAIN in results:
            self.stats.count_hops(len(results[MAIN].frames), spent_s)
        self._time_s = start_s
        update = self._publish(stream, results, block)
        self._time_s += length_s
        # If less than half a sample remains, that is rounding error and the session has ended.
        if self._until_s - self._time_s < 0.5 / rate:
            self._time_s = max(self._time_s, self._until_s)
        return update

    def _publish(self, stream: Stream, results: Results, block: Floats | None = None) -> Update:
        samples = np.zeros((0, stream.channels), np.float32) if block is None else block
        update = Update(results, samples, stream.sample_rate, self._time_s)
        for inbox in self.inboxes:
            inbox.put(update)
        return update
