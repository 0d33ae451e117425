"""Files and the demo as sources: played into a ring in real time, and aloud if wanted."""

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

STEP_S, REST_S = 0.005, 0.02
SPEAKER_LEAD_S = 0.08  # about what analysis and drawing take, so sound and picture agree
Mix = Callable[[Floats, float], Floats]  # from a block in mono and its time, what is to be heard


class SampleStore(Protocol):
    stream_format: StreamFormat
    is_whole: bool

    def read(self, start: int, count: int) -> Floats: ...


class Player(Source):
    """Any thread may work its controls. At the reel's end it pauses."""

    def __init__(self, name: str, store: SampleStore, aloud: bool) -> None:
        self.name, self.store, self.aloud = name, store, aloud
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
    def is_resting(self) -> bool:  # type: ignore[override]
        return self.paused

    def seek(self, time_s: float) -> None:
        with self._lock:
            self._position = max(round(time_s * self.store.stream_format.sample_rate), 0)
            self._has_jumped, self.has_ended = True, False

    def open(self) -> Stream:
        return _Playback(self)

    def next_block(self) -> tuple[Floats, float, bool]:
        """With its time, and whether it does not follow on from the last. [player's thread]"""
        rate = self.store.stream_format.sample_rate
        count, loop_s = round(STEP_S * rate), self.loop_s
        with self._lock:
            jumped, self._has_jumped = self._has_jumped, False
            if loop_s:
                start, end = (round(time_s * rate) for time_s in loop_s)
                if not start <= self._position < end:
                    self._position, jumped = start, True
                count = min(count, end - self._position)
            was_whole, start_s = self.store.is_whole, self.position_s
            block = self.store.read(self._position, count)
            self._position += len(block)
            if was_whole and not len(block):
                if loop_s and start_s > loop_s[0]:
                    self._position, self._has_jumped = round(loop_s[0] * rate), True
                else:
                    self.paused = self.has_ended = True
        return block, start_s, jumped


class _Demo:
    """The demo, over and over."""

    stream_format, is_whole = StreamFormat("Demo", demo.RATE, 1), True

    @functools.cached_property
    def _samples(self) -> Floats:
        return demo.render()[:, None]

    def read(self, start: int, count: int) -> Floats:
        start %= len(self._samples)
        return self._samples[start : start + count]


def demo_player(aloud: bool = False) -> Player:
    return Player("Demo (synthesized)", _Demo(), aloud)


class _Playback(Stream):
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
                if self._player.aloud:
                    speaker = stack.enter_context(contextlib.closing(Speaker(self.sample_rate)))
            except PolypitchError as error:  # it then plays silently
                self._player.speaker_problem = str(error)
            self._play(speaker)

    def _play(self, speaker: Speaker | None) -> None:
        player, due_s = self._player, time.perf_counter()
        while not self._stop.is_set():
            if player.paused:
                self._break_off()
                while player.paused and not self._stop.wait(REST_S):
                    due_s = time.perf_counter()
                continue
            block, start_s, jumped = player.next_block()
            if jumped:
                self._break_off()
            due_s = max(
                due_s + (len(block) / self.sample_rate or STEP_S), time.perf_counter() - 0.25
            )
            self._stop.wait(max(0, due_s - time.perf_counter()))
            if not len(block):
                continue
            self.ring.write(block)
            if speaker:
                if speaker.queued_s == 0:
                    speaker.write(np.zeros(round(SPEAKER_LEAD_S * self.sample_rate), np.float32))
                mono, mix = block.mean(axis=1), player.mix
                speaker.write(mix(mono, start_s) if mix else mono)
                # Follow the sound card's clock, but so gently that a dead card changes little.
                due_s += 0.0005 * min(speaker.queued_s - SPEAKER_LEAD_S, 0.05)

    def _break_off(self) -> None:
        """Once all before it has been read, or a note would begin again after the break."""
        while self.ring.available and not self._stop.wait(0.001):
            pass
        self.jumps += 1
