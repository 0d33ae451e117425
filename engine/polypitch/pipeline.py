"""A channel, an engine and a note tracker in series: the one path from samples to every output."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polypitch_native.binding import Floats

from .engine import Engine
from .errors import SettingError, describe_value
from .frame import Frame, Note
from .methods.settings import NOMINAL_RATE
from .music.tracker import NoteTracker


@dataclass(frozen=True, slots=True)
class Result:
    """What one block brought."""

    frames: list[Frame]
    ended: list[Note]
    sounding: tuple[Note, ...]
    last: bool = False  # the stream ends or breaks off here

    def since(self, origin_s: float) -> "Result":
        """With times counted from `origin_s`, and without what came before it."""
        if not origin_s:
            return self

        def moved(notes: Iterable[Note]) -> list[Note]:
            return [
                replace(note, start=max(note.start - origin_s, 0), end=note.end - origin_s)
                for note in notes
                if note.end > origin_s
            ]

        frames = [Frame(f.time - origin_s, f.pitches) for f in self.frames if f.time >= origin_s]
        return Result(frames, moved(self.ended), tuple(moved(self.sounding)), self.last)


@dataclass(frozen=True)
class StreamFormat:
    """What is known of a stream before its samples."""

    name: str
    sample_rate: float
    channels: int


@dataclass(frozen=True)
class AnalysisConfig:
    """`Engine`'s settings, the one channel to hear, if not all, and the shortest note."""

    settings: dict[str, Any]
    channel: int | None = None
    min_note_ms: float = 0
    is_extra: bool = False  # live, the others start without it


def pick_channel(channel: int | None, channels: int, name: str, noun: str = "channel") -> slice:
    """The columns that `--channel` selects; it counts from 1."""
    if channel is None:
        return slice(None)
    if not isinstance(channel, int | np.integer):
        raise SettingError(f"The channel must be a whole number, not {describe_value(channel)}.")
    if 1 <= channel <= channels:
        return slice(channel - 1, channel)
    choices = {1: "1", 2: "1 or 2"}.get(channels, f"1 to {channels}")
    count = f"{channels} {noun}{'s' * (channels != 1)}"
    raise SettingError(
        f'"{name}" has {count}, so --channel {channel} does not exist. Use {choices}.'
    )


class Pipeline:
    def __init__(
        self, stream_format: StreamFormat, config: AnalysisConfig, track_notes: bool = True
    ) -> None:
        self.config = config
        self._columns = pick_channel(config.channel, stream_format.channels, stream_format.name)
        heard: dict[str, Any] = {"channels": 1 if config.channel else stream_format.channels}
        self.engine = engine = Engine(stream_format.sample_rate, **heard | config.settings)
        self.due_s = 0.0  # the input time that completes the next frame, once one has been seen
        self._trail_s = engine.latency + engine.hop_ms / 1000
        self._tracker = NoteTracker(config.min_note_ms) if track_notes else None

    def process(self, block: Floats) -> Result | None:
        """Take (samples, channels). None if they complete no frame."""
        frames = self.engine.process(block[:, self._columns])
        if not frames:
            return None
        self.due_s = frames[-1].time + self._trail_s
        return self._track(frames, last=False)

    def run(self, blocks: Iterable[Floats]) -> Iterator[Result]:
        """A whole stream."""
        yield from filter(None, map(self.process, blocks))
        yield self.finish()

    def finish(self) -> Result:
        """The stream is over: give the frames still owed, and end every note."""
        return self._track(self.engine.flush(), last=True)

    def cut(self) -> Result:
        """The stream has broken off: end every note where it is."""
        return self._track([], last=True)

    def _track(self, frames: list[Frame], last: bool) -> Result:
        if self._tracker is None:
            return Result(frames, [], (), last)
        ended = [note for frame in frames for note in self._tracker.process(frame)]
        if last:
            ended += self._tracker.flush()
        return Result(frames, ended, self._tracker.sounding, last)


def warm_up(config: AnalysisConfig) -> None:
    """Raise what its settings would raise, and compile its kernels, with no stream open."""
    Pipeline(StreamFormat("", NOMINAL_RATE, 1), AnalysisConfig(config.settings))
