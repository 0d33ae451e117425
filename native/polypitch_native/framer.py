"""Cuts a stream at any rate into frames at a method's own rate."""

import functools
import math

import numpy as np

from .binding import Floats, Rows, ffi, floats, lib, owned

MOST_FRAMES = 32  # completed by one push
MOST_PHASES = 1024  # odd rates round their timing to this share of a sample
PASSBAND = 0.39  # of the analysis rate: flat, and free of aliases to 70 dB


@functools.lru_cache(maxsize=8)
def polyphase_filter(input_rate: int, rate: int) -> Floats:
    """Kaiser-windowed sincs, one row for each fraction of an input sample."""
    phases = min(rate // math.gcd(input_rate, rate), MOST_PHASES)
    if input_rate >= rate:
        cutoff, taps = 0.5 * rate / input_rate, 8 * math.ceil(2.6 * input_rate / rate)
    else:  # images of the input would fall inside the passband, so this edge is steep
        cutoff, taps = 0.46, 64
    offsets = np.arange(taps) - (taps // 2 - 1) - np.arange(phases)[:, None] / phases
    rows = np.sinc(2 * cutoff * offsets) * np.i0(7.2 * np.sqrt(1 - (2 * offsets / taps) ** 2))
    return np.asarray(rows / rows.sum(axis=1, keepdims=True), np.float32)


class Framer:
    """See framer.h. Lengths are in samples at `rate`, which is the analysis rate."""

    def __init__(
        self,
        input_rate: int,
        input_channels: int,
        *,
        rate: int,
        hop_s: float,
        before: int,
        after: int,
        channels: int = 1,
    ) -> None:
        self.rate, self.channels, self.hop_s = rate, channels, hop_s
        self.most_input = int((MOST_FRAMES - 2) * hop_s * input_rate)
        table = polyphase_filter(input_rate, rate)
        self.latency_s: float = after / rate + table.shape[1] / 2 / input_rate
        self._filter = floats(table)
        config = ffi.new(
            "pp_framer_config *",
            {
                "input_rate": input_rate,
                "rate": rate,
                "input_channels": input_channels,
                "channels": channels,
                "before": before,
                "after": after,
                "hop": hop_s * rate,
                "most_input": self.most_input,
                "phases": table.shape[0],
                "taps": table.shape[1],
                "filter": self._filter,
            },
        )
        self._framer = owned(lib.pp_framer_create(config), lib.pp_framer_destroy)

    def reset(self) -> None:
        lib.pp_framer_reset(self._framer)

    def pieces(self, samples: Floats) -> list[Floats]:
        """A block of any length, cut to what `push` takes."""
        step = self.most_input
        if len(samples) <= step:
            return [samples]
        return [samples[at : at + step] for at in range(0, len(samples), step)]

    def push(self, samples: Floats) -> int:
        """Take at most `most_input` contiguous frames; return how many frames they complete."""
        count: int = lib.pp_framer_push(self._framer, floats(samples), len(samples))
        return count

    def cut(self, first: int, count: int, window: Rows, out: Rows) -> None:
        """Write the ends of `count` completed frames, windowed, to the starts of the rows of `out`."""
        stride = out.array.shape[1]
        lib.pp_framer_cut(
            self._framer, first, count, window.pointer, len(window.array), out.pointer, stride
        )
