"""The time that the scrolling panes share: its smooth present, and pausing, scrolling and zoom."""

import math

HISTORY_S = 600.0
SPANS_S = (1.0, 120.0)
GLIDE_S = 0.08


def glide(
    value: float, target: float, elapsed_s: float, near: float, time_s: float = GLIDE_S
) -> float:
    """One step towards `target`, arriving once it is within `near`."""
    return (
        target
        if abs(target - value) < near
        else target + (value - target) * math.exp(-elapsed_s / time_s)
    )


class Timeline:
    def __init__(self) -> None:
        self.span_s = self._wanted_span_s = 8.0
        self.restart()

    def restart(self) -> None:
        self.now_s = 0.0
        self.right_s = 0.0  # at the panes' right edge
        self.paused = False
        self._wanted_right_s = self._behind_s = 0.0

    def advance(self, stream_s: float, elapsed_s: float, flowing: bool) -> None:
        """Audio comes in bursts, so the picture runs on the clock and only leans towards it."""
        self.now_s += elapsed_s * flowing
        error_s = stream_s - self.now_s
        self.now_s += (
            error_s if abs(error_s) > 0.25 or not flowing else error_s * min(1, elapsed_s / 0.3)
        )
        self.span_s = glide(self.span_s, self._wanted_span_s, elapsed_s, 1e-3 * self.span_s)
        if self.paused:
            self.right_s = glide(self.right_s, self._wanted_right_s, elapsed_s, 1e-3)
        else:
            self._behind_s = glide(self._behind_s, 0, elapsed_s, 1e-3)
            self.right_s = self.now_s - self._behind_s

    def pause(self, paused: bool) -> None:
        if paused != self.paused:
            self.paused, self._wanted_right_s = paused, self.right_s
            self._behind_s = self.now_s - self.right_s

    def scroll(self, spans: float) -> None:
        self.pause(True)
        earliest_s = min(self.now_s, max(0, self.now_s - HISTORY_S) + self.span_s / 2)
        self._wanted_right_s = min(
            max(self._wanted_right_s + spans * self.span_s, earliest_s), self.now_s
        )

    def zoom(self, factor: float) -> None:
        self._wanted_span_s = min(max(self._wanted_span_s / factor, SPANS_S[0]), SPANS_S[1])
