"""A Standard MIDI File whose time is the audio's, at any tempo."""

import itertools
from array import array
from collections.abc import Iterator
from typing import IO

import mido
import numpy as np

from polypitch_native.midi import MidiEncoder, MidiNote

from ..frame import Note
from ..music.tuning import Tuning
from ..pipeline import Result
from .base import VERSION, Output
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
        for note, path in self._paths.follow(result):
            bends = path if self._mpe else []
            self._add(note, [(self._tick(at_s), self.tuning.height(hz)) for at_s, hz, _ in bends])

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
        encoder, sounding, previous_tick = MidiEncoder(self._mpe), dict[int, MidiNote](), 0
        encoder.queue_configuration()
        yield from map(mido.Message.from_bytes, encoder.flush())
        events = np.reshape(self._tracks[voice], (-1, 6))
        in_order = (events[row].tolist() for row in np.lexsort((events[:, 1], events[:, 0])))
        for tick, same_tick in itertools.groupby(in_order, key=lambda event: int(event[0])):
            for _, kind, number, key, pitch, level_db in same_tick:
                if kind == STOP:
                    del sounding[number]
                elif kind == START or number in sounding:
                    sounding[number] = MidiNote(int(number), int(key), voice or 0, pitch, level_db)
            for message in encoder.encode(list(sounding.values())):
                yield mido.Message.from_bytes(message, time=tick - previous_tick)
                previous_tick = tick
