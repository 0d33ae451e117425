"""How pitches are found: what the command line gave, and what has been chosen since."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

from polypitch.config.options import AnalysisOptions, with_low_latency
from polypitch.config.preferences import Preferences
from polypitch.errors import SettingError
from polypitch.methods.settings import NOMINAL_RATE, SHARED_SETTINGS, resolve
from polypitch.methods.table import METHODS
from polypitch.pipeline import AnalysisConfig


@dataclass(frozen=True)
class Choices:
    method: str
    sensitivity: float
    gate_db: float | None
    min_note_ms: float
    low_latency: bool
    ranges: tuple[str, str] | None
    given: dict[str, Any]  # the command's other settings

    @classmethod
    def of(cls, analysis_options: AnalysisOptions, preferences: Preferences) -> "Choices":
        """A remembered method gives way to settings that it cannot take. Wrong ones raise."""
        if analysis_options.method is None and preferences.method in METHODS:
            with contextlib.suppress(SettingError):
                return cls.of(replace(analysis_options, method=preferences.method), preferences)
        settings = replace(analysis_options, low_latency=False).settings(preferences.names)
        ranges = settings.pop("ranges", None)  # also for the duet's own lane
        sensitivity = resolve(NOMINAL_RATE, **settings).sensitivity
        own = "method", "sensitivity", "gate_db"
        chosen = cls(
            settings["method"],
            sensitivity,
            analysis_options.gate_db,
            analysis_options.min_note_ms or 0,
            analysis_options.low_latency,
            ranges,
            {name: value for name, value in settings.items() if name not in own},
        )
        resolve(NOMINAL_RATE, **chosen.config({"method": "duet"}, None).settings)
        return chosen

    @property
    def has_sensitivity(self) -> bool:
        return "sensitivity" in self.main(None).settings

    def main(self, channel: int | None) -> AnalysisConfig:
        """The command's settings go with a method as far as it can honour them."""
        settings: dict[str, Any] = {"method": self.method}
        for more in (self.given, *({name: value} for name, value in self.given.items())):
            with contextlib.suppress(SettingError):
                resolve(NOMINAL_RATE, **settings | more)
                settings |= more
        return replace(self.config(settings, channel), track_chords=True)

    def config(self, settings: dict[str, Any], channel: int | None) -> AnalysisConfig:
        shared = {name: self.given[name] for name in SHARED_SETTINGS if name in self.given}
        settings = settings | shared | {"gate_db": self.gate_db}
        if METHODS[settings["method"]].has_postfilter and not settings.get("paper"):
            settings["sensitivity"] = self.sensitivity
        if settings["method"] == "duet" and self.ranges:
            settings["ranges"] = self.ranges
        settings = with_low_latency(settings) if self.low_latency else settings
        return AnalysisConfig(settings, channel, self.min_note_ms)
