"""The summary of the model that all widgets read, so that no two of them can disagree."""

import enum
from dataclasses import dataclass, field


class Phase(enum.Enum):
    """The condition of the audio source."""

    OPENING = enum.auto()
    RUNNING = enum.auto()
    LOST = enum.auto()  # the input has disconnected, and may still come back
    FAILED = enum.auto()  # there is no source


class PlaybackMode(enum.Enum):
    """What is audible while a file plays: its sound, its detected notes, or both."""

    SOUND = "Sound"
    BOTH = "Sound + notes"
    NOTES = "Notes"


@dataclass(frozen=True)
class Task:
    """Background work whose progress the footer shows."""

    title: str
    progress: float | None  # from 0 to 1, or None if it is unknown


@dataclass(frozen=True)
class State:
    """A snapshot of the model, taken on each tick of the window."""

    phase: Phase = Phase.OPENING
    source: str = ""  # the source's name
    is_file: bool = False
    paused: bool = False
    waiting: frozenset[str] = frozenset()  # the requested pipelines that have no results yet
    compiling: frozenset[str] = frozenset()  # those of them whose method must first be compiled
    # The pipelines whose empty plot shows no message, because the plot above it shows one.
    unhinted: frozenset[str] = frozenset()
    latency_s: dict[str, float] = field(default_factory=dict)  # for each running pipeline
    badges: tuple[str, ...] = ()  # short labels for what is active, such as "MIDI"
    tuning: str | None = None  # a description of the tuning, unless it is the default
    messages: tuple[str, ...] = ()  # the most urgent first
    warnings: tuple[str, ...] = ()  # the monitor's; empty while no audio arrives
    # Facts that matter less than any message or warning, because they will not change by themselves.
    remarks: tuple[str, ...] = ()
    task: Task | None = None
    info_message: str | None = None  # the entry of `messages` that is not a fault, if any


def clock_time(time_s: float, decimals: int = 0) -> str:
    """Format a time like 0:07, 12:03.5 or 1:00:00."""
    minutes, seconds = divmod(round(max(time_s, 0), decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    width = 3 + decimals if decimals else 2
    tail = f"{seconds:0{width}.{decimals}f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"
