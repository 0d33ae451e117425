"""Writes a lane's results into a take."""

import math
from typing import Any

import numpy as np

from ..frame import Note
from ..music.tuning import Tuning
from ..outputs.events import ChordChanges
from ..outputs.note_paths import wobble_cents
from ..pipeline import Result
from .history import CHORD, NOTE, POINT, GrowingTable, HeardChord, History, Table


class HistoryWriter:
    """Appends results to `history`, which may be replaced to collect them in pieces."""

    def __init__(self) -> None:
        self.history = History()
        self._paths: dict[int, GrowingTable] = {}  # of the sounding notes, by id
        self._chord_changes = ChordChanges()
        self._chord: tuple[float, HeardChord] | None = None  # the current one, and its start
        self._time_s = -math.inf  # of the newest frame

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
        self._write_chords(result, tuning)
        history.version += bool(had_some or result.ended or result.sounding or self._chord)

    def _write_notes(self, result: Result) -> None:
        paths = {
            note.id: self._paths.get(note.id) or GrowingTable(POINT)
            for note in (*result.ended, *result.sounding)
        }
        for note_id, path in paths.items():
            path.add(result.paths.get(note_id, []))
        for note in result.ended:
            points = paths.pop(note.id).all
            points = points[points["time"] < note.end]
            self.history.notes.add(
                [_row(note, wobble_cents(points.tolist()), self._time_s, points)]
            )
        self._paths = paths
        rows = [_row(note, math.nan, math.inf, paths[note.id].all) for note in result.sounding]
        self.history.sounding = np.array(rows, NOTE)

    def _write_chords(self, result: Result, tuning: Tuning) -> None:
        for time_s, chord in self._chord_changes.follow(result):
            if self._chord:
                self.history.chords.add([(self._chord[0], time_s, self._chord[1])])
            self._chord = (time_s, HeardChord.of(chord, tuning)) if chord else None
        held = [(self._chord[0], self._time_s, self._chord[1])] if self._chord else []
        self.history.held_chord = np.array(held, CHORD)


def _nan(value: float | None) -> float:
    return math.nan if value is None else value


def _row(note: Note, wobble: float, told_s: float, points: Table) -> tuple[Any, ...]:
    voice, pan_deg = _nan(note.voice), _nan(note.latest.pan_deg)
    return note.start, note.end, note.hz, note.level_db, voice, pan_deg, wobble, told_s, points
