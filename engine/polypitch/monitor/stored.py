"""Stores the monitor's weighting, speed and calibrations. See docs/reference/formats.md."""

from pathlib import Path
from typing import Any

from ..config.stored_file import UnusableFile, read_stored, stored_path, write_stored
from ..errors import PolypitchError
from .sound_level import SPEEDS_S
from .weighting import WEIGHTINGS

VERSION = 1
MAX_FULL_SCALE_DB = 300  # in dB SPL; a higher calibration makes the file unusable


class MonitorFile:
    """The monitor's stored settings. The file is read on creation and written on every change.

    A file that cannot be used is never overwritten, and `message` then says what is wrong with it.
    If a change cannot be saved, it raises PolypitchError but still takes effect in this object.
    """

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
        """Return the dB SPL at which this input gives a full-scale sine, or None if unknown."""
        level_db: float | None = self._stored["calibrations"].get(device, {}).get(str(channel))
        return level_db

    def choose(self, **choices: str) -> None:
        """Set `weighting`, `speed` or both, and save."""
        self._reload()
        self._stored |= choices
        self._save()

    def calibrate(self, device: str, channel: int, full_scale_db: float | None) -> None:
        """Set the calibration of one input, or remove it if the level is None, and save."""
        self._reload()
        channels = self._stored["calibrations"].pop(device, {})
        channels.pop(str(channel), None)
        if full_scale_db is not None:
            channels[str(channel)] = round(full_scale_db, 2)
        if channels:
            self._stored["calibrations"][device] = channels
        self._save()

    def _reload(self) -> None:
        """Read what another window may have saved, unless that would undo an unsaved change."""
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
    """Return the stored values if they are all valid, or raise UnusableFile."""
    if type(stored.get("version")) is not int:
        raise UnusableFile(f'"{path}" has no "version"')
    devices = stored["calibrations"]
    if stored["weighting"] not in WEIGHTINGS:
        wrong = "weighting"
    elif stored["speed"] not in tuple(SPEEDS_S):  # A tuple, because the value may be unhashable.
        wrong = "speed"
    elif not (isinstance(devices, dict) and all(map(_are_levels, devices.values()))):
        wrong = "calibrations"
    else:
        return stored
    raise UnusableFile(f'"{path}" has a wrong value in "{wrong}"')


def _are_levels(channels: Any) -> bool:
    return isinstance(channels, dict) and all(
        type(level) in (int, float) and 0 < level < MAX_FULL_SCALE_DB for level in channels.values()
    )
