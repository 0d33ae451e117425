"""The monitor's controls: weighting, speed, calibration, hold, freeze and the headphones."""

import numpy as np

from polypitch.errors import SettingError
from polypitch.monitor.headphones import VOLUMES_DB
from polypitch.monitor.run import MonitoredRun
from polypitch.monitor.sound_level import RECENT_S, SPEEDS_S
from polypitch.monitor.stored import MonitorFile
from polypitch.monitor.weighting import WEIGHTINGS
from polypitch.parsing.numbers import number

from .source_selector import SourceSelector
from .state import Phase

TRUE_LEVELS_DB = (20, 160)
QUIETEST_DB, STEADY_DB = -90.0, 2.0  # of a sound to calibrate with


class Metering:
    def __init__(self, run: MonitoredRun, selector: SourceSelector) -> None:
        self._run, self._selector = run, selector
        run.monitor.measures_sound = True
        self.file = MonitorFile()
        self.holds_peaks = self.is_frozen = False

    @property
    def channel(self) -> int:
        return self._selector.channel or 1

    @property
    def device(self) -> str | None:
        """The name that a calibration is kept under. "default" stands for the source behind it."""
        source = self._selector.source
        found = (d for d in self._selector.devices if source.is_device and d.name == source.name)
        return next((device.source or device.name for device in found), None)

    @property
    def is_calibrated(self) -> bool:
        return self.full_scale_db(self.channel) is not None

    @property
    def badge(self) -> str | None:
        phones = self._run.headphones
        if not phones.is_on:
            return "Headphones muted" if phones.is_muted else None
        if phones.delay_s is None:
            return "Headphones opening…"
        return f"Headphones {phones.volume_db} dB".replace("-", "−")

    def full_scale_db(self, channel: int) -> float | None:
        """What turns dBFS into dB SPL. A file and the demo have none."""
        device = self.device
        return None if device is None else self.file.full_scale_db(device, channel)

    def poll(self) -> None:
        if self._run.headphones.is_on and self._selector.phase is not Phase.RUNNING:
            self._run.headphones.stop("The headphones are off, as the input has stopped.")

    def next_weighting(self) -> None:
        self.file.choose(weighting=_after(self.file.weighting, WEIGHTINGS))

    def next_speed(self) -> None:
        self.file.choose(speed=_after(self.file.speed, tuple(SPEEDS_S)))

    def toggle_hold(self) -> None:
        self.holds_peaks = not self.holds_peaks

    def toggle_freeze(self) -> None:
        self.is_frozen = not self.is_frozen

    def require_input(self, purpose: str) -> None:
        if not self._selector.source.is_device or self._selector.phase is not Phase.RUNNING:
            raise SettingError(f"Only a live input can be {purpose}. Choose one first.")

    def full_scale_for(self, true_db: float) -> float:
        """From the true level, in the present weighting, of what has just been heard."""
        self.require_input("calibrated")
        true_db = number("The true level", true_db, *TRUE_LEVELS_DB, " dB")
        sound = self._run.monitor.sound
        if not (sound and sound.recent_db and sound.channel == self.channel and self.device):
            raise SettingError(f"It must listen for {RECENT_S:g} s first. Try again.")
        parts_db = sound.recent_db[self.file.weighting]
        if sound.recently_clipped:
            raise SettingError("The input clips. Turn the gain down, and try again.")
        if parts_db.max() < QUIETEST_DB:
            raise SettingError(f"Input {self.channel} is silent. Check the channel and the gain.")
        if np.ptp(parts_db) > STEADY_DB:
            raise SettingError(
                f"The level moves. Keep it steady for {RECENT_S:g} s, and try again."
            )
        return true_db - float(10 * np.log10(np.mean(10 ** (parts_db / 10))))

    def calibrate(self, full_scale_db: float | None) -> None:
        if device := self.device:
            self.file.calibrate(device, self.channel, full_scale_db)

    def uncalibrate(self) -> None:
        self.calibrate(None)

    def toggle_phones(self) -> None:
        if self._run.headphones.is_on:
            self._run.headphones.stop()
            return
        self.require_input("heard on headphones")
        if stream := self._run.session.stream:
            self._run.headphones.start(stream, self._selector.channel)

    def set_volume(self, volume_db: int) -> None:
        self._run.headphones.volume_db = min(max(volume_db, VOLUMES_DB[0]), VOLUMES_DB[1])


def _after(current: str, choices: tuple[str, ...]) -> str:
    return choices[(choices.index(current) + 1) % len(choices)]
