"""The network's input features."""

from .binding import Rows, lib, owned
from .framer import MOST_FRAMES

AXIS_BINS: int = lib.PP_AXIS_BINS
AXIS_LOWEST: int = lib.PP_AXIS_LOWEST


class LogAxis:
    """See log_axis.h. `bins` and `bin_hz` list the short spectrum, then the long one."""

    def __init__(self, bins: list[int], bin_hz: list[float], hop_s: float) -> None:
        self.features = Rows(MOST_FRAMES, 2, AXIS_BINS)
        self._axis = owned(lib.pp_log_axis_create(bins, bin_hz, hop_s), lib.pp_log_axis_destroy)

    def reset(self) -> None:
        lib.pp_log_axis_reset(self._axis)

    def run(self, short: Rows, long: Rows, count: int) -> None:
        lib.pp_log_axis_run(self._axis, short.pointer, long.pointer, count, self.features.pointer)
