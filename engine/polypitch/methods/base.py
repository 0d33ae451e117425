"""What the engine asks of a method."""

from abc import ABC, abstractmethod

from polypitch_native.framer import Framer

from ..frame import Pitch

Pitches = tuple[Pitch, ...]


class Method(ABC):
    """Built from `Settings`, with all its memory claimed and its kernels compiled."""

    framer: Framer
    lookahead_frames = 0  # how many frames it holds back

    @abstractmethod
    def analyze(self, count: int) -> list[Pitches]:
        """Take the `count` frames that the framer has just completed; return those now decided."""

    def reset(self) -> None:
        self.framer.reset()
