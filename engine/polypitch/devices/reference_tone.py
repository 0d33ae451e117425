"""A reference tone to tune to by ear."""

import threading
import time

import numpy as np

from ..music.names import PIANO_KEYS
from ..music.tuning import Tuning
from .speaker import Speaker

RATE, BLOCK, LEAD_S = 48_000, 960, 0.12
AMPLITUDES = (
    0.16,
    0.08,
    0.05,
    0.03,
)  # harmonics make beats audible, and low notes on small speakers


class ReferenceTone:
    """Sounds A4 until it is closed. `key` and `tuning` may be changed meanwhile."""

    def __init__(self, tuning: Tuning) -> None:
        self.tuning, self.key = tuning, 69
        self._speaker = Speaker(RATE)
        self._stop = threading.Event()
        threading.Thread(target=self._run, name="polypitch-tone", daemon=True).start()

    def __str__(self) -> str:
        return f"{self.tuning.name(self.key)}, {self.tuning.hz(self.key):.2f} Hz"

    def step(self, direction: int, strings: list[int]) -> None:
        """To the next open string, or with none to the next semitone."""
        beyond = [
            key
            for key in ([*strings, 69] if strings else PIANO_KEYS)
            if (key - self.key) * direction > 0
        ]
        self.key = min(beyond, key=lambda key: abs(key - self.key), default=self.key)

    def close(self) -> None:
        self._stop.set()

    def _run(self) -> None:
        turns, gain, ramp = 0.0, 0.0, np.arange(1, BLOCK + 1)
        while True:
            wanted = float(not self._stop.is_set())
            if self._speaker.queued_s < LEAD_S or not wanted:
                phases = turns + self.tuning.hz(self.key) / RATE * ramp
                wave = sum(a * np.sin(2 * np.pi * n * phases) for n, a in enumerate(AMPLITUDES, 1))
                self._speaker.write(
                    (wave * (gain + (wanted - gain) * ramp / BLOCK)).astype(np.float32)
                )
                turns, gain = phases[-1] % 1, wanted
            else:
                self._stop.wait(0.01)
            if not wanted:
                break
        time.sleep(2 * LEAD_S)  # for the fade to be heard
        self._speaker.close()
