"""What the engine asks of a method."""

from abc import ABC, abstractmethod
from typing import Protocol

from polypitch_native.binding import Floats
from polypitch_native.framer import Framer
from polypitch_native.postfilter import VALUES

from ..frame import Pitch

Pitches = tuple[Pitch, ...]


class Analysis(Protocol):
    """Built from `Settings`, with all its memory claimed."""

    @property
    def latency_s(self) -> float: ...

    def process(self, samples: Floats) -> list[Pitches]:
        """Take a block of any length; return the frames that are now decided."""

    def reset(self) -> None: ...


class Method(ABC):
    """An analysis whose steps are joined in Python."""

    framer: Framer
    lookahead_frames = 0  # how many frames it holds back

    @property
    def latency_s(self) -> float:
        return self.framer.latency_s + self.lookahead_frames * self.framer.hop_s

    @abstractmethod
    def analyze(self, count: int) -> list[Pitches]:
        """Take the `count` frames that the framer has just completed; return those now decided."""

    def process(self, samples: Floats) -> list[Pitches]:
        frames = []
        for piece in self.framer.pieces(samples):
            if count := self.framer.push(piece):
                frames += self.analyze(count)
        return frames

    def reset(self) -> None:
        self.framer.reset()


def untagged_pitches(values: list[float]) -> Pitches:
    """Turn the post-filter's flat list of values into pitches. An attack of NaN becomes None."""
    rows = zip(*[iter(values)] * VALUES)  # noqa: B905 (`strict` would cost as much as a pitch)
    return tuple(
        [
            Pitch(hz, confidence, level_db, None, None, attack if attack >= 0 else None)
            for hz, confidence, level_db, _, attack in rows
        ]
    )


def by_frame(counts: list[int], pitches: Pitches) -> list[Pitches]:
    frames, at = [], 0
    for count in counts:
        frames.append(pitches[at : at + count])
        at += count
    return frames
