"""Measures the window's frame rate and drawing time, for `--stats`."""

import time


class FrameRate:
    """Counts drawn frames. Only consecutive timer ticks that draw count, to leave out idling."""

    def __init__(self) -> None:
        self._frames = 0
        self._animating_s = self._drawing_s = 0.0
        self._last_start_s: float | None = None

    def count(self, start_s: float, drew: bool) -> None:
        """Record a tick that began at `start_s`, by `time.perf_counter`, and has just ended."""
        if drew and self._last_start_s is not None:
            self._frames += 1
            self._animating_s += start_s - self._last_start_s
            self._drawing_s += time.perf_counter() - start_s
        self._last_start_s = start_s if drew else None

    def summary(self) -> dict[str, float]:
        return {
            "drawn_frames": self._frames,
            "fps": round(self._frames / (self._animating_s or 1), 1),
            "draw_ms": round(1000 * self._drawing_s / (self._frames or 1), 2),
        }
