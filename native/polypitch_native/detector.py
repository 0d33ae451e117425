"""The methods `iterative` and `learned`, which go from samples to pitches in one call to C."""

from .binding import Floats, ffi, floats, lib, with_destructor
from .postfilter import DetectionBuffer, Detections

METHODS = {"iterative": lib.PP_ITERATIVE, "learned": lib.PP_LEARNED}


class Detector:
    """The C detector of native/core/detector.h. `settings` are fields of a `pp_settings`.

    With `paper`, the estimator's own choice of pitches is reported, as in its published paper, and
    the post-filter's classifier is not run. `hum_filter` drops mains hum.
    """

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
        """Take up to `max_input` samples per channel; return the completed frames' pitches."""
        block, out = floats(samples), self._out
        count = lib.pp_detector_run(self._detector, block, len(samples), out.pitches, out.counts)
        return out.unpack(count)
