"""The text formats. docs/formats.md defines them; a later version only adds columns or keys."""

import json
from abc import abstractmethod
from collections.abc import Iterator
from typing import IO

from ..frame import Pitch
from ..music.chords import harte_label
from ..music.intonation import tendencies
from ..music.names import ascii_name
from ..music.tuning import Tuning
from ..pipeline import Result
from .base import VERSION, Output
from .events import ChordChanges
from .note_paths import NotePaths, wobble_cents


def _blank_if_none(value: float | None, form: str = "") -> str:
    return "" if value is None else format(value, form)


class TextOutput(Output):
    header = ""

    def __init__(self, file: IO[bytes], tuning: Tuning) -> None:
        super().__init__(tuning)
        self._file = file
        self._pending = self.header

    @abstractmethod
    def lines(self, result: Result) -> Iterator[str]: ...

    def write(self, result: Result) -> None:
        text, self._pending = self._pending + "".join(self.lines(result)), ""
        self._file.write(text.encode())
        self._file.flush()

    def close(self) -> None:
        self.write(Result([], [], (), last=True))


class Csv(TextOutput):
    header = "time,hz,note,cents,confidence,level_db,voice,pan_deg,attack\n"

    def lines(self, result: Result) -> Iterator[str]:
        for frame in result.frames:
            for pitch in frame.pitches:
                reading = self.tuning.read(pitch.hz)
                yield (
                    f"{frame.time:.4f},{pitch.hz:.4f},{ascii_name(reading.name)},"
                    f"{reading.cents:z.2f},{pitch.confidence:.3f},{pitch.level_db:z.1f},"
                    f"{_blank_if_none(pitch.voice)},{_blank_if_none(pitch.pan_deg, '.1f')},"
                    f"{_blank_if_none(pitch.attack, '.3f')}\n"
                )


class JsonLines(TextOutput):
    def lines(self, result: Result) -> Iterator[str]:
        for frame in result.frames:
            pitches = [self._describe(pitch) for pitch in frame.pitches]
            yield (
                json.dumps({"v": VERSION, "time": round(frame.time, 4), "pitches": pitches}) + "\n"
            )

    def _describe(self, pitch: Pitch) -> dict[str, object]:
        reading = self.tuning.read(pitch.hz)
        return {
            "hz": round(pitch.hz, 4),
            "note": ascii_name(reading.name),
            "cents": round(reading.cents, 2),
            "confidence": round(pitch.confidence, 3),
            "level_db": round(pitch.level_db, 1),
            "voice": pitch.voice,
            "pan_deg": None if pitch.pan_deg is None else round(pitch.pan_deg, 1),
            "attack": None if pitch.attack is None else round(pitch.attack, 3),
        }


class Mirex(TextOutput):
    def lines(self, result: Result) -> Iterator[str]:
        for frame in result.frames:
            pitches = sorted(frame.pitches, key=lambda pitch: pitch.voice or 0)
            yield "\t".join([f"{frame.time:.4f}", *(f"{pitch.hz:.4f}" for pitch in pitches)]) + "\n"


class NotesCsv(TextOutput):
    header = "start,end,hz,note,midi,cents,level_db,voice\n"

    def lines(self, result: Result) -> Iterator[str]:
        for note in result.ended:
            reading = self.tuning.read(note.hz)
            yield (
                f"{note.start:.4f},{note.end:.4f},{note.hz:.4f},{ascii_name(reading.name)},"
                f"{reading.key},{reading.cents:z.2f},{note.level_db:z.1f},{_blank_if_none(note.voice)}\n"
            )


class IntonationCsv(TextOutput):
    """A line for each note of the scale that was played, once all has been heard."""

    header = "note,midi,count,seconds,cents,spread_cents,wobble_cents\n"

    def __init__(self, file: IO[bytes], tuning: Tuning) -> None:
        super().__init__(file, tuning)
        self._paths = NotePaths()
        self._played: list[tuple[float, float, float]] = []

    def lines(self, result: Result) -> Iterator[str]:
        for note, path in self._paths.follow(result):
            self._played.append((note.hz, note.end - note.start, wobble_cents(path)))
        return iter(())

    def close(self) -> None:
        for row in tendencies(self._played, self.tuning):
            self._pending += (
                f"{ascii_name(row.name)},{row.key},{row.count},{row.seconds:.2f},{row.cents:z.1f},"
                f"{_blank_if_none(row.spread_cents, '.1f')},{row.wobble_cents:.1f}\n"
            )
        super().close()


class ChordLabels(TextOutput):
    """A line for each chord, and for each stretch without one, as it ends."""

    def __init__(self, file: IO[bytes], tuning: Tuning) -> None:
        super().__init__(file, tuning)
        self._changes = ChordChanges()
        self._start_s: float | None = None
        self._label = harte_label(None, tuning)

    def lines(self, result: Result) -> Iterator[str]:
        if self._start_s is None and result.frames:
            self._start_s = result.frames[0].time
        for time_s, chord in self._changes.follow(result):
            yield from self._line_until(time_s)
            self._label = harte_label(chord, self.tuning)
        if result.last:
            yield from self._line_until(self._changes.time_s)
            self._start_s = None

    def _line_until(self, end_s: float) -> Iterator[str]:
        if self._start_s is not None and round(end_s, 4) > round(self._start_s, 4):
            yield f"{self._start_s:.4f}\t{end_s:.4f}\t{self._label}\n"
            self._start_s = end_s
