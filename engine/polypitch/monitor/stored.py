"""The monitor's own file: weighting, speed and calibrations. docs/monitor.md describes it."""

from pathlib import Path
from typing import Any

from ..config.stored_file import UnusableFile, read_stored, stored_path, write_stored
from ..errors import PolypitchError
from .sound_level import SPEEDS_S
from .weighting import WEIGHTINGS

VERSION = 1
MAX_FULL_SCALE_DB = 300


class MonitorFile:
    """Reads at once. A file that cannot be used is never written, and `message` says why."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or stored_path("monitor.json")
        self.message: str | None = None
        self._is_unsaved = False
        self._stored: dict[str, Any] = {"weighting": "A", "speed": "fast", "calibrations": {}}
        try:
            if (found := read_stored(self.path, VERSION)) is not None:
                self._stored = _checked(self.path, self._stored | found)
        except UnusableFile as error:
            self.message = f"{error}. Mend or remove it; until then the monitor saves nothing."

    @property
    def weighting(self) -> str:
        return str(self._stored["weighting"])

    @property
    def speed(self) -> str:
        return str(self._stored["speed"])

    def full_scale_db(self, device: str, channel: int) -> float | None:
        """The sound pressure level that gives a full-scale sine, if it is known."""
        level_db: float | None = self._stored["calibrations"].get(device, {}).get(str(channel))
        return level_db

    def choose(self, **choices: str) -> None:
        """This and `calibrate` take effect even when they raise, as the file cannot be saved."""
        self._catch_up()
        self._stored |= choices
        self._save()

    def calibrate(self, device: str, channel: int, full_scale_db: float | None) -> None:
        self._catch_up()
        channels = self._stored["calibrations"].pop(device, {})
        channels.pop(str(channel), None)
        if full_scale_db is not None:
            channels[str(channel)] = round(full_scale_db, 2)
        if channels:
            self._stored["calibrations"][device] = channels
        self._save()

    def _catch_up(self) -> None:
        """Another window may have saved meanwhile."""
        current = MonitorFile(self.path)
        self.message = current.message
        if not current.message and self.path.exists() and not self._is_unsaved:
            self._stored = current._stored

    def _save(self) -> None:
        self._is_unsaved = True
        if self.message:
            raise PolypitchError(self.message)
        write_stored(self.path, VERSION, self._stored)
        self._is_unsaved = False


def _checked(path: Path, stored: dict[str, Any]) -> dict[str, Any]:
    if type(stored.get("version")) is not int:
        raise UnusableFile(f'"{path}" has no "version"')
    devices = stored["calibrations"]
    for name, is_good in {
        "weighting": stored["weighting"] in WEIGHTINGS,
        "speed": stored["speed"] in tuple(SPEEDS_S),
        "calibrations": isinstance(devices, dict) and all(map(_are_levels, devices.values())),
    }.items():
        if not is_good:
            raise UnusableFile(f'"{path}" has a wrong value in "{name}"')
    return stored


def _are_levels(channels: Any) -> bool:
    return isinstance(channels, dict) and all(
        type(level) in (int, float) and 0 < level < MAX_FULL_SCALE_DB for level in channels.values()
    )
