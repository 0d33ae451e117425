"""Turns results into the starts and ends of notes, for the outputs that play them."""

from ..frame import Note
from ..pipeline import Result

Identity = tuple[int, float]
SOFTEST_DB, LOUDEST_DB = -66.0, -6.0


def identity(note: Note) -> Identity:
    """Ids begin again with each engine, so the start is part of it."""
    return note.id, note.start


def velocity(level_db: float) -> int:
    share = (level_db - SOFTEST_DB) / (LOUDEST_DB - SOFTEST_DB)
    return min(max(round(1 + 126 * share), 1), 127)


def midi_key(key: int) -> int:
    return min(max(key, 0), 127)


def midi_channel(voice: int | None) -> int:
    """A channel for each voice, counted from 0 and passing over General MIDI's drums."""
    channel = (voice or 0) % 15
    return channel + (channel >= 9)


class NoteChanges:
    """Compares what sounds with what sounded, so that a dropped result leaves no note stuck."""

    def __init__(self) -> None:
        self._sounding: dict[Identity, Note] = {}

    def follow(self, result: Result) -> tuple[list[Note], list[Note]]:
        """The notes that have ended, and those that have begun."""
        before, self._sounding = self._sounding, {identity(n): n for n in result.sounding}
        final = {identity(note): note for note in result.ended}
        ended = [final.get(who, note) for who, note in before.items() if who not in self._sounding]
        return ended, [note for who, note in self._sounding.items() if who not in before]
