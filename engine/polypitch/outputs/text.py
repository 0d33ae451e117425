"""Writes the text formats, which docs/reference/formats.md defines.

A later version of a format may only add columns or keys.
"""

import json
from abc import abstractmethod
from collections.abc import Iterable, Iterator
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


def _blank_if_none(value: float | None, spec: str = "") -> str:
    return "" if value is None else format(value, spec)


class TextOutput(Output):
    """The base of the text formats. It writes and flushes each result's lines at once."""

    header = ""

    def __init__(self, file: IO[bytes], tuning: Tuning) -> None:
        super().__init__(tuning)
        self._file = file
        self._pending = self.header  # text that goes before the next result's lines

    @abstractmethod
    def lines(self, result: Result) -> Iterable[str]:
        """Return the lines that a result adds, each with its newline."""

    def write(self, result: Result) -> None:
        text, self._pending = self._pending + "".join(self.lines(result)), ""
        self._file.write(text.encode())
        self._file.flush()

    def close(self) -> None:
        self.write(Result([], [], (), last=True))


class Csv(TextOutput):
    """Writes a row for each pitch of each frame."""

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
    """Writes a JSON object for each frame."""

    def lines(self, result: Result) -> Iterator[str]:
        for frame in result.frames:
            pitches = [self._describe(pitch) for pitch in frame.pitches]
            fields = {"v": VERSION, "time": round(frame.time, 4), "pitches": pitches}
            yield json.dumps(fields) + "\n"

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
    """Writes MIREX's multi-F0 format: each frame's time and frequencies, separated by tabs."""

    def lines(self, result: Result) -> Iterator[str]:
        for frame in result.frames:
            pitches = sorted(frame.pitches, key=lambda pitch: pitch.voice or 0)
            yield "\t".join([f"{frame.time:.4f}", *(f"{pitch.hz:.4f}" for pitch in pitches)]) + "\n"


class NotesCsv(TextOutput):
    """Writes a row for each note when it ends."""

    header = "start,end,hz,note,midi,cents,level_db,voice\n"

    def lines(self, result: Result) -> Iterator[str]:
        for note in result.ended:
            reading = self.tuning.read(note.hz)
            yield (
                f"{note.start:.4f},{note.end:.4f},{note.hz:.4f},{ascii_name(reading.name)},"
                f"{reading.key},{reading.cents:z.2f},{note.level_db:z.1f},"
                f"{_blank_if_none(note.voice)}\n"
            )


class IntonationCsv(TextOutput):
    """Writes, on closing, a row for each note of the scale that was played."""

    header = "note,midi,count,seconds,cents,spread_cents,wobble_cents\n"

    def __init__(self, file: IO[bytes], tuning: Tuning) -> None:
        super().__init__(file, tuning)
        self._paths = NotePaths()
        self._played: list[tuple[float, float, float]] = []  # Hz, seconds and wobble in cents

    def lines(self, result: Result) -> Iterable[str]:
        for note, path in self._paths.update(result):
            self._played.append((note.hz, note.end - note.start, wobble_cents(path)))
        return ()

    def close(self) -> None:
        for row in tendencies(self._played, self.tuning):
            self._pending += (
                f"{ascii_name(row.name)},{row.key},{row.count},{row.seconds:.2f},{row.cents:z.1f},"
                f"{_blank_if_none(row.spread_cents, '.1f')},{row.wobble_cents:.1f}\n"
            )
        super().close()


class ChordLabels(TextOutput):
    """Writes a line for each chord, and for each span without a chord, when it ends."""

    def __init__(self, file: IO[bytes], tuning: Tuning) -> None:
        super().__init__(file, tuning)
        self._changes = ChordChanges()
        self._start_s: float | None = None  # the start of the current span; None between streams
        self._label = harte_label(None, tuning)

    def lines(self, result: Result) -> Iterator[str]:
        if self._start_s is None and result.frames:
            self._start_s = result.frames[0].time
        for time_s, chord in self._changes.update(result):
            yield from self._line_until(time_s)
            self._label = harte_label(chord, self.tuning)
        if result.last:
            yield from self._line_until(self._changes.time_s)
            self._start_s = None

    def _line_until(self, end_s: float) -> Iterator[str]:
        """End the current span and yield its line, unless its printed length would be zero."""
        if self._start_s is not None and round(end_s, 4) > round(self._start_s, 4):
            yield f"{self._start_s:.4f}\t{end_s:.4f}\t{self._label}\n"
            self._start_s = end_s
