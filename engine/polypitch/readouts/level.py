"""Reduces the state of the input to one small level meter and short warnings."""

from ..live.session import Session
from ..monitor import Monitor
from ..monitor.levels import Meter

FLOOR_DB = -72.0  # the bottom of a meter's scale
EMPTY_METER = Meter(FLOOR_DB, FLOOR_DB, clipped=False)


def fraction_of_scale(level_db: float) -> float:
    return min(max(1 - level_db / FLOOR_DB, 0), 1)


def input_meter(monitor: Monitor) -> Meter:
    """Return the levels of the loudest analysed channel, in whole decibels."""
    meters, channel = monitor.report.meters, monitor.channel
    selected = meters[channel - 1 : channel] if channel else meters
    return Meter(
        round(max([FLOOR_DB, *(each.peak_db for each in selected)])),
        round(max([FLOOR_DB, *(each.rms_db for each in selected)])),
        any(each.clipped for each in selected),
        round(max([FLOOR_DB, *(each.held_db for each in selected)])),
    )


def summarize_warnings(warnings: tuple[str, ...]) -> tuple[str, str]:
    """Return the first sentence of every warning, to be set large, and the first one's advice."""
    parts = [warning.partition(". ") for warning in warnings]
    return " · ".join(fault for fault, _, _ in parts), parts[0][2] if parts else ""


def describe_lost_audio(session: Session) -> str | None:
    """Return how much audio the session has lost, as words for a display, or None if it lost none."""
    if not (session.stats.lost_samples and session.stream):
        return None
    lost_s = session.stats.lost_samples / session.stream.sample_rate
    return f"{max(lost_s, 0.01):.2f} s of audio lost"
