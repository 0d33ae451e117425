"""`iterative` and `learned`, from samples to pitches in one call."""

from .binding import Floats, ffi, floats, lib, with_destructor
from .postfilter import DetectionBuffer

METHODS = {"iterative": lib.PP_ITERATIVE, "learned": lib.PP_LEARNED}


class Detector:
    """See detector.h. `settings` are fields of a pp_settings."""

    def __init__(self, method: str, sample_rate: int, **settings: float) -> None:
        config = ffi.new("pp_settings *", lib.pp_default_settings(METHODS[method], sample_rate))
        for name, value in settings.items():
            setattr(config, name, value)
        if fault := lib.pp_settings_fault(config):
            raise ValueError(ffi.string(fault).decode())
        self._detector = with_destructor(lib.pp_detector_create(config), lib.pp_detector_destroy)
        framer = lib.pp_detector_framer(self._detector)
        self.max_input: int = lib.pp_framer_max_input(framer)
        self.latency_s: float = lib.pp_framer_latency(framer)
        self._out = DetectionBuffer()

    def reset(self) -> None:
        lib.pp_detector_reset(self._detector)

    def run(self, samples: Floats) -> tuple[list[int], list[float]]:
        """Take at most `most_input` frames. Return as `Judge.run` does."""
        out = self._out
        count = lib.pp_detector_run(
            self._detector, floats(samples), len(samples), out.pitches, out.counts
        )
        return out.unpack(count)
