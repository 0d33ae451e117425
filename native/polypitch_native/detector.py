"""`iterative` and `learned`, from samples to pitches in one call."""

from .binding import Floats, ffi, floats, lib, owned
from .postfilter import Verdicts

METHODS = {"iterative": lib.PP_ITERATIVE, "learned": lib.PP_LEARNED}


class Finder:
    """See detector.h. `settings` are fields of a pp_settings."""

    def __init__(self, method: str, sample_rate: int, **settings: float) -> None:
        config = ffi.new("pp_settings *", lib.pp_default_settings(METHODS[method], sample_rate))
        for name, value in settings.items():
            setattr(config, name, value)
        if fault := lib.pp_settings_fault(config):
            raise ValueError(ffi.string(fault).decode())
        self._finder = owned(lib.pp_finder_create(config), lib.pp_finder_destroy)
        framer = lib.pp_finder_framer(self._finder)
        self.most_input: int = lib.pp_framer_most_input(framer)
        self.latency_s: float = lib.pp_framer_latency(framer)
        self._out = Verdicts()

    def reset(self) -> None:
        lib.pp_finder_reset(self._finder)

    def run(self, samples: Floats) -> tuple[list[int], list[float]]:
        """Take at most `most_input` frames. Return as `Judge.run` does."""
        out = self._out
        count = lib.pp_finder_run(
            self._finder, floats(samples), len(samples), out.pitches, out.counts
        )
        return out.unpack(count)
