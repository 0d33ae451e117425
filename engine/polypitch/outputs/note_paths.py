"""A note's pitch in each frame that holds it: for bends, curves and steadiness."""

import itertools
import math
from collections import deque

import numpy as np

from ..frame import Frame, Note, Pitch
from ..pipeline import Result

NotePath = list[tuple[float, Pitch]]  # with each frame's time
REACH_OCTAVES = 0.75 / 12  # from one frame to the next, within a note
UNANNOUNCED_S = 3.0  # the longest that a note may have sounded before it is reported
EDGE_S = 0.06  # at each end of a note, where the window holds its attack or its neighbour


class NotePaths:
    def __init__(self) -> None:
        self._frames: deque[Frame] = deque()  # those that a note still to end may need

    def follow(self, result: Result) -> list[tuple[Note, NotePath]]:
        """The notes that have ended, each with its path."""
        self._frames.extend(result.frames)
        ended = [(note, self.path(note)) for note in result.ended]
        if result.last:
            self._frames.clear()
        elif self._frames:
            starts = (note.start for note in result.sounding)
            needed_s = min([self._frames[-1].time - UNANNOUNCED_S, *starts])
            while self._frames[0].time < needed_s:
                self._frames.popleft()
        return ended

    def path(self, note: Note, after: tuple[float, float] | None = None) -> NotePath:
        """`after` is the time and the Hz at which a sounding note's path was left."""
        after_s, last_hz = after or (-math.inf, note.hz)
        frames = itertools.takewhile(
            lambda frame: frame.time >= note.start and frame.time > after_s, reversed(self._frames)
        )
        path = []
        for frame in reversed([frame for frame in frames if frame.time < note.end]):
            near = [
                pitch
                for pitch in frame.pitches
                if pitch.voice == note.voice
                and min(_octaves(pitch.hz, last_hz), _octaves(pitch.hz, note.hz)) < REACH_OCTAVES
            ]
            if near:
                nearest = min(near, key=lambda pitch: _octaves(pitch.hz, note.hz))
                path.append((frame.time, nearest))
                last_hz = nearest.hz
        return path


def wobble_cents(path: NotePath) -> float:
    """The standard deviation of the pitch within a note, vibrato included."""
    inner = [p.hz for at_s, p in path if path[0][0] + EDGE_S <= at_s <= path[-1][0] - EDGE_S]
    return float(1200 * np.std(np.log2(inner))) if inner else 0.0


def _octaves(a_hz: float, b_hz: float) -> float:
    return abs(math.log2(a_hz / b_hz))
