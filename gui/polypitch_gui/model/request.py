"""The window's command line, read."""

import math
from dataclasses import dataclass
from pathlib import Path

from polypitch.config.options import (
    AnalysisOptions,
    LiveOutputOptions,
    MidiOptions,
    SourceOptions,
    TunerOptions,
    TuningOptions,
    WebOptions,
)

SCREENSHOT_AFTER_S = 5.0


@dataclass(frozen=True)
class Request:
    file: Path | None
    view: str | None
    screenshot: Path | None
    size: tuple[int, int]
    source: SourceOptions
    analysis_options: AnalysisOptions
    tuner_options: TunerOptions
    tuning_options: TuningOptions
    output_options: LiveOutputOptions
    web_options: WebOptions
    style: MidiOptions

    @property
    def limit_s(self) -> float:
        """It closes after this much audio."""
        return self.source.seconds or (SCREENSHOT_AFTER_S if self.screenshot else math.inf)

    @property
    def is_unattended(self) -> bool:
        return self.limit_s < math.inf
