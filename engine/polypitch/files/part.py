"""A stretch of audio in one format, before and after it is decoded."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polypitch_native.binding import Floats

SLACK_S = 0.05  # a length that is out by less is padding, or an estimate
# What may be wrong with a file. Each follows its name in a warning.
CUT_SHORT = "is cut short"
BROKEN = "is damaged or cut short"
HOLED = "is damaged, so silence stands for what is lost"
UNDERSTATED = "holds more than its header states"
LEFT_OUT = "has a part that cannot be read and is left out"


@dataclass(frozen=True)
class Span:
    """A file that a decoder can take: ranges of the source, and bytes that mend them."""

    pieces: list[range | bytes]
    lead_frames: int = 0  # that the mending adds at the start
    frames: int | None = None  # where they have been counted


@dataclass(frozen=True)
class Part:
    sample_rate: int
    channels: int
    frames: int | None  # as far as is known before reading
    blocks: Iterator[Floats]

    def converted(self, sample_rate: int, channels: int) -> Iterator[Floats]:
        """Its blocks in another part's format, so that time runs on across the join."""
        blocks = self.blocks
        if channels != self.channels:
            blocks = (_with_channels(block, channels) for block in blocks)
        if sample_rate == self.sample_rate:
            yield from blocks
            return
        import soxr

        resampler = soxr.ResampleStream(self.sample_rate, sample_rate, channels)
        for block in blocks:
            yield resampler.resample_chunk(np.nan_to_num(block, posinf=0, neginf=0))
        yield resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True)


def _with_channels(block: Floats, channels: int) -> Floats:
    """Mono goes to every channel. Missing channels are silent, and spare ones are mixed in."""
    if block.shape[1] == 1:
        return block.repeat(channels, axis=1)
    padded = np.pad(block, ((0, 0), (0, -block.shape[1] % channels)))
    layers = padded.reshape(len(block), padded.shape[1] // channels, channels)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(layers.mean(axis=1), np.float32)
