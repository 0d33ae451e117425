"""Mains hum: a line exactly on a low harmonic of 50 or 60 Hz, whose level never moves.

A bass's G1 lies 1 Hz from 50 Hz, which a two-second window tells apart.
"""

from collections import deque

import numpy as np

from polypitch_native.binding import Floats
from polypitch_native.framer import Framer

from ..dsp.mains import MAINS_DRIFT, MAINS_HZ
from ..dsp.spectrum import Spectrum, hann
from .levels import decibels

RATE, LENGTH, PADDING, HOP_S = 1000, 2048, 8, 0.5
HARMONICS = (1, 2, 3)
QUIETEST_DB, PROMINENCE_DB = -75.0, 18.0
STEADY_DB, STEADY_HZ, STEADY_S = 1.0, 0.13, 2.0
HOLD_S = 2.0


class HumCheck:
    def __init__(self, sample_rate: int, channels: int) -> None:
        self.warning: str | None = None
        self._framer = Framer(sample_rate, channels, rate=RATE, hop_s=HOP_S, before=LENGTH, after=0)
        self._spectrum = Spectrum(self._framer, hann(LENGTH), PADDING * LENGTH, 200)
        self._lines: dict[tuple[float, int], deque[tuple[float, float]]] = {
            (mains_hz, harmonic): deque(maxlen=round(STEADY_S / HOP_S) + 1)
            for mains_hz in MAINS_HZ
            for harmonic in HARMONICS
        }
        self._absent_s = 0.0

    def add(self, samples: Floats) -> None:
        if count := self._framer.push(samples):
            self._spectrum.update(count)
            self._look(decibels(self._spectrum.magnitudes.array[count - 1] ** 2))

    def _look(self, spectrum_db: Floats) -> None:
        steady = []
        for (mains_hz, harmonic), past in self._lines.items():
            if line := self._line(spectrum_db, mains_hz * harmonic):
                past.append(line)
                if len(past) == past.maxlen and np.all(
                    np.ptp(past, axis=0) < (STEADY_HZ, STEADY_DB)
                ):
                    steady.append((line[1], mains_hz))
            else:
                past.clear()
        self._absent_s = 0 if steady else self._absent_s + HOP_S
        if steady:
            level_db, mains_hz = max(steady)
            self.warning = self.warning or (
                f"Mains hum ({mains_hz:.0f} Hz) at {level_db:.0f} dB. Check the cables and the ground."
            )
        elif self._absent_s > HOLD_S:
            self.warning = None

    def _line(self, spectrum_db: Floats, hz: float) -> tuple[float, float] | None:
        """The Hz and level of a clear peak at `hz`."""
        bin_hz = self._spectrum.bin_hz

        def around(reach_hz: float) -> slice:
            return slice(round((hz - reach_hz) / bin_hz), round((hz + reach_hz) / bin_hz) + 1)

        top = around(1).start + int(spectrum_db[around(1)].argmax())
        level_db = float(spectrum_db[top])
        clear = level_db > max(
            QUIETEST_DB, float(np.median(spectrum_db[around(8)])) + PROMINENCE_DB
        )
        return (
            (top * bin_hz, level_db) if clear and abs(top * bin_hz / hz - 1) < MAINS_DRIFT else None
        )
