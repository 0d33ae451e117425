"""What a session listens to: anything that fills a ring in real time."""

from abc import ABC, abstractmethod

from polypitch_native.ring import Ring

from ..errors import PolypitchError

RING_S = 4
# The libraries that can capture an input. "auto" is PortAudio, except for the sources of
# PulseAudio and PipeWire that only libpulse ("pulse") captures reliably.
BACKENDS = ("auto", "portaudio", "pulse")


class Stream(ABC):
    """One connection to a source."""

    latency_s = 0.0  # from the sound to the ring
    finished = False  # nothing more will come, and that is no fault
    jumps = 0  # how often the sound has broken off on purpose, as when a file is paused
    warning: str | None = None
    backend: str | None = None  # "portaudio" or "pulse"; None for the demo and for files

    def __init__(self, name: str, sample_rate: int, ring: Ring) -> None:
        self.name, self.sample_rate, self.channels = name, sample_rate, ring.channels
        self.ring = ring

    @property
    def broken(self) -> bool:
        """Whether it is known that nothing more will come, though more should."""
        return False

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Stop, without ever hanging."""


class Source(ABC):
    name: str
    is_device = False  # then it keeps the wall clock's time, and may vanish and return
    is_resting = False  # nothing is due, as a file is paused

    @abstractmethod
    def open(self) -> Stream:
        """Connect, or raise PolypitchError."""


class NoSource(Source):
    """What a run has until it is given one."""

    name = "No input"

    def open(self) -> Stream:
        raise PolypitchError("No input has been chosen.")
