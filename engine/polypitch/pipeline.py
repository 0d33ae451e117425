"""The one path from samples to results: channel selection, `Engine`, then notes and chords."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from polypitch_native.binding import Floats

from .engine import Engine
from .errors import SettingError, describe_value
from .frame import Frame, Note
from .methods.settings import NOMINAL_RATE
from .methods.table import DEFAULT_METHOD
from .music.chords import CHORD_STYLES, Chord
from .music.harmony.chart import ChartTracker
from .music.harmony.tracker import ChordTracker, rest_start_s, song_key_of
from .music.song_key import SongKey
from .music.tracker import NotePath, PathTracker
from .music.tuning import Tuning


@dataclass(frozen=True, slots=True)
class Result:
    """Everything that one block of samples has added. Outputs and displays read only this."""

    frames: list[Frame]
    ended: list[Note]  # the notes that ended during the block
    sounding: tuple[Note, ...]  # the notes that still sound at its end
    last: bool = False  # the stream ends or breaks off here
    # The pitches that belong to notes, by note id. When a note is first reported, this includes its
    # pitches from earlier blocks.
    paths: dict[int, NotePath] = field(default_factory=dict)
    # Each chord that was current during the block, or None for no chord, with its starting time.
    chords: list[tuple[float, Chord | None]] = field(default_factory=list)
    # The key and the reference pitch of what is being played, or None while they are uncertain.
    song_key: SongKey | None = None
    a4_hz: float | None = None

    @property
    def chord(self) -> Chord | None:
        """The current chord."""
        return self.chords[-1][1] if self.chords else None

    def since(self, origin_s: float) -> "Result":
        """Return a copy whose times count from `origin_s`, without what came before that."""
        if not origin_s:
            return self

        def shifted(notes: Iterable[Note]) -> list[Note]:
            return [
                replace(note, start=max(note.start - origin_s, 0), end=note.end - origin_s)
                for note in notes
                if note.end > origin_s
            ]

        frames = [Frame(f.time - origin_s, f.pitches) for f in self.frames if f.time >= origin_s]
        paths = {
            note_id: [(at_s - origin_s, hz, db) for at_s, hz, db in path if at_s >= origin_s]
            for note_id, path in self.paths.items()
        }
        chords = [(max(since_s - origin_s, 0), chord) for since_s, chord in self.chords]
        ended, sounding = shifted(self.ended), tuple(shifted(self.sounding))
        return replace(
            self, frames=frames, ended=ended, sounding=sounding, paths=paths, chords=chords
        )


@dataclass(frozen=True)
class StreamFormat:
    """What is known of a stream before its first sample."""

    name: str
    sample_rate: float
    channels: int


@dataclass(frozen=True)
class AnalysisConfig:
    """How a pipeline analyses its input."""

    settings: dict[str, Any]  # the keyword arguments of `Engine`
    channel: int | None = None  # counted from 1; None mixes all channels
    min_note_ms: float = 0  # shorter notes are dropped
    track_notes: bool = True
    track_chords: bool = False
    is_optional: bool = False  # a live run starts without waiting for this pipeline
    chord_style: str = CHORD_STYLES[0]
    # The stream is a file. In the styles that follow a song, all chords come in the last result.
    is_whole_song: bool = False

    @property
    def method(self) -> str:
        return str(self.settings.get("method", DEFAULT_METHOD))


def pick_channel(channel: int | None, channels: int, name: str, noun: str = "channel") -> slice:
    """Return the columns of a block that `--channel` selects. It counts from 1, and None is all.

    `name` is the source's name and `noun` is its word for a channel. Both are for error messages.
    """
    if channel is None:
        return slice(None)
    if not isinstance(channel, int | np.integer):
        raise SettingError(f"The channel must be a whole number, not {describe_value(channel)}.")
    if 1 <= channel <= channels:
        return slice(channel - 1, channel)
    choices = {1: "1", 2: "1 or 2"}.get(channels, f"1 to {channels}")
    count = f"1 {noun}" if channels == 1 else f"{channels} {noun}s"
    problem = f'"{name}" has {count}, so {noun} {channel} does not exist.'
    raise SettingError(f"{problem} Use {choices}.")


class Pipeline:
    """Turns blocks of samples into results. `tuning` names the chords, and may be replaced."""

    def __init__(
        self, stream_format: StreamFormat, config: AnalysisConfig, tuning: Tuning | None = None
    ) -> None:
        self.config, self.tuning = config, tuning or Tuning()
        self._columns = pick_channel(config.channel, stream_format.channels, stream_format.name)
        channels = 1 if config.channel else stream_format.channels
        settings: dict[str, Any] = {"channels": channels} | config.settings
        self.engine = Engine(stream_format.sample_rate, **settings)
        # The stream time at which the next frame will be complete. It is 0 before the first frame.
        self.due_s = 0.0
        self._next_frame_lag_s = self.engine.latency + self.engine.hop_ms / 1000
        self._notes = PathTracker(config.min_note_ms)
        self._chords = self._new_chord_tracker()

    def process(self, block: Floats) -> Result | None:
        """Analyse a block of shape (samples, channels). Return None if it completes no frame."""
        frames = self.engine.process(block[:, self._columns])
        if not frames:
            return None
        self.due_s = frames[-1].time + self._next_frame_lag_s
        return self._track(frames, last=False)

    def run(self, blocks: Iterable[Floats]) -> Iterator[Result]:
        """Analyse a whole stream."""
        yield from filter(None, map(self.process, blocks))
        yield self.finish()

    def finish(self) -> Result:
        """End the stream: return the remaining frames, and end every note."""
        return self._track(self.engine.flush(), last=True)

    def cut(self) -> Result:
        """End every note where it is, because the stream has broken off."""
        return self._track([], last=True)

    def _track(self, frames: list[Frame], last: bool) -> Result:
        notes, ended = self._notes, []
        if self.config.track_notes:
            ended = [note for frame in frames for note in notes.process(frame)]
        if last:
            ended += notes.flush()
        chords, song_key, a4_hz = [], None, None
        if self.config.track_chords:
            chords = self._track_chords(frames, last)
            song_key, a4_hz = song_key_of(self._chords), self._chords.a4_hz
        if last:
            self._chords = self._new_chord_tracker()
        paths = notes.take_paths()
        return Result(frames, ended, notes.sounding, last, paths, chords, song_key, a4_hz)

    def _new_chord_tracker(self) -> ChordTracker:
        style = self.config.chord_style
        writes_chart = self.config.is_whole_song and style != "exact"
        return (ChartTracker if writes_chart else ChordTracker)(self.tuning, style)

    def _track_chords(self, frames: list[Frame], last: bool) -> list[tuple[float, Chord | None]]:
        tracker = self._chords
        tracker.tuning = self.tuning
        chords: list[tuple[float, Chord | None]] = []
        for frame in frames:
            chord = tracker.process(frame)
            if not chords or chord is not chords[-1][1]:
                chords.append((tracker.since, chord))
        if isinstance(tracker, ChartTracker):
            return tracker.chart() if last else []
        if last and (ended_s := rest_start_s(tracker)) is not None:
            chords.append((ended_s, None))
        return chords


def warm_up(config: AnalysisConfig) -> None:
    """Check a configuration's settings and compile its kernels, before any stream is open."""
    Pipeline(StreamFormat("", NOMINAL_RATE, 1), AnalysisConfig(config.settings))
