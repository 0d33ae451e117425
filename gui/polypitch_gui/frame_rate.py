"""How smoothly the window runs, for `--stats`."""

import time


class FrameRate:
    def __init__(self) -> None:
        self._frames = 0
        self._moving_s = self._drawing_s = 0.0
        self._last_s: float | None = None

    def count(self, began_s: float, drew: bool) -> None:
        """Note one tick. Only runs of ticks that draw count towards the rate."""
        if drew and self._last_s is not None:
            self._frames += 1
            self._moving_s += began_s - self._last_s
            self._drawing_s += time.perf_counter() - began_s
        self._last_s = began_s if drew else None

    def summary(self) -> dict[str, float]:
        return {
            "drawn_frames": self._frames,
            "fps": round(self._frames / (self._moving_s or 1), 1),
            "draw_ms": round(1000 * self._drawing_s / (self._frames or 1), 2),
        }
