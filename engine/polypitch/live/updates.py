"""The updates that the analysis thread sends to other threads, and a queue that never blocks it."""

import sys
import threading
from collections import deque
from dataclasses import dataclass
from typing import Protocol

from polypitch_native.binding import Floats

from ..frame import Frame
from ..pipeline import Result

MAIN = "main"  # the name of the pipeline whose results go to the outputs
QUIET_PEAK = 10 ** (-50 / 20)  # -50 dBFS
# On Windows, Ctrl-C cannot interrupt a wait, so long waits are made in steps of this length.
WAIT_STEP_S = 0.2 if sys.platform == "win32" else None


@dataclass(frozen=True, slots=True)
class Update:
    """One block of input, and the results that it produced."""

    results: dict[str, Result]  # by name, for the pipelines that have something new
    samples: Floats  # of shape (samples, channels); empty if the update only ends notes
    sample_rate: int
    time_s: float  # of the first sample, on the same axis as the frames' times

    def columns(self, channel: int | None) -> slice:
        """Return the columns of `samples` that hold `channel`, counted from 1, or all for None.

        A channel that this update lacks also selects all. An update of the previous source may
        still be queued when the channel of the next one is chosen.
        """
        if channel and channel <= self.samples.shape[1]:
            return slice(channel - 1, channel)
        return slice(None)

    @property
    def main_frames(self) -> list[Frame]:
        return self.results[MAIN].frames if MAIN in self.results else []

    @property
    def has_pitches(self) -> bool:
        return any(frame.pitches for result in self.results.values() for frame in result.frames)

    @property
    def is_quiet(self) -> bool:
        """Whether no pitch or note sounds, and the block is too quiet for one to be starting."""
        if self.has_pitches or any(result.sounding for result in self.results.values()):
            return False
        return bool(abs(self.samples).max(initial=0) < QUIET_PEAK)


class Inbox(Protocol):
    """Anything that receives a session's updates."""

    def put(self, update: Update) -> None:
        """Accept an update without blocking. The analysis thread calls this."""


class Mailbox:
    """A queue of at most `size` updates. When full, it drops the oldest and counts their frames."""

    def __init__(self, size: int = 4096) -> None:
        self.dropped_frames = 0
        self._size = size
        self._updates: deque[Update] = deque()
        self._changed = threading.Condition()
        self._closed = False

    @property
    def is_empty(self) -> bool:
        return not self._updates

    def put(self, update: Update) -> None:
        with self._changed:
            if len(self._updates) == self._size:
                self.dropped_frames += len(self._updates.popleft().main_frames)
            self._updates.append(update)
            self._changed.notify()

    def get(self) -> Update | None:
        """Wait for the next update and return it. Return None once closed and empty."""
        with self._changed:
            while not (self._updates or self._closed):
                self._changed.wait(WAIT_STEP_S)
            return self._updates.popleft() if self._updates else None

    def drain(self) -> list[Update]:
        """Remove and return all queued updates, without waiting."""
        with self._changed:
            return [self._updates.popleft() for _ in range(len(self._updates))]

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
