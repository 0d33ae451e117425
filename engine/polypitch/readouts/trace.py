"""Keeps the last seconds of a melody's pitch, and a range of notes that glides to hold them.

A height is a fractional MIDI key, as `Tuning.height` returns it.
"""

import math
from collections import deque
from dataclasses import dataclass

TRACE_S = 6.0  # the time that the trace covers
MIN_STEP_S = 0.02  # closer points are dropped, which leaves eight for each cycle of vibrato
MIN_SPAN_KEYS, MARGIN_KEYS = 11.0, 1.5
MAX_REACH_KEYS = 14  # the range does not widen for older points further than this from the newest
GLIDE_S = 0.2  # the time constant with which the range moves
SNAP_KEYS = 0.005  # the range stops moving this close to its target

Stroke = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Trace:
    """The unbroken parts of a line, and the heights at the bottom and the top of their picture.

    Each point is (x, y) as fractions of the picture, from its top left. The present is at x = 1.
    """

    strokes: tuple[Stroke, ...]
    low: float
    high: float

    def y(self, height: float) -> float:
        return (self.high - height) / (self.high - self.low)


class TraceRecorder:
    """Collects the points of a melody, and makes a `Trace` of them."""

    def __init__(self) -> None:
        self._strokes: deque[deque[tuple[float, float]]] = deque()  # times and heights
        self._centre = self._target_centre = 60.0
        self._span = self._target_span = MIN_SPAN_KEYS
        self._moved_s = -math.inf

    def add(self, time_s: float, height: float, is_start: bool) -> None:
        self._forget(time_s)
        if not self._strokes:
            self._target_centre = height
        if is_start or not self._strokes:
            self._strokes.append(deque([(time_s, height)]))
        elif time_s - self._strokes[-1][-1][0] >= MIN_STEP_S:
            self._strokes[-1].append((time_s, height))

    def trace(self, now_s: float) -> Trace:
        """Move the range on to the time `now_s`, and return the trace that ends there."""
        self._forget(now_s)
        self._aim()
        remaining = math.exp(-max(now_s - self._moved_s, 0) / GLIDE_S)
        self._moved_s = now_s
        self._centre = _approach(self._centre, self._target_centre, remaining)
        self._span = span = _approach(self._span, self._target_span, remaining)
        high = self._centre + span / 2
        strokes = tuple(
            tuple((1 - (now_s - at_s) / TRACE_S, (high - height) / span) for at_s, height in stroke)
            for stroke in self._strokes
        )
        return Trace(strokes, high - span, high)

    def _forget(self, now_s: float) -> None:
        strokes = self._strokes
        while strokes and now_s - strokes[0][0][0] > TRACE_S:
            strokes[0].popleft()
            if not strokes[0]:
                strokes.popleft()

    def _aim(self) -> None:
        """Set the target range to hold the trace, and move it no further than that needs."""
        if not self._strokes:
            return
        newest = self._strokes[-1][-1][1]
        heights = [h for each in self._strokes for _, h in each if abs(h - newest) < MAX_REACH_KEYS]
        low, high = min(heights) - MARGIN_KEYS, max(heights) + MARGIN_KEYS
        self._target_span = span = max(high - low, MIN_SPAN_KEYS)
        self._target_centre = min(max(self._target_centre, high - span / 2), low + span / 2)


def _approach(value: float, target: float, remaining: float) -> float:
    """Return `value` moved so that the fraction `remaining` of its way to `target` is left."""
    return target if abs(value - target) < SNAP_KEYS else target + remaining * (value - target)
