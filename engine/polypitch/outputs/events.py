"""Turns results into the starts and ends of notes and chords, for the outputs that send them."""

from collections.abc import Iterator

from ..frame import Note
from ..music.chord_tracker import ChordTracker
from ..music.chords import Chord
from ..music.tuning import Tuning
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


class ChordChanges:
    """A chord changes when its name does, and none outlasts its stream."""

    def __init__(self) -> None:
        self.time_s = 0.0  # of the newest frame
        self._tracker = ChordTracker()
        self._name: str | None = None

    def follow(self, result: Result, tuning: Tuning) -> Iterator[tuple[float, Chord | None]]:
        """Each new chord, or None, with the time at which it began."""
        self._tracker.tuning = tuning
        for frame in result.frames:
            self.time_s, chord = frame.time, self._tracker.process(frame)
            if (name := chord.name if chord else None) != self._name:
                self._name = name
                yield self._tracker.since, chord
        if result.last:
            if self._name:
                yield self.time_s, None
            self._tracker, self._name = ChordTracker(), None
