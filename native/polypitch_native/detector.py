"""The methods `iterative` and `learned`, which go from samples to pitches in one call to C."""

from .binding import Floats, ffi, floats, lib, with_destructor
from .postfilter import DetectionBuffer, Detections

METHODS = {"iterative": lib.PP_ITERATIVE, "learned": lib.PP_LEARNED}


class Detector:
    """The C detector of native/core/detector.h. `settings` are fields of a `pp_settings`."""

    def __init__(
        self, method: str, sample_rate: int, paper: bool, hum_filter: bool, **settings: float
    ) -> None:
        config = ffi.new("pp_settings *", lib.pp_default_settings(METHODS[method], sample_rate))
        for name, value in settings.items():
            setattr(config, name, value)
        if fault := lib.pp_settings_fault(config):
            raise ValueError(ffi.string(fault).decode())
        detector = lib.pp_detector_create(config, (paper, hum_filter))
        self._detector = with_destructor(detector, lib.pp_detector_destroy)
        self.postfilter = lib.pp_detector_postfilter(detector)
        framer = lib.pp_detector_framer(detector)
        self.max_input: int = lib.pp_framer_max_input(framer)
        self.latency_s: float = lib.pp_framer_latency(framer)
        self._out = DetectionBuffer()

    def reset(self) -> None:
        lib.pp_detector_reset(self._detector)

    def run(self, samples: Floats) -> Detections:
        """Take at most `max_input` rows, and return the pitches of the frames they complete."""
        block, out = floats(samples), self._out
        count = lib.pp_detector_run(self._detector, block, len(samples), out.pitches, out.counts)
        return out.unpack(count)
