"""The window's command line, read."""

import math
from dataclasses import dataclass
from pathlib import Path

from polypitch.config.options import Aiming, Finding, Input, MidiStyle, Naming, Sending, Serving

SCREENSHOT_AFTER_S = 5.0


@dataclass(frozen=True)
class Request:
    file: Path | None
    view: str | None
    screenshot: Path | None
    size: tuple[int, int]
    source: Input
    finding: Finding
    aiming: Aiming
    naming: Naming
    sending: Sending
    serving: Serving
    style: MidiStyle

    @property
    def limit_s(self) -> float:
        """It closes after this much audio."""
        return self.source.seconds or (SCREENSHOT_AFTER_S if self.screenshot else math.inf)

    @property
    def is_unattended(self) -> bool:
        return self.limit_s < math.inf
