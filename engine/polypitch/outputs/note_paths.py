"""Collects each note's path: its pitch in every frame, for pitch bends and for wobble.

A path is a list of (time in seconds, Hz, level in dB). Wobble is the pitch's standard deviation.
"""

import numpy as np

from ..frame import Note
from ..music.tracker import NotePath
from ..pipeline import Result

# Wobble leaves out this much at each end of a note, where the analysis window also holds the note's
# attack or its neighbour.
EDGE_S = 0.06


class NotePaths:
    """Joins the pieces of each note's path that successive results carry."""

    def __init__(self) -> None:
        self._paths: dict[int, NotePath] = {}

    def update(self, result: Result) -> list[tuple[Note, NotePath]]:
        """Return the notes that have ended, each with its whole path."""
        paths = self._paths
        for note_id, piece in result.paths.items():
            paths.setdefault(note_id, []).extend(piece)
        self._paths = {note.id: paths.get(note.id, []) for note in result.sounding}
        return [(note, _trim(paths.get(note.id, []), note.end)) for note in result.ended]


def _trim(path: NotePath, end_s: float) -> NotePath:
    """Drop the points after a note's end, which exist as a legato change is recognised late."""
    return [point for point in path if point[0] < end_s]


def wobble_cents(path: NotePath) -> float:
    """Return the standard deviation of the pitch within a note, vibrato included."""
    inner = [hz for at_s, hz, _ in path if path[0][0] + EDGE_S <= at_s <= path[-1][0] - EDGE_S]
    return float(1200 * np.std(np.log2(inner))) if inner else 0.0
