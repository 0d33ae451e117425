"""Cuts a stream at any rate into frames at a method's own rate."""

from .binding import Floats, ffi, floats, lib, with_destructor

MAX_FRAMES: int = lib.PP_MAX_FRAMES
PASSBAND: float = lib.pp_passband


def pieces(samples: Floats, most: int) -> list[Floats]:
    if len(samples) <= most:
        return [samples]
    return [samples[at : at + most] for at in range(0, len(samples), most)]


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
        fields = [input_rate, rate, input_channels, channels, before, after, hop_s]
        config = ffi.new("pp_framer_config *", fields)
        self.pointer = with_destructor(lib.pp_framer_create(config), lib.pp_framer_destroy)
        self.max_input: int = lib.pp_framer_max_input(self.pointer)
        self.latency_s: float = lib.pp_framer_latency(self.pointer)

    def reset(self) -> None:
        lib.pp_framer_reset(self.pointer)

    def pieces(self, samples: Floats) -> list[Floats]:
        """A block of any length, cut to what `push` takes."""
        return pieces(samples, self.max_input)

    def push(self, samples: Floats) -> int:
        """Take at most `most_input` contiguous frames; return how many frames they complete."""
        count: int = lib.pp_framer_push(self.pointer, floats(samples), len(samples))
        return count
