"""The methods `iterative` and `learned`, which run entirely in C. See native/core/detector.c."""

from polypitch_native.binding import Floats
from polypitch_native.detector import Detector
from polypitch_native.framer import split_block

from .base import Pitches, split_by_frame, untagged_pitches
from .settings import Settings

# These settings have the same name and meaning in the C struct `pp_settings`.
_SAME_IN_C = ("channels", "frame_ms", "hop_ms", "sensitivity", "gate_db")


class CoreMethod:
    """Gives the C detector the interface of `Method`: `latency_s`, `process` and `reset`."""

    def __init__(self, settings: Settings) -> None:
        fields = {name: getattr(settings, name) for name in _SAME_IN_C}
        fields |= {"fmin_hz": settings.fmin, "fmax_hz": settings.fmax}
        fields["polyphony"] = settings.polyphony or 0  # 0 estimates the number of pitches
        self.detector = Detector(
            settings.method, settings.sample_rate, settings.paper, settings.hum_filter, **fields
        )
        self.latency_s = self.detector.latency_s

    def process(self, samples: Floats) -> list[Pitches]:
        frames = []
        for piece in split_block(samples, self.detector.max_input):
            counts, values = self.detector.run(piece)
            if counts:
                frames += split_by_frame(counts, untagged_pitches(values))
        return frames

    def reset(self) -> None:
        self.detector.reset()
