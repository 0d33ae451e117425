"""Resamples a stream to a method's analysis rate and cuts it into frames."""

from .binding import Floats, ffi, floats, lib, with_destructor

MAX_FRAMES: int = lib.PP_MAX_FRAMES  # the most analysis frames that one push can complete
PASSBAND: float = lib.pp_passband  # the top of the usable band, as a fraction of the analysis rate


def split_block(samples: Floats, max_length: int) -> list[Floats]:
    """Split `samples` into consecutive blocks that are no longer than `max_length`."""
    if len(samples) <= max_length:
        return [samples]
    return [samples[start : start + max_length] for start in range(0, len(samples), max_length)]


class Framer:
    """The C framer, which native/core/framer.h describes.

    `rate` is the analysis rate in Hz. A frame has `before` samples before its centre and `after`
    samples from its centre on, both at that rate.
    """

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

    def split_block(self, samples: Floats) -> list[Floats]:
        """Split a block of any length into blocks that `push` accepts."""
        return split_block(samples, self.max_input)

    def push(self, samples: Floats) -> int:
        """Take a contiguous block of up to `max_input` rows; return the count of new frames."""
        count: int = lib.pp_framer_push(self.pointer, floats(samples), len(samples))
        return count
