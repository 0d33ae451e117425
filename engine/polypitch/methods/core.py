"""`iterative` and `learned`, which run whole in the C core. See detector.c."""

from polypitch_native.binding import Floats
from polypitch_native.detector import Detector
from polypitch_native.framer import pieces

from .base import Pitches, by_frame, untagged_pitches
from .settings import Settings


class CoreMethod:
    def __init__(self, settings: Settings) -> None:
        self.detector = Detector(
            settings.method,
            settings.sample_rate,
            settings.paper,
            settings.hum_filter,
            channels=settings.channels,
            polyphony=settings.polyphony or 0,
            frame_ms=settings.frame_ms,
            hop_ms=settings.hop_ms,
            fmin_hz=settings.fmin,
            fmax_hz=settings.fmax,
            sensitivity=settings.sensitivity,
            gate_db=settings.gate_db,
        )
        self.latency_s = self.detector.latency_s

    def process(self, samples: Floats) -> list[Pitches]:
        frames = []
        for piece in pieces(samples, self.detector.max_input):
            counts, values = self.detector.run(piece)
            if counts:
                frames += by_frame(counts, untagged_pitches(values))
        return frames

    def reset(self) -> None:
        self.detector.reset()
