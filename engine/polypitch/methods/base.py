"""The base class of the methods written in Python, and the conversion of C's results to pitches."""

from abc import ABC, abstractmethod

from polypitch_native.binding import Floats
from polypitch_native.framer import Framer
from polypitch_native.postfilter import VALUES

from ..frame import Pitch

Pitches = tuple[Pitch, ...]  # those of one frame


class Method(ABC):
    """A method whose steps are joined in Python. `CoreMethod` has the same interface for C.

    A subclass is built from `Settings`, and allocates its memory at that point.
    """

    framer: Framer
    lookahead_frames = 0  # how many later frames it needs before it reports one

    @property
    def latency_s(self) -> float:
        return self.framer.latency_s + self.lookahead_frames * self.framer.hop_s

    @abstractmethod
    def analyze(self, count: int) -> list[Pitches]:
        """Analyse the framer's `count` new frames, and return the frames that are now final."""

    def process(self, samples: Floats) -> list[Pitches]:
        """Analyse a block of any length, and return the pitches of each frame that is now final."""
        frames = []
        for piece in self.framer.split_block(samples):
            if count := self.framer.push(piece):
                frames += self.analyze(count)
        return frames

    def reset(self) -> None:
        self.framer.reset()


def untagged_pitches(values: list[float]) -> Pitches:
    """Turn the post-filter's flat list of values into pitches, ignoring each one's tag.

    A tag is a voice or a pan angle. `attack` is the probability that a note has just begun, and
    becomes None if it is NaN.
    """
    # Zipping one iterator with itself cuts the list into rows of VALUES items.
    rows = zip(*[iter(values)] * VALUES)  # noqa: B905 (`strict` would cost as much as a pitch)
    return tuple(
        [
            # The two Nones are `voice` and `pan_deg`.
            Pitch(hz, confidence, level_db, None, None, attack if attack >= 0 else None)
            for hz, confidence, level_db, _, attack in rows
        ]
    )


def split_by_frame(counts: list[int], pitches: Pitches) -> list[Pitches]:
    """Split the pitches of consecutive frames, given how many each frame has."""
    frames, first = [], 0
    for count in counts:
        frames.append(pitches[first : first + count])
        first += count
    return frames
