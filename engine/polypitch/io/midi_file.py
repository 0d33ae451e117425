"""A Standard MIDI File whose time is the audio's."""

from array import array
from collections.abc import Iterator
from typing import IO

import mido
import numpy as np

from ..music.tuning import Tuning
from ..pipeline import Result
from .events import midi_channel, midi_key, velocity
from .output import VERSION, Output

TICKS_PER_BEAT, TEMPO_US = 960, 500_000
TICKS_PER_S = TICKS_PER_BEAT * 1e6 / TEMPO_US


class MidiFile(Output):
    """One track for each voice. Ticks are rounded from the start, so that they never drift."""

    def __init__(self, file: IO[bytes], tuning: Tuning) -> None:
        super().__init__(tuning)
        self._file = file
        self._tracks: dict[int | None, array[int]] = {}  # rows of (tick, velocity or 0, key)
        self._free_at: dict[tuple[int | None, int], int] = {}

    def write(self, result: Result) -> None:
        for note in result.ended:
            key = midi_key(self.tuning.read(note.hz).key)
            # Two notes of one key cannot overlap on a channel.
            start = max(round(note.start * TICKS_PER_S), self._free_at.get((note.voice, key), 0))
            if (end := round(note.end * TICKS_PER_S)) > start:
                self._free_at[note.voice, key] = end
                events = self._tracks.setdefault(note.voice, array("q"))
                events.extend((start, velocity(note.level_db), key, end, 0, key))

    def close(self) -> None:
        midi = mido.MidiFile(type=1, ticks_per_beat=TICKS_PER_BEAT)
        label = mido.MetaMessage("text", text=f"polypitch export {VERSION}")
        midi.tracks.append([label, mido.MetaMessage("set_tempo", tempo=TEMPO_US)])
        midi.tracks += map(self._messages, sorted(self._tracks, key=lambda voice: voice or 0))
        midi.save(file=self._file)

    def _messages(self, voice: int | None) -> Iterator[mido.Message]:
        yield mido.MetaMessage("track_name", name="notes" if voice is None else f"voice {voice}")
        events, now = np.reshape(self._tracks[voice], (-1, 3)), 0
        for index in np.lexsort((events[:, 1], events[:, 0])):
            tick, force, key = events[index].tolist()
            kind, channel = "note_on" if force else "note_off", midi_channel(voice)
            yield mido.Message(kind, channel=channel, note=key, velocity=force, time=tick - now)
            now = tick
