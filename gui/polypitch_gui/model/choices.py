"""The analysis settings: those from the command line, and those changed in the window since."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

from polypitch.config.options import AnalysisOptions
from polypitch.config.preferences import Preferences
from polypitch.errors import SettingError
from polypitch.methods.settings import NOMINAL_RATE, SHARED_SETTINGS, resolve_settings
from polypitch.methods.table import METHODS
from polypitch.music.chords import CHORD_STYLES
from polypitch.pipeline import AnalysisConfig


@dataclass(frozen=True)
class Choices:
    """The settings from which the configuration of each pipeline is built."""

    method: str
    sensitivity: float
    gate_db: float | None
    min_note_ms: float
    low_latency: bool
    ranges: tuple[str, str] | None  # the pitch ranges of the duet's lower and upper voice
    fixed: dict[str, Any]  # the command line's other settings, which the window cannot change
    chord_style: str = CHORD_STYLES[0]

    @classmethod
    def of(cls, options: AnalysisOptions, preferences: Preferences) -> "Choices":
        """Return the initial choices, or raise SettingError if the options are invalid.

        The method in `preferences` is used only if `options` name none, and if that method accepts
        all of the options.
        """
        if options.method is None and preferences.method in METHODS:
            with contextlib.suppress(SettingError):
                return cls.of(replace(options, method=preferences.method), preferences)
        # Low latency is left out here, or it would become a fixed setting, and the window could
        # not turn it off. `config` adds it while `low_latency` is on.
        settings = replace(options, low_latency=False).settings(preferences.names)
        # The ranges are valid with any method, because the duet plot has a pipeline of its own.
        ranges = settings.pop("ranges", None)
        sensitivity = resolve_settings(NOMINAL_RATE, **settings).sensitivity
        fixed = {k: v for k, v in settings.items() if k not in ("method", "sensitivity", "gate_db")}
        method, gate_db, min_note_ms = settings["method"], options.gate_db, options.min_note_ms or 0
        choices = cls(method, sensitivity, gate_db, min_note_ms, options.low_latency, ranges, fixed)
        # Raise now if the duet plot's settings, which include the ranges, are invalid.
        resolve_settings(NOMINAL_RATE, **choices.config({"method": "duet"}, None).settings)
        return replace(choices, chord_style=options.chord_style or choices.chord_style)

    @property
    def has_sensitivity(self) -> bool:
        """Whether the main pipeline has a sensitivity setting.

        It has none with `--paper`, which runs a method as it was published.
        """
        return "sensitivity" in self.main_config(None).settings

    @property
    def badges(self) -> list[str]:
        """The footer's reminders of the settings that may explain missing or false notes."""
        gate = [] if self.gate_db is None else [f"Gate {self.gate_db:g} dB".replace("-", "−")]
        return [*gate, "Low latency"] if self.low_latency else gate

    def main_config(self, channel: int | None) -> AnalysisConfig:
        """Return the main pipeline's configuration, with the fixed settings its method accepts."""
        settings: dict[str, Any] = {"method": self.method}
        # Try the fixed settings all together first, as some are valid only in combination, such as
        # a long hop with a long frame. Then try them one by one, so that a setting that this
        # method refuses does not take the others with it.
        for extra in (self.fixed, *({name: value} for name, value in self.fixed.items())):
            with contextlib.suppress(SettingError):
                resolve_settings(NOMINAL_RATE, **settings | extra)
                settings |= extra
        config = self.config(settings, channel)
        return replace(config, track_chords=True, chord_style=self.chord_style)

    def config(self, settings: dict[str, Any], channel: int | None) -> AnalysisConfig:
        """Return a configuration of `settings` plus the choices that apply to their method."""
        shared = {name: self.fixed[name] for name in SHARED_SETTINGS if name in self.fixed}
        settings = settings | shared | {"gate_db": self.gate_db}
        if METHODS[settings["method"]].has_postfilter and not settings.get("paper"):
            settings["sensitivity"] = self.sensitivity
        if settings["method"] == "duet" and self.ranges:
            settings["ranges"] = self.ranges
        if self.low_latency:
            settings["low_latency"] = True
        return AnalysisConfig(settings, channel, self.min_note_ms)
