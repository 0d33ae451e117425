"""Writes a lane's results into a take."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..frame import Note
from ..music.tuning import Tuning
from ..outputs.events import ChordChanges, Identity, identity
from ..outputs.note_paths import NotePath, NotePaths, wobble_cents
from ..pipeline import Result
from .history import CHORD, NOTE, POINT, GrowingTable, HeardChord, History, Table

FORGOTTEN_S, LONGEST_HOP_S = 3.0, 0.1


class HistoryWriter:
    """`take` may be replaced, to collect the results in pieces."""

    def __init__(self, with_chords: bool) -> None:
        self.history = History()
        self._paths, self._chords = NotePaths(), ChordChanges() if with_chords else None
        self._growing: dict[Identity, GrowingTable] = {}  # the paths of the sounding notes
        self._chord: tuple[float, HeardChord] | None = None
        self._time_s = self._heard_s = -math.inf

    def write(self, result: Result, tuning: Tuning) -> None:
        history = self.history
        frames = [frame for frame in result.frames if frame.time > self._time_s]
        self._time_s = frames[-1].time if frames else self._time_s
        history.pitches.add(
            [
                (f.time, p.hz, p.confidence, p.level_db, *map(_nan, (p.voice, p.pan_deg, p.attack)))
                for f in frames
                for p in f.pitches
            ]
        )
        history.frames.add([(frame.time, False) for frame in frames])
        if result.last and len(history.frames.all):
            history.frames.all["is_last"][-1] = True
        had_some = len(history.sounding) or len(history.held_chord)
        self._write_notes(result)
        if self._chords:
            self._write_chords(self._chords, result, tuning)
        history.version += bool(had_some or result.ended or result.sounding or self._chord)

    def _write_notes(self, result: Result) -> None:
        self.history.notes.add(
            [
                _row(note, wobble_cents(path), self._time_s, _points(path))
                for note, path in self._paths.follow(result)
            ]
        )
        before, self._growing, rows = self._growing, {}, []
        for note in result.sounding:
            points = self._growing[identity(note)] = before.get(identity(note)) or GrowingTable(
                POINT
            )
            left = points.all[-1].item()[:2] if len(points.all) else None
            points.add(_points(self._paths.path(note, left)))
            rows.append(_row(note, math.nan, math.inf, points.all))
        self.history.sounding = np.array(rows, NOTE)

    def _write_chords(self, changes: ChordChanges, result: Result, tuning: Tuning) -> None:
        if any(frame.pitches for frame in result.frames):
            self._heard_s = self._time_s
        elif self._time_s - self._heard_s > FORGOTTEN_S + len(result.frames) * LONGEST_HOP_S:
            result = replace(result, frames=result.frames[-1:])  # more silence changes nothing
        for time_s, chord in changes.follow(result, tuning):
            if self._chord:
                self.history.chords.add([(self._chord[0], time_s, self._chord[1])])
            self._chord = (time_s, HeardChord.of(chord, tuning)) if chord else None
        held = [(self._chord[0], self._time_s, self._chord[1])] if self._chord else []
        self.history.held_chord = np.array(held, CHORD)


def _nan(value: float | None) -> float:
    return math.nan if value is None else value


def _points(path: NotePath) -> Table:
    return np.array([(time_s, pitch.hz, pitch.level_db) for time_s, pitch in path], POINT)


def _row(note: Note, wobble: float, told_s: float, points: Table) -> tuple[Any, ...]:
    voice, pan_deg = _nan(note.voice), _nan(note.latest.pan_deg)
    return note.start, note.end, note.hz, note.level_db, voice, pan_deg, wobble, told_s, points
