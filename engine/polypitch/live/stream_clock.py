"""Keeps a device's sample count true to the wall clock across stalls.

After a stall a driver may deliver its backlog in a burst, or drop it without saying how much. Both
show as lag: the wall clock's time less the stream's. Lag that a burst does not repay was lost.
"""

import math

STALE_S = 0.5  # audio this late is no longer live
LIVE_S = 0.1
PATIENCE_S = 0.15  # for a burst to make headway
REVIEW_S = 1.0  # how often the usual lag is measured again
SMALLEST_GAP_S = 0.02


class StreamClock:
    def __init__(self, sample_rate: int) -> None:
        self._rate = sample_rate
        self._uncounted = 0  # frames that the driver lost
        self._usual_s = math.inf
        self._least_s = math.inf  # the least extra lag since `_since_s`
        self._since_s = -math.inf
        self._behind = False
        self._overruns = 0

    def place(self, now_s: float, position: int, frames: int, overruns: int) -> tuple[int, int]:
        """Return a block's true position, and how many of its first frames are too old to use."""
        lag_s = now_s - (position + self._uncounted + frames) / self._rate
        self._usual_s = min(self._usual_s, lag_s)
        extra_s = lag_s - self._usual_s
        if self._behind or extra_s > STALE_S:
            self._catch_up(now_s, extra_s)
        elif overruns != self._overruns:
            self._measure_overrun(now_s, extra_s, overruns)
        else:
            self._follow_drift(now_s, extra_s)
        backlog = frames - round(LIVE_S * self._rate) if frames > STALE_S * self._rate else 0
        return position + self._uncounted, frames if self._behind else backlog

    def _restart(self, now_s: float, extra_s: float = math.inf) -> None:
        self._since_s, self._least_s = now_s, extra_s

    def _catch_up(self, now_s: float, extra_s: float) -> None:
        if not self._behind or extra_s < self._least_s - LIVE_S / 2:
            self._behind = extra_s > LIVE_S
            self._restart(now_s, extra_s)
        elif now_s - self._since_s > PATIENCE_S:
            self._uncounted += round(min(extra_s, self._least_s) * self._rate)
            self._behind = False
            self._restart(now_s)

    def _measure_overrun(self, now_s: float, extra_s: float, overruns: int) -> None:
        if self._overruns >= 0:
            self._overruns = -1  # while it is being measured
            self._restart(now_s)
        self._least_s = min(self._least_s, extra_s)
        if now_s - self._since_s > PATIENCE_S:
            if self._least_s > SMALLEST_GAP_S:
                self._uncounted += round(self._least_s * self._rate)
            self._overruns = overruns
            self._restart(now_s)

    def _follow_drift(self, now_s: float, extra_s: float) -> None:
        """A sound card's clock runs a little fast or slow, and that is no loss."""
        self._least_s = min(self._least_s, extra_s)
        if now_s - self._since_s > REVIEW_S:
            self._usual_s += min(self._least_s, SMALLEST_GAP_S)
            self._restart(now_s)
