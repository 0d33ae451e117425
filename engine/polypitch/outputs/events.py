"""Finds the starts and ends of notes and chords in results, for the outputs that send them.

Both classes compare each result with the previous one that they were given, so a result that is
dropped on the way leaves no note or chord stuck.
"""

from collections.abc import Iterator

from ..frame import Note
from ..music.chords import Chord
from ..pipeline import Result

Identity = tuple[int, float]


def identity(note: Note) -> Identity:
    """Return a unique key for a note. Its id is not enough, as ids restart in each pipeline."""
    return note.id, note.start


class NoteChanges:
    """Reports the notes that have ended or begun since the last result."""

    def __init__(self) -> None:
        self._sounding: dict[Identity, Note] = {}

    def update(self, result: Result) -> tuple[list[Note], list[Note]]:
        """Return the notes that have ended, and those that have begun."""
        before, self._sounding = self._sounding, {identity(n): n for n in result.sounding}
        final = {identity(note): note for note in result.ended}
        ended = [final.get(key, note) for key, note in before.items() if key not in self._sounding]
        return ended, [note for key, note in self._sounding.items() if key not in before]


class ChordChanges:
    """Reports each change of the chord's name. The end of a stream also ends its chord."""

    def __init__(self) -> None:
        self.time_s = 0.0  # the time of the newest frame
        self._name: str | None = None

    def update(self, result: Result) -> Iterator[tuple[float, Chord | None]]:
        """Yield the time at which each new chord began, and the chord, or None for no chord."""
        self.time_s = result.frames[-1].time if result.frames else self.time_s
        ending = [(self.time_s, None)] if result.last else []
        for since_s, chord in [*result.chords, *ending]:
            if (name := chord.name if chord else None) != self._name:
                self._name = name
                yield since_s, chord
