"""A Standard MIDI File whose time is the audio's, at any tempo."""

import itertools
from array import array
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import mido
import numpy as np

from ..frame import Note
from ..music.tuning import Tuning
from ..pipeline import Result
from .base import VERSION, Output
from .midi_player import MidiPlayer
from .note_paths import NotePaths

TICKS_PER_BEAT = 960
STOP, START, BEND = range(3)  # in their order within a tick


class MidiFile(Output):
    """A track for each voice, or one for MPE. Ticks are rounded from the start, so never drift."""

    def __init__(
        self, file: IO[bytes], tuning: Tuning, mpe: bool = False, tempo_bpm: float | None = None
    ) -> None:
        super().__init__(tuning)
        self._file, self._mpe = file, mpe
        self._beat_us = round(60e6 / (tempo_bpm or 120))
        # Rows of (tick, STOP or START or BEND, the note's number, key, height, level).
        self._tracks: dict[int | None, array[float]] = {}
        self._numbers = itertools.count()
        self._free_at: dict[tuple[int | None, int], int] = {}
        self._paths = NotePaths()

    def write(self, result: Result) -> None:
        for note, path in self._paths.follow(result if self._mpe else replace(result, frames=[])):
            self._add(note, [(self._tick(at_s), self.tuning.height(p.hz)) for at_s, p in path])

    def close(self) -> None:
        midi = mido.MidiFile(type=1, ticks_per_beat=TICKS_PER_BEAT)
        label = mido.MetaMessage("text", text=f"polypitch export {VERSION}")
        midi.tracks.append([label, mido.MetaMessage("set_tempo", tempo=self._beat_us)])
        midi.tracks += map(self._messages, sorted(self._tracks, key=lambda voice: voice or 0))
        midi.save(file=self._file)

    def _tick(self, time_s: float) -> int:
        return round(time_s * TICKS_PER_BEAT * 1e6 / self._beat_us)

    def _add(self, note: Note, path: list[tuple[int, float]]) -> None:
        key = self.tuning.read(note.hz).key
        start, end = self._tick(note.start), self._tick(note.end)
        if not self._mpe:  # two notes of one key cannot overlap on a channel
            start = max(start, self._free_at.get((note.voice, key), 0))
        if end <= start:
            return
        self._free_at[note.voice, key] = end
        events = [(start, START, path[0][1] if path else self.tuning.height(note.hz))]
        events += [(tick, BEND, height) for tick, height in path]
        rows = self._tracks.setdefault(None if self._mpe else note.voice, array("d"))
        number = next(self._numbers)
        for tick, kind, height in (*events, (end, STOP, 0)):
            rows.extend((tick, kind, number, key, height, note.level_db))

    def _messages(self, voice: int | None) -> Iterator[mido.Message]:
        yield mido.MetaMessage("track_name", name="notes" if voice is None else f"voice {voice}")
        sent: deque[list[int]] = deque()
        player, rows, now = MidiPlayer(sent.append, self._mpe), self._tracks[voice], 0
        player.configure()
        yield from map(mido.Message.from_bytes, sent)
        sent.clear()
        events = np.reshape(rows, (-1, 6))
        for index in np.lexsort((events[:, 1], events[:, 0])):
            tick, kind, number, key, height, level_db = events[index].tolist()
            if kind == START:
                player.start(number, int(key), height, level_db, voice)
            elif kind == BEND:
                player.bend(number, height)
            else:
                player.stop(number)
            while sent:
                yield mido.Message.from_bytes(sent.popleft(), time=int(tick) - now)
                now = int(tick)
