"""`iterative` and `learned`, which run whole in the C core. See detector.c."""

from polypitch_native.binding import Floats
from polypitch_native.detector import Detector
from polypitch_native.framer import pieces

from .base import Pitches, by_frame, untagged_pitches
from .settings import Settings


class CoreMethod:
    def __init__(self, settings: Settings) -> None:
        self._detector = Detector(
            settings.method,
            settings.sample_rate,
            channels=settings.channels,
            polyphony=settings.polyphony or 0,
            frame_ms=settings.frame_ms,
            hop_ms=settings.hop_ms,
            fmin_hz=settings.fmin,
            fmax_hz=settings.fmax,
            sensitivity=settings.sensitivity,
        )
        self.latency_s = self._detector.latency_s

    def process(self, samples: Floats) -> list[Pitches]:
        detector = self._detector
        if len(samples) > detector.max_input:
            return [
                frame
                for piece in pieces(samples, detector.max_input)
                for frame in self.process(piece)
            ]
        counts, values = detector.run(samples)
        return by_frame(counts, untagged_pitches(values)) if counts else []

    def reset(self) -> None:
        self._detector.reset()
