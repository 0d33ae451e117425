"""Plays a file or the demo into a ring buffer in real time, and optionally on the speaker."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable
from typing import Protocol

import numpy as np

from polypitch_native.binding import Floats
from polypitch_native.ring import Ring

from ..errors import PolypitchError
from ..music import demo
from ..pipeline import StreamFormat
from .source import RING_S, Source, Stream
from .speaker import Speaker

BLOCK_S = 0.005
PAUSE_POLL_S = 0.02
MAX_CATCH_UP_S = 0.25  # after a stall, at most this much audio is played faster than real time
# The speaker's queue holds about the time that analysis and drawing take, so that the sound and
# the picture agree.
SPEAKER_LEAD_S = 0.08
# Each block's time is corrected by this fraction of the error in that queue, up to a limit. So the
# player follows the sound card's clock, but so gently that a dead card changes little.
CLOCK_GAIN, MAX_QUEUE_ERROR_S = 0.0005, 0.05

# Takes a mono block and its start time in seconds, and returns the samples for the speaker.
Mix = Callable[[Floats, float], Floats]


class SampleStore(Protocol):
    """Audio that can be read at any position, counted in frames."""

    stream_format: StreamFormat
    is_complete: bool  # False while more of it is being decoded

    def read(self, start: int, count: int) -> Floats: ...


class Player(Source):
    """A source that plays stored audio and pauses at its end. Any thread may control it."""

    def __init__(self, name: str, store: SampleStore, audible: bool) -> None:
        self.name, self.store, self.audible = name, store, audible
        self.paused = self.has_ended = False
        self.loop_s: tuple[float, float] | None = None
        self.mix: Mix | None = None
        self.speaker_problem: str | None = None
        self._position = 0
        self._has_jumped = False
        self._lock = threading.Lock()

    @property
    def position_s(self) -> float:
        return self._position / self.store.stream_format.sample_rate

    @property
    def is_paused(self) -> bool:  # type: ignore[override]
        return self.paused

    def seek(self, time_s: float) -> None:
        with self._lock:
            self._position = max(round(time_s * self.store.stream_format.sample_rate), 0)
            self._has_jumped, self.has_ended = True, False

    def open(self) -> Stream:
        return _Playback(self)

    def next_block(self) -> tuple[Floats, float, bool]:
        """Return the next block, its start time, and whether a seek or a loop precedes it.

        Only the playback thread calls this.
        """
        rate = self.store.stream_format.sample_rate
        count, loop_s = round(BLOCK_S * rate), self.loop_s
        with self._lock:
            jumped, self._has_jumped = self._has_jumped, False
            if loop_s:
                start, end = (round(time_s * rate) for time_s in loop_s)
                if not start <= self._position < end:
                    self._position, jumped = start, True
                count = min(count, end - self._position)
            was_complete, start_s = self.store.is_complete, self.position_s
            block = self.store.read(self._position, count)
            self._position += len(block)
            if was_complete and not len(block):
                if loop_s and start_s > loop_s[0]:
                    self._position, self._has_jumped = round(loop_s[0] * rate), True
                else:
                    self.paused = self.has_ended = True
        return block, start_s, jumped


class _Demo:
    """The synthesized demo as a SampleStore that repeats without end."""

    stream_format, is_complete = StreamFormat("Demo", demo.RATE, channels=1), True

    @functools.cached_property
    def _samples(self) -> Floats:
        return demo.render()[:, None]

    def read(self, start: int, count: int) -> Floats:
        start %= len(self._samples)
        return self._samples[start : start + count]


def demo_player(audible: bool = False) -> Player:
    return Player("Demo (synthesized)", _Demo(), audible)


class _Playback(Stream):
    """The thread that takes a player's blocks and writes each one when it is due."""

    def __init__(self, player: Player) -> None:
        stream_format = player.store.stream_format
        rate = round(stream_format.sample_rate)
        super().__init__(player.name, rate, Ring(RING_S * rate, stream_format.channels))
        self._player = player
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="polypitch-player", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        if self._thread.ident is not None:
            self._thread.join(1)

    def _run(self) -> None:
        with contextlib.ExitStack() as stack:
            speaker = None
            try:
                if self._player.audible:
                    speaker = stack.enter_context(contextlib.closing(Speaker(self.sample_rate)))
            except PolypitchError as error:  # playback goes on without sound
                self._player.speaker_problem = str(error)
            self._play(speaker)

    def _play(self, speaker: Speaker | None) -> None:
        player, due_s = self._player, time.perf_counter()
        while not self._stop.is_set():
            if player.paused:
                self._mark_jump()
                while player.paused and not self._stop.wait(PAUSE_POLL_S):
                    due_s = time.perf_counter()
                continue
            block, start_s, jumped = player.next_block()
            if jumped:
                self._mark_jump()
            length_s = len(block) / self.sample_rate if len(block) else BLOCK_S
            due_s = max(due_s + length_s, time.perf_counter() - MAX_CATCH_UP_S)
            self._stop.wait(max(0, due_s - time.perf_counter()))
            if not len(block):
                continue
            self.ring.write(block)
            if speaker:
                if speaker.queued_s == 0:
                    speaker.write(np.zeros(round(SPEAKER_LEAD_S * self.sample_rate), np.float32))
                mono, mix = block.mean(axis=1), player.mix
                speaker.write(mix(mono, start_s) if mix else mono)
                due_s += CLOCK_GAIN * min(speaker.queued_s - SPEAKER_LEAD_S, MAX_QUEUE_ERROR_S)

    def _mark_jump(self) -> None:
        """Wait until the ring buffer is empty, and then count a jump (a seek, loop or pause).

        The reader ends all notes at a jump, so samples from before it would start them again.
        """
        while self.ring.available and not self._stop.wait(0.001):
            pass
        self.jumps += 1
