"""Stores one pipeline's results in numpy tables. As objects, an hour would fill gigabytes."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..frame import Frame, Note, Pitch
from ..music.chords import Chord, Shape, make_chord
from ..music.song_key import SongKey
from ..music.tuning import Tuning
from ..pipeline import Result

Table = NDArray[Any]  # a structured array with one of the row types below
Span = tuple[float, float]  # a start and an end in seconds

# The row types. Times are in seconds, and NaN stands for None.
FRAME = np.dtype([("time", "f8"), ("is_last", "?")])  # `is_last` marks the end of a stream
_PITCH_FIELDS = "confidence", "level_db", "voice", "pan_deg", "attack"
PITCH = np.dtype([("time", "f8"), ("hz", "f8"), *((name, "f4") for name in _PITCH_FIELDS)])
POINT = np.dtype([("time", "f8"), ("hz", "f4"), ("level_db", "f4")])
# `reported_s` is the time of the frame with which the note was reported as ended, or infinity while
# it sounds. `path` is the note's pitch and level in each frame, as a table of POINT.
# `wobble_cents` is the standard deviation of that pitch. `glided` is as in `Note`.
_NOTE_FIELDS = "start", "end", "hz", "level_db", "voice", "pan_deg", "wobble_cents", "reported_s"
NOTE = np.dtype([*((name, "f8") for name in _NOTE_FIELDS), ("path", "O"), ("glided", "?")])
CHORD = np.dtype([("start", "f8"), ("end", "f8"), ("chord", "O")])  # `chord` is a StoredChord

FRAMES_PER_RESULT = 256  # the most that a replayed result holds
END_MARGIN_S = 0.2  # a note's end may lie a hop after the frame that reported it


class GrowingTable:
    """A table to which one thread may add rows while other threads read `all`.

    This is safe because each change replaces `all`, and leaves the rows of earlier views in place.
    """

    def __init__(self, row_type: np.dtype[Any]) -> None:
        self._buffer = self.all = np.zeros(0, row_type)

    def add(self, rows: Table | list[tuple[Any, ...]]) -> None:
        if not len(rows):
            return
        old_count, count = len(self.all), len(self.all) + len(rows)
        if count > len(self._buffer):
            self._buffer = np.zeros(count + count // 2, self.all.dtype)
            self._buffer[:old_count] = self.all
        self._buffer[old_count:count] = rows
        self.all = self._buffer[:count]

    def keep_from(self, time_s: float, column: str) -> None:
        """Drop the rows whose time in `column` is before `time_s`."""
        self._buffer = self.all = self.all[self.all[column] >= time_s]


@dataclass(frozen=True, slots=True)
class StoredChord:
    """A chord stored by its bass frequency, so that it can be named after the tuning changes."""

    quality: str
    root_above_bass: int  # in semitones
    bass_hz: float
    song_key: SongKey | None = None  # its tonic is in semitones above the bass

    @classmethod
    def of(cls, chord: Chord, tuning: Tuning) -> "StoredChord":
        song_key = chord.song_key and chord.song_key.transposed(-chord.bass)
        return cls(chord.quality, chord.root - chord.bass, tuning.hz(60 + chord.bass), song_key)

    def name(self, tuning: Tuning) -> str:
        return self.chord(tuning).name

    def chord(self, tuning: Tuning) -> Chord:
        bass = tuning.read(self.bass_hz).key
        shape = Shape((bass + self.root_above_bass) % 12, self.quality, bass % 12)
        return make_chord(shape, (bass,), tuning, self.song_key and self.song_key.transposed(bass))


class History:
    """The frames, pitches, notes and chords of one pipeline. A HistoryWriter fills it."""

    def __init__(self) -> None:
        self.frames, self.pitches = GrowingTable(FRAME), GrowingTable(PITCH)
        # The notes and chords that have ended, in the order in which they were reported.
        self.notes, self.chords = GrowingTable(NOTE), GrowingTable(CHORD)
        self._tables = self.pitches, self.frames, self.notes, self.chords
        self.sounding: Table = np.zeros(0, NOTE)
        self.held_chord: Table = np.zeros(0, CHORD)  # the chord that has not ended, if any
        self.version = 0  # rises whenever a note or a chord changes
        # A cache: a table of notes, and the longest time in it from a note's start to its report.
        self._longest_note = self.notes.all, 0.0

    @property
    def span_s(self) -> Span:
        """The times of the first and last frames."""
        times_s = self.frames.all["time"]
        return (float(times_s[0]), float(times_s[-1])) if len(times_s) else (0.0, 0.0)

    def append(self, later: "History") -> None:
        """Add a history that continues this one."""
        for table, addition in zip(self._tables, later._tables, strict=True):
            table.add(addition.all)
        self.sounding, self.held_chord = later.sounding, later.held_chord
        self.version += 1

    def snapshot(self) -> "History":
        """Return a copy that shares the present rows, whatever is added or forgotten later."""
        copy = History()
        for table, copied in zip(self._tables, copy._tables, strict=True):
            copied.all = table.all
        copy.sounding, copy.held_chord = self.sounding, self.held_chord
        return copy

    def forget_before(self, time_s: float) -> None:
        for table, column in zip(self._tables, ("time", "time", "end", "end"), strict=True):
            table.keep_from(time_s, column)
        self.version += 1

    def notes_between(self, left_s: float, right_s: float) -> Table:
        """Return the notes that overlap a span, including those that still sound."""
        notes = self.notes.all
        cached_notes, longest_s = self._longest_note
        if notes is not cached_notes:
            longest_s = float((notes["reported_s"] - notes["start"]).max(initial=0))
            self._longest_note = notes, longest_s
        # Only `reported_s` is sorted, so search it for every note that could overlap the span.
        candidates = between(notes, left_s - END_MARGIN_S, right_s + longest_s, "reported_s")
        return _overlapping(candidates, self.sounding, left_s, right_s)

    def chords_between(self, left_s: float, right_s: float) -> Table:
        """Return the chords that overlap a span, including the held one."""
        chords = self.chords.all
        first, last = bisect.bisect(chords["end"], left_s), bisect.bisect(chords["start"], right_s)
        return _overlapping(chords[first:last], self.held_chord, left_s, right_s)

    def pitches_between(self, left_s: float, right_s: float) -> Table:
        return between(self.pitches.all, left_s, right_s)

    def _frames_between(self, left_s: float, right_s: float) -> list[Frame]:
        """Rebuild the Frame objects of a span from the tables."""
        times_s = between(self.frames.all, left_s, right_s)["time"].tolist()
        by_time: dict[float, list[Pitch]] = {time_s: [] for time_s in times_s}
        for time_s, hz, confidence, db, *optional in self.pitches_between(left_s, right_s).tolist():
            voice, pan_deg, attack = (None if math.isnan(value) else value for value in optional)
            voice = None if voice is None else int(voice)
            by_time.get(time_s, []).append(Pitch(hz, confidence, db, voice, pan_deg, attack))
        return [Frame(time_s, tuple(pitches)) for time_s, pitches in by_time.items()]

    def replay(self, left_s: float, right_s: float, tuning: Tuning) -> Iterator[Result]:
        """Yield the results of a span again, with times counted from its start.

        The results list no sounding notes, because outputs that write files use only ended ones.
        """
        rows = between(self.frames.all, left_s, right_s)
        notes = self.notes_between(left_s, right_s)
        chords = _as_chord_changes(self.chords_between(left_s, right_s), tuning)
        # A result ends where a stream ended, at regular intervals, and at the span's last frame.
        ends_result = rows["is_last"].copy()
        ends_result[FRAMES_PER_RESULT - 1 :: FRAMES_PER_RESULT] = ends_result[-1:] = True
        from_s = left_s
        for index in np.flatnonzero(ends_result).tolist():
            is_final = index == len(rows) - 1
            until_s = math.nextafter(rows["time"][index], math.inf)
            frames = self._frames_between(from_s, until_s)
            has_ended = (notes["reported_s"] < until_s) | is_final
            ended, notes = notes[has_ended], notes[~has_ended]
            paths = {note_id: path.tolist() for note_id, path in enumerate(ended["path"])}
            begun = bisect.bisect_left(chords, until_s, key=lambda change: change[0])
            is_last = is_final or bool(rows["is_last"][index])
            result = Result(frames, _as_notes(ended, right_s), (), is_last, paths, chords[:begun])
            yield result.since(left_s)
            from_s, chords = until_s, chords[begun:]


def between(rows: Table, left_s: float, right_s: float, column: str = "time") -> Table:
    """Return the rows from `left_s` up to but excluding `right_s`. `column` must be sorted."""
    times_s = rows[column]
    # numpy's own search would first copy the column.
    return rows[bisect.bisect_left(times_s, left_s) : bisect.bisect_left(times_s, right_s)]


def _overlapping(ended: Table, ongoing: Table, left_s: float, right_s: float) -> Table:
    """Return the rows of both tables that overlap a span, as one table."""
    found = [rows[(rows["end"] > left_s) & (rows["start"] < right_s)] for rows in (ended, ongoing)]
    return np.concatenate(found) if len(found[1]) else found[0]


def _as_notes(rows: Table, right_s: float) -> list[Note]:
    """Return the rows as notes that end by `right_s`. Each note's id is its row's index."""
    notes = []
    for note_id, (start, end, hz, level_db, stored_voice, *_, glided) in enumerate(rows.tolist()):
        voice = None if math.isnan(stored_voice) else int(stored_voice)
        latest = Pitch(hz, 1.0, level_db, voice)
        notes.append(Note(note_id, start, min(end, right_s), hz, level_db, voice, latest, glided))
    return notes


def _as_chord_changes(rows: Table, tuning: Tuning) -> list[tuple[float, Chord | None]]:
    """Return the time at which each chord starts, with None where a gap starts."""
    changes: dict[float, Chord | None] = {}
    for start_s, end_s, stored in rows.tolist():
        changes |= {start_s: stored.chord(tuning), end_s: None}
    return list(changes.items())
