"""Writes a pipeline's results into a history."""

import math
from typing import Any

import numpy as np

from ..frame import Note, Pitch
from ..music.tuning import Tuning
from ..outputs.events import ChordChanges
from ..outputs.note_paths import wobble_cents
from ..pipeline import Result
from .history import CHORD, NOTE, POINT, GrowingTable, History, StoredChord, Table


class HistoryWriter:
    """Appends results to `history`, which may be replaced to collect them in pieces."""

    def __init__(self) -> None:
        self.history = History()
        self._paths: dict[int, GrowingTable] = {}  # each sounding note's pitch per frame, by id
        self._chord_changes = ChordChanges()
        self._chord: tuple[float, StoredChord] | None = None  # the start and the current chord
        self._time_s = -math.inf  # the time of the newest frame

    def write(self, result: Result, tuning: Tuning) -> None:
        history = self.history
        # The tables must stay sorted, so frames that go back in time are dropped.
        frames = [frame for frame in result.frames if frame.time > self._time_s]
        self._time_s = frames[-1].time if frames else self._time_s
        history.pitches.add([_pitch_row(f.time, pitch) for f in frames for pitch in f.pitches])
        history.frames.add([(frame.time, False) for frame in frames])
        if result.last and len(history.frames.all):
            history.frames.all["is_last"][-1] = True
        was_sounding = len(history.sounding) or len(history.held_chord)
        self._write_notes(result)
        self._write_chords(result, tuning)
        if was_sounding or result.ended or result.sounding or self._chord or result.last:
            history.version += 1

    def _write_notes(self, result: Result) -> None:
        paths = {}
        for note in (*result.ended, *result.sounding):
            paths[note.id] = self._paths.get(note.id) or GrowingTable(POINT)
            paths[note.id].add(result.paths.get(note.id, []))
        for note in result.ended:
            # A legato change of note is recognised late, so a path may run on into the next note.
            points = paths.pop(note.id).all
            points = points[points["time"] < note.end]
            row = _note_row(note, wobble_cents(points.tolist()), self._time_s, points)
            self.history.notes.add([row])
        self._paths = paths
        rows = [_note_row(note, math.nan, math.inf, paths[note.id].all) for note in result.sounding]
        self.history.sounding = np.array(rows, NOTE)

    def _write_chords(self, result: Result, tuning: Tuning) -> None:
        for time_s, chord in self._chord_changes.update(result):
            # A name that is refined, such as Am to Am7, is replaced from its start.
            if self._chord and time_s > self._chord[0]:
                self.history.chords.add(self._chord_rows(time_s))
            self._chord = (time_s, StoredChord.of(chord, tuning)) if chord else None
        self.history.held_chord = np.array(self._chord_rows(self._time_s), CHORD)

    def _chord_rows(self, end_s: float) -> list[tuple[Any, ...]]:
        """Return one row for the current chord, ending at `end_s`, or none without a chord."""
        return [(self._chord[0], end_s, self._chord[1])] if self._chord else []


def _pitch_row(time_s: float, p: Pitch) -> tuple[Any, ...]:
    """Return a row of PITCH. numpy stores each None as NaN."""
    return time_s, p.hz, p.confidence, p.level_db, p.voice, p.pan_deg, p.attack


def _note_row(note: Note, wobble: float, reported_s: float, points: Table) -> tuple[Any, ...]:
    """Return a row of NOTE. numpy stores each None as NaN."""
    return (
        note.start, note.end, note.hz, note.level_db, note.voice, note.latest.pan_deg, wobble,
        reported_s, points, note.glided,
    )  # fmt: skip
