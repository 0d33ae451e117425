"""Statistics on the health of a live stream, kept in constant memory."""

import itertools
import math
from dataclasses import dataclass, field

# Analysis times are counted in a histogram with logarithmic bins, from 1 µs to 10 s.
_MIN_MS, _BINS_PER_DECADE, _BINS = 1e-3, 100, 700


@dataclass
class Stats:
    """What a session has counted so far. The analysis thread writes it, and others may read it."""

    frames: int = 0  # of the main pipeline
    lost_samples: int = 0
    reconnects: int = 0
    overruns: int = 0  # how many times the driver reported a loss
    load: float = 0.0  # the recent fraction of real time spent on analysis
    _histogram: list[int] = field(default_factory=lambda: [0] * _BINS)

    def count_hops(self, frames: int, spent_s: float) -> None:
        """Record that the analysis of this many frames took `spent_s` in all."""
        self.frames += frames
        decades = math.log10(max(1000 * spent_s / frames / _MIN_MS, 1))
        self._histogram[min(round(decades * _BINS_PER_DECADE), _BINS - 1)] += frames

    def hop_ms(self, quantile: float) -> float:
        """Return a quantile, from 0 to 1, of the analysis time per hop."""
        for index, total in enumerate(itertools.accumulate(self._histogram)):
            if total and total >= quantile * self.frames:
                return round(_MIN_MS * math.pow(10, index / _BINS_PER_DECADE), 4)
        return 0.0

    def summary(self) -> dict[str, float]:
        """Return the figures that `--stats` prints, by name."""
        counters = ("frames", "lost_samples", "reconnects", "overruns")
        times_ms = {"hop_ms_p50": self.hop_ms(0.5), "hop_ms_p99": self.hop_ms(0.99)}
        return {name: getattr(self, name) for name in counters} | times_ms
