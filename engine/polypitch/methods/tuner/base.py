"""What the tuner for one note and the tuner for a strum share."""

from polypitch_native.binding import Floats

from ..base import Method, Pitches
from ..settings import Settings


class TunerMethod(Method):
    """Drops pitches below `gate_db`. Every other method leaves that to the post-filter."""

    _settings: Settings

    def process(self, samples: Floats) -> list[Pitches]:
        gate_db, frames = self._settings.gate_db, super().process(samples)
        return [tuple(p for p in pitches if p.level_db >= gate_db) for pitches in frames]
