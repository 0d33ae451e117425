"""Keeps a device's sample count in step with the wall clock across stalls.

After a stall, a driver may deliver its backlog in a burst, or drop it without saying how much. Both
show as lag, which is the wall-clock time minus the stream time. Some lag is normal, so only the
excess over a baseline counts. Excess lag that no burst makes up for is audio that was lost.
"""

import math

STALE_S = 0.5  # audio that is this late is no longer live
LIVE_S = 0.1  # audio is live again once it is no later than this
BURST_TIMEOUT_S = 0.15  # how long to wait for a burst to reduce the lag
BASELINE_INTERVAL_S = 1.0  # how often the baseline is measured again
MIN_GAP_S = 0.02  # less excess lag than this counts as clock drift, and not as a loss


class StreamClock:
    """Finds the true position of each block from one connection to a device."""

    def __init__(self, sample_rate: int) -> None:
        self._rate = sample_rate
        self._lost_samples = 0  # those that the driver dropped without counting them
        self._baseline_s = math.inf
        self._min_excess_s = math.inf  # the smallest excess lag since the time `_since_s`
        self._since_s = -math.inf
        self._is_behind = False
        self._overruns: int | None = 0  # those accounted for, or None while one is being measured

    def locate(self, now_s: float, position: int, length: int, overruns: int) -> tuple[int, int]:
        """Return a block's true position, and how many of its first samples are too old to use.

        The block of `length` samples arrived at the wall-clock time `now_s`. `position` is the ring
        buffer's index of its first sample, and `overruns` is the driver's count of losses so far.
        """
        lag_s = now_s - (position + self._lost_samples + length) / self._rate
        self._baseline_s = min(self._baseline_s, lag_s)
        excess_s = lag_s - self._baseline_s
        if self._is_behind or excess_s > STALE_S:
            self._catch_up(now_s, excess_s)
        elif overruns != self._overruns:
            self._measure_overrun(now_s, excess_s, overruns)
        else:
            self._follow_drift(now_s, excess_s)
        # Of a block that is longer than STALE_S, only the last LIVE_S is used.
        backlog = length - round(LIVE_S * self._rate) if length > STALE_S * self._rate else 0
        return position + self._lost_samples, length if self._is_behind else backlog

    def _restart_measurement(self, now_s: float, excess_s: float = math.inf) -> None:
        self._since_s, self._min_excess_s = now_s, excess_s

    def _catch_up(self, now_s: float, excess_s: float) -> None:
        """Wait while a burst reduces the lag. Once it stops doing so, count the rest as lost."""
        if not self._is_behind or excess_s < self._min_excess_s - LIVE_S / 2:
            self._is_behind = excess_s > LIVE_S
            self._restart_measurement(now_s, excess_s)
        elif now_s - self._since_s > BURST_TIMEOUT_S:
            self._lost_samples += round(min(excess_s, self._min_excess_s) * self._rate)
            self._is_behind = False
            self._restart_measurement(now_s)

    def _measure_overrun(self, now_s: float, excess_s: float, overruns: int) -> None:
        """Count as lost the lag that remains a short while after the driver reports an overrun."""
        if self._overruns is not None:
            self._overruns = None
            self._restart_measurement(now_s)
        self._min_excess_s = min(self._min_excess_s, excess_s)
        if now_s - self._since_s > BURST_TIMEOUT_S:
            if self._min_excess_s > MIN_GAP_S:
                self._lost_samples += round(self._min_excess_s * self._rate)
            self._overruns = overruns
            self._restart_measurement(now_s)

    def _follow_drift(self, now_s: float, excess_s: float) -> None:
        """Let the baseline follow a sound card whose clock runs slightly slow, which is no loss."""
        self._min_excess_s = min(self._min_excess_s, excess_s)
        if now_s - self._since_s > BASELINE_INTERVAL_S:
            self._baseline_s += min(self._min_excess_s, MIN_GAP_S)
            self._restart_measurement(now_s)
