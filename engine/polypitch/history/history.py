"""One lane's results in tables, as an hour of them would fill gigabytes as objects."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..frame import Frame, Note, Pitch
from ..music.chords import Chord, make_chord
from ..music.tuning import Tuning
from ..pipeline import Result

Table = NDArray[Any]
FRAME = np.dtype([("time", "f8"), ("is_last", "?")])
_PITCH_FIGURES = "confidence", "level_db", "voice", "pan_deg", "attack"  # NaN stands for None
PITCH = np.dtype([("time", "f8"), ("hz", "f8"), *((name, "f4") for name in _PITCH_FIGURES)])
POINT = np.dtype([("time", "f8"), ("hz", "f4"), ("level_db", "f4")])
# `told_s` is the time of the frame with which the note was reported as ended.
_NOTE_FIGURES = "start", "end", "hz", "level_db", "voice", "pan_deg", "wobble_cents", "told_s"
NOTE = np.dtype([*((name, "f8") for name in _NOTE_FIGURES), ("path", "O")])
CHORD = np.dtype([("start", "f8"), ("end", "f8"), ("chord", "O")])
REPLAYED_FRAMES = 256
LATEST_END_S = 0.2  # a note's end may lie a hop beyond the frame that told it


class GrowingTable:
    """A table that grows. One thread may add while others read: `all` is replaced, never moved."""

    def __init__(self, kind: np.dtype[Any]) -> None:
        self._room = self.all = np.zeros(0, kind)

    def add(self, rows: Table | list[tuple[Any, ...]]) -> None:
        if not len(rows):
            return
        old, new = len(self.all), len(self.all) + len(rows)
        if new > len(self._room):
            self._room = np.zeros(new + new // 2, self.all.dtype)
            self._room[:old] = self.all
        self._room[old:new] = rows
        self.all = self._room[:new]

    def keep(self, wanted: Table) -> None:
        self._room = self.all = self.all[wanted]


@dataclass(frozen=True, slots=True)
class HeardChord:
    """In Hz, so that it can be named in a later tuning."""

    quality: str
    root_above_bass: int
    bass_hz: float

    @classmethod
    def of(cls, chord: Chord, tuning: Tuning) -> "HeardChord":
        return cls(chord.quality, chord.root - chord.bass, tuning.hz(chord.keys[0]))

    def name(self, tuning: Tuning) -> str:
        return self.chord(tuning).name

    def chord(self, tuning: Tuning) -> Chord:
        bass = tuning.read(self.bass_hz).key
        return make_chord((bass + self.root_above_bass) % 12, self.quality, (bass,), tuning)


class History:
    def __init__(self) -> None:
        self.frames, self.pitches = GrowingTable(FRAME), GrowingTable(PITCH)
        self.notes, self.chords = GrowingTable(NOTE), GrowingTable(CHORD)  # as they ended
        self.sounding: Table = np.zeros(0, NOTE)
        self.held_chord: Table = np.zeros(0, CHORD)  # the one that has not ended, if any
        self.version = 0  # rises whenever a note or a chord changes
        self._reach = self.notes.all, 0.0  # of these notes, the longest from a start to its telling

    @property
    def span_s(self) -> tuple[float, float]:
        """The times of its first and last frames."""
        times_s = self.frames.all["time"]
        return (float(times_s[0]), float(times_s[-1])) if len(times_s) else (0.0, 0.0)

    def append(self, later: "History") -> None:
        for own, more in zip(self._tables(), later._tables(), strict=True):
            own.add(more.all)
        self.sounding, self.held_chord = later.sounding, later.held_chord
        self.version += 1

    def snapshot(self) -> "History":
        """As it is now, whatever is added or forgotten later."""
        copy = History()
        for own, other in zip(self._tables(), copy._tables(), strict=True):
            other.all = own.all
        copy.sounding, copy.held_chord = self.sounding, self.held_chord
        return copy

    def forget_before(self, time_s: float) -> None:
        for rows, column in zip(self._tables(), ("time", "time", "end", "end"), strict=True):
            rows.keep(rows.all[column] >= time_s)
        self.version += 1

    def notes_between(self, left_s: float, right_s: float) -> Table:
        notes, (measured, reach_s) = self.notes.all, self._reach
        if notes is not measured:
            reach_s = float((notes["told_s"] - notes["start"]).max(initial=0))
            self._reach = notes, reach_s
        near = between(notes, left_s - LATEST_END_S, right_s + reach_s, "told_s")
        return _overlapping(near, self.sounding, left_s, right_s)

    def chords_between(self, left_s: float, right_s: float) -> Table:
        chords = self.chords.all
        first, last = bisect.bisect(chords["end"], left_s), bisect.bisect(chords["start"], right_s)
        return _overlapping(chords[first:last], self.held_chord, left_s, right_s)

    def pitches_between(self, left_s: float, right_s: float) -> Table:
        return between(self.pitches.all, left_s, right_s)

    def _frames_between(self, left_s: float, right_s: float) -> list[Frame]:
        times_s = between(self.frames.all, left_s, right_s)["time"].tolist()
        found: dict[float, list[Pitch]] = {time_s: [] for time_s in times_s}
        for row in self.pitches_between(left_s, right_s).tolist():
            time_s, hz, confidence, level_db, *rest = row
            voice, pan_deg, attack = (None if math.isnan(value) else value for value in rest)
            voice = None if voice is None else int(voice)
            found.get(time_s, []).append(Pitch(hz, confidence, level_db, voice, pan_deg, attack))
        return [Frame(time_s, tuple(pitches)) for time_s, pitches in found.items()]

    def replay(self, left_s: float, right_s: float, tuning: Tuning) -> Iterator[Result]:
        """Yield the results of this span again, with times counted from its start."""
        frames = between(self.frames.all, left_s, right_s)
        notes = self.notes_between(left_s, right_s)
        chords = self._chord_changes(left_s, right_s, tuning)
        breaks = np.flatnonzero(frames["is_last"]) + 1
        ends = np.union1d(
            breaks, np.r_[REPLAYED_FRAMES : len(frames) : REPLAYED_FRAMES, len(frames)]
        )
        done_s = left_s
        for end in ends[ends > 0].tolist():
            is_final = end == len(frames)
            until_s = math.nextafter(frames["time"][end - 1], math.inf)
            has_ended = (notes["told_s"] < until_s) | is_final
            ended, notes = notes[has_ended], notes[~has_ended]
            due = bisect.bisect_left(chords, until_s, key=lambda change: change[0])
            # Outputs that write files use only the ended notes, so no sounding ones are listed.
            yield Result(
                self._frames_between(done_s, until_s),
                _as_notes(ended, right_s),
                (),
                is_final or bool(frames["is_last"][end - 1]),
                {note_id: path.tolist() for note_id, path in enumerate(ended["path"])},
                chords[:due],
            ).since(left_s)
            done_s, chords = until_s, chords[due:]

    def _chord_changes(
        self, left_s: float, right_s: float, tuning: Tuning
    ) -> list[tuple[float, Chord | None]]:
        changes: dict[float, Chord | None] = {}
        for start_s, end_s, heard in self.chords_between(left_s, right_s).tolist():
            changes |= {start_s: heard.chord(tuning), end_s: None}
        return list(changes.items())

    def _tables(self) -> tuple[GrowingTable, ...]:
        return self.pitches, self.frames, self.notes, self.chords


def between(rows: Table, left_s: float, right_s: float, column: str = "time") -> Table:
    """Of rows in order of time. numpy's own search would first copy the column."""
    times_s = rows[column]
    return rows[bisect.bisect_left(times_s, left_s) : bisect.bisect_left(times_s, right_s)]


def _overlapping(ended: Table, going: Table, left_s: float, right_s: float) -> Table:
    found = [rows[(rows["end"] > left_s) & (rows["start"] < right_s)] for rows in (ended, going)]
    return np.concatenate(found) if len(found[1]) else found[0]


def _as_notes(rows: Table, right_s: float) -> list[Note]:
    notes = []
    for note_id, (start, end, hz, level_db, number, *_) in enumerate(rows.tolist()):
        voice = None if math.isnan(number) else int(number)
        latest = Pitch(hz, 1.0, level_db, voice)
        notes.append(Note(note_id, start, min(end, right_s), hz, level_db, voice, latest))
    return notes
