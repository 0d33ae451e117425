"""What the learned method hears: a short and a long window that peak at the same moment."""

import numpy as np

from polypitch_native.framer import Framer
from polypitch_native.log_axis import LogAxis

from .spectrum import Spectrum, hann

RATE = 16_000
HOP_MS = 16.0
AHEAD = 640  # 40 ms
LONG = 3072  # 192 ms
TOP_HZ = 6240


class TwoWindows:
    """The short window places onsets; the long, lopsided one parts bass notes at the same delay."""

    def __init__(self, sample_rate: int, channels: int) -> None:
        hop_s = HOP_MS / 1000
        self.framer = Framer(
            sample_rate, channels, rate=RATE, hop_s=hop_s, before=LONG - AHEAD, after=AHEAD
        )
        rise = hann(2 * (LONG - AHEAD))[: LONG - AHEAD]
        lopsided = np.concatenate([rise, np.sqrt(hann(2 * AHEAD)[AHEAD:])])
        self.short = Spectrum(self.framer, hann(2 * AHEAD), 4 * AHEAD, TOP_HZ)
        self.long = Spectrum(self.framer, lopsided, 4096, TOP_HZ)
        both = (self.short, self.long)
        self.axis = LogAxis([s.bins for s in both], [s.bin_hz for s in both], hop_s)

    def update(self, count: int) -> None:
        """Fill `axis.features` for the frames that the framer has just completed."""
        self.short.update(count)
        self.long.update(count)
        self.axis.run(self.short.magnitudes, self.long.magnitudes, count)
