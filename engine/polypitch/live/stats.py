"""The health of a live stream, in constant memory."""

import itertools
import math
from dataclasses import dataclass, field

_STEPS_PER_DECADE, _SHORTEST_MS, _DECADES = 100, 1e-3, 7


@dataclass
class Stats:
    frames: int = 0
    lost_samples: int = 0
    reconnects: int = 0
    overruns: int = 0  # times that the driver reported a loss
    load: float = 0.0  # the recent share of real time spent on analysis
    _hop_counts: list[int] = field(default_factory=lambda: [0] * (_STEPS_PER_DECADE * _DECADES))

    def count_hops(self, frames: int, spent_s: float) -> None:
        self.frames += frames
        decades = math.log10(max(1000 * spent_s / frames / _SHORTEST_MS, 1))
        self._hop_counts[min(round(decades * _STEPS_PER_DECADE), len(self._hop_counts) - 1)] += (
            frames
        )

    def hop_ms(self, share: float) -> float:
        """The analysis time per hop that `share` of the hops stayed within."""
        for step, total in enumerate(itertools.accumulate(self._hop_counts)):
            if total and total >= share * self.frames:
                return round(_SHORTEST_MS * math.pow(10, step / _STEPS_PER_DECADE), 4)
        return 0.0

    def summary(self) -> dict[str, float]:
        return {
            "frames": self.frames,
            "lost_samples": self.lost_samples,
            "reconnects": self.reconnects,
            "overruns": self.overruns,
            "hop_ms_p50": self.hop_ms(0.5),
            "hop_ms_p99": self.hop_ms(0.99),
        }
