"""The text formats. docs/formats.md defines them; a later version only adds columns or keys."""

import json
from abc import abstractmethod
from collections.abc import Iterator
from typing import IO

from ..frame import Pitch
from ..music.names import ascii_name
from ..music.tuning import Tuning
from ..pipeline import Result
from .output import VERSION, Output


def _blank_if_none(value: float | None, form: str = "") -> str:
    return "" if value is None else format(value, form)


class TextOutput(Output):
    needs_notes = False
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
        self.write(Result([], [], ()))


class Csv(TextOutput):
    header = "time,hz,note,cents,confidence,level_db,voice,pan_deg\n"

    def lines(self, result: Result) -> Iterator[str]:
        for frame in result.frames:
            for pitch in frame.pitches:
                reading = self.tuning.read(pitch.hz)
                yield (
                    f"{frame.time:.4f},{pitch.hz:.4f},{ascii_name(reading.name)},"
                    f"{reading.cents:z.2f},{pitch.confidence:.3f},{pitch.level_db:z.1f},"
                    f"{_blank_if_none(pitch.voice)},{_blank_if_none(pitch.pan_deg, '.1f')}\n"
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
        }


class Mirex(TextOutput):
    def lines(self, result: Result) -> Iterator[str]:
        for frame in result.frames:
            pitches = sorted(frame.pitches, key=lambda pitch: pitch.voice or 0)
            yield "\t".join([f"{frame.time:.4f}", *(f"{pitch.hz:.4f}" for pitch in pitches)]) + "\n"


class NotesCsv(TextOutput):
    needs_notes = True
    header = "start,end,hz,note,midi,cents,level_db,voice\n"

    def lines(self, result: Result) -> Iterator[str]:
        for note in result.ended:
            reading = self.tuning.read(note.hz)
            yield (
                f"{note.start:.4f},{note.end:.4f},{note.hz:.4f},{ascii_name(reading.name)},"
                f"{reading.key},{reading.cents:z.2f},{note.level_db:z.1f},{_blank_if_none(note.voice)}\n"
            )
