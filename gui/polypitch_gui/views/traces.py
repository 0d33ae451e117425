"""The past of a scrolling pane: pieces of pitch curve, each drawn from a cached path."""

from array import array
from collections import deque
from collections.abc import Hashable, Iterator

import numpy as np
from pyqtgraph.functions import arrayToQPath
from PySide6.QtGui import QImage, QPainterPath

from polypitch.frame import Pitch

from ..timeline import HISTORY_S

PIECE_S = 4.0  # a longer curve is cut, so that redrawing its growing end stays cheap


class Trace:
    def __init__(self, start_s: float, key: int, voice: int | None, continued: bool) -> None:
        self.start_s = self.end_s = start_s
        self.key, self.voice, self.continued = key, voice, continued
        self.open = True
        self.low, self.high = float("inf"), float("-inf")
        self.pan_deg: float | None = None
        self.times_s, self.heights, self.levels_db = array("f"), array("f"), array("f")
        self.shading: tuple[object, QImage] | None = None  # for its pane to keep
        self._path: QPainterPath | None = None

    def add(self, time_s: float, height: float, pitch: Pitch) -> None:
        self.end_s, self.pan_deg = time_s, pitch.pan_deg
        self.low, self.high = min(self.low, height), max(self.high, height)
        self.times_s.append(time_s - self.start_s)
        self.heights.append(height)
        self.levels_db.append(pitch.level_db)
        self.forget_drawing()

    def forget_drawing(self) -> None:
        self._path = self.shading = None

    @property
    def path(self) -> QPainterPath:
        """In seconds from its start, and keys."""
        if self._path is None:
            points = np.array(self.times_s, float), np.array(self.heights, float)
            self._path = arrayToQPath(*points, finiteCheck=False)
        return self._path


class Traces:
    def __init__(self) -> None:
        self.open: dict[Hashable, Trace] = {}
        self._closed: deque[Trace] = deque()  # in the order in which they ended

    def add(
        self, who: Hashable, start_s: float, time_s: float, key: int, height: float, pitch: Pitch
    ) -> None:
        """Extend the curve `who`, which begins at `start_s` if it is new."""
        trace = self.open.get(who)
        if trace and time_s - trace.start_s > PIECE_S:
            start_s, last_height = trace.end_s, trace.heights[-1]
            self.close(who)
            trace = self.open[who] = Trace(start_s, key, pitch.voice, continued=True)
            trace.add(start_s, last_height, pitch)
        elif not trace:
            trace = self.open[who] = Trace(start_s, key, pitch.voice, continued=False)
            trace.add(start_s, height, pitch)
        trace.key = key
        if time_s > trace.end_s:
            trace.add(time_s, height, pitch)

    def close(self, who: Hashable, end_s: float | None = None) -> None:
        if trace := self.open.pop(who, None):
            while end_s and len(trace.times_s) > 2 and trace.start_s + trace.times_s[-1] > end_s:
                for values in (trace.times_s, trace.heights, trace.levels_db):
                    values.pop()
            trace.open, trace.end_s = False, max(end_s or trace.end_s, trace.start_s)
            trace.forget_drawing()
            self._closed.append(trace)
            while self._closed[0].end_s < trace.end_s - HISTORY_S:
                self._closed.popleft()

    def between(self, left_s: float, right_s: float) -> Iterator[Trace]:
        yield from (trace for trace in self.open.values() if trace.start_s < right_s)
        for trace in reversed(self._closed):
            if trace.end_s < left_s:
                trace.forget_drawing()
                if trace.end_s < left_s - 1:
                    return
            elif trace.start_s < right_s:
                yield trace
