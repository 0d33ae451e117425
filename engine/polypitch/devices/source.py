"""The interface of an audio input: anything that fills a ring buffer in real time."""

from abc import ABC, abstractmethod

from polypitch_native.ring import Ring

from ..errors import PolypitchError

RING_S = 4  # the capacity of a stream's ring buffer
# The libraries that can capture an input. "auto" is PortAudio, except for the sources of
# PulseAudio and PipeWire that only libpulse ("pulse") captures reliably.
BACKENDS = ("auto", "portaudio", "pulse")


class Stream(ABC):
    """One connection to a source. Once started, it writes the source's samples into `ring`."""

    latency_s = 0.0  # from the sound until its samples are in the ring buffer
    jumps = 0  # counts the deliberate breaks in the audio, as when a file is paused
    warning: str | None = None
    backend: str | None = None  # "portaudio" or "pulse"; None for the demo and for files

    def __init__(self, name: str, sample_rate: int, ring: Ring) -> None:
        self.name, self.sample_rate, self.channels = name, sample_rate, ring.channels
        self.ring = ring

    @property
    def broken(self) -> bool:
        """Whether the connection is known to have failed, so that no more samples will arrive."""
        return False

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Stop the stream. This never hangs."""


class Source(ABC):
    """An input that a session can open, and open again after a failure."""

    name: str
    is_device = False  # a device runs in step with the wall clock, and may vanish and return
    is_paused = False  # no samples are due, as when a file is paused

    @abstractmethod
    def open(self) -> Stream:
        """Return a stream that is not started yet, or raise PolypitchError."""


class NoSource(Source):
    """The placeholder that a run has until an input is chosen."""

    name = "No input"

    def open(self) -> Stream:
        raise PolypitchError("No input has been chosen.")
