"""The monitor's settings: weighting, speed, calibration, peak hold and the headphones."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from polypitch.errors import SettingError
from polypitch.monitor.faults import Fault, time_of_day
from polypitch.monitor.headphones import VOLUME_RANGE_DB
from polypitch.monitor.run import MonitoredRun
from polypitch.monitor.sound_level import RECENT_S, SPEEDS_S
from polypitch.monitor.stored import MonitorFile
from polypitch.monitor.weighting import WEIGHTINGS
from polypitch.parsing.numbers import check_number

from .source_selector import SourceSelector
from .state import Phase, clock_time

TRUE_LEVEL_RANGE_DB = (20, 160)  # the levels, in dB SPL, that a calibration accepts
# The sound that is used for a calibration must reach this many dBFS, and vary by at most this much.
MIN_LEVEL_DB, MAX_VARIATION_DB = -90.0, 2.0
INPUT_STOPPED = "The input has stopped"
T = TypeVar("T")


def next_in_cycle(current: T, choices: Iterable[T]) -> T:
    """Return the choice after `current`. After the last one, return the first."""
    ordered = list(choices)
    return ordered[(ordered.index(current) + 1) % len(ordered)]


class Metering:
    """Carries out the monitor view's commands. `file` stores the settings that persist."""

    def __init__(self, run: MonitoredRun, selector: SourceSelector) -> None:
        self._run, self._selector = run, selector
        run.monitor.measures_sound = run.monitor.latches_clips = True
        run.monitor.log.clock = self._log_time
        self.file = MonitorFile()
        self.holds_peaks = False
        self._lost_samples = 0  # the session's count at the last poll

    @property
    def channel(self) -> int:
        """The channel whose sound level is measured, counted from 1."""
        return self._selector.channel or 1

    @property
    def device(self) -> str | None:
        """The name under which the input's calibration is stored, or None for a file or the demo.

        For an alias such as "default", this is the name of the sound server's source behind it.
        """
        source = self._selector.source
        found = (d for d in self._selector.devices if source.is_device and d.name == source.name)
        return next((device.source or device.name for device in found), None)

    @property
    def is_calibrated(self) -> bool:
        return self.full_scale_db(self.channel) is not None

    @property
    def badge(self) -> str | None:
        """The footer's label for the headphones, or None."""
        phones = self._run.headphones
        if not phones.is_on:
            return "Headphones muted" if phones.is_muted else None
        if phones.delay_s is None:
            return "Headphones opening…"
        return f"Headphones {phones.volume_db} dB".replace("-", "−")

    def full_scale_db(self, channel: int) -> float | None:
        """Return the dB SPL of 0 dBFS, or None for an uncalibrated input, a file or the demo."""
        device = self.device
        return None if device is None else self.file.full_scale_db(device, channel)

    def poll(self) -> None:
        if self._run.headphones.is_on and not self._selector.is_running:
            self._run.headphones.stop("The headphones are off, as the input has stopped.")
        # The monitor sees only the samples that arrive, so missing ones are logged here.
        session, log = self._run.session, self._run.monitor.log
        if self._selector.phase is Phase.LOST:
            log.add(Fault(INPUT_STOPPED), session.time_s)
        if (lost_samples := session.stats.lost_samples) > self._lost_samples:
            log.add(Fault("Audio was lost"), session.time_s)
        self._lost_samples = lost_samples

    def clear_log(self) -> None:
        """Empty the log of faults, and put out the clip lights, which its entries explain."""
        self._run.monitor.clear_clips()
        self._run.monitor.log.clear()

    def _log_time(self) -> str:
        """Return the position in a file, or else the time of day. Any thread may call this."""
        player = self._selector.player if self._selector.decoded_file else None
        return clock_time(player.position_s // 1) if player else time_of_day()

    def next_weighting(self) -> None:
        self.file.choose(weighting=next_in_cycle(self.file.weighting, WEIGHTINGS))

    def next_speed(self) -> None:
        self.file.choose(speed=next_in_cycle(self.file.speed, SPEEDS_S))

    def toggle_hold(self) -> None:
        self.holds_peaks = not self.holds_peaks

    def require_input(self, label: str) -> None:
        """Raise SettingError unless a live input is running. `label` completes the message."""
        if not self._selector.source.is_device or not self._selector.is_running:
            raise SettingError(f"Only a live input can be {label}. Choose one first.")

    def full_scale_for(self, true_db: float) -> float:
        """Return the dB SPL of 0 dBFS, given the true level of the latest sound.

        `true_db` is in dB SPL, with the current weighting. Raise SettingError if the sound is
        unsuitable for a calibration.
        """
        self.require_input("calibrated")
        true_db = check_number("The true level", true_db, *TRUE_LEVEL_RANGE_DB, " dB")
        sound = self._run.monitor.sound
        if not (sound and sound.recent_db and sound.channel == self.channel and self.device):
            raise SettingError(f"A calibration needs {RECENT_S:g} s of input first. Try again.")
        levels_db = sound.recent_db[self.file.weighting]
        if sound.recently_clipped:
            raise SettingError("The input clips. Turn the gain down, and try again.")
        if levels_db.max() < MIN_LEVEL_DB:
            raise SettingError(f"Input {self.channel} is silent. Check the channel and the gain.")
        if np.ptp(levels_db) > MAX_VARIATION_DB:
            advice = f"Keep it steady for {RECENT_S:g} s, and try again."
            raise SettingError(f"The level varies too much. {advice}")
        # Average the recent levels as powers, not as decibels.
        return true_db - float(10 * np.log10(np.mean(10 ** (levels_db / 10))))

    def calibrate(self, full_scale_db: float | None) -> None:
        """Store the dB SPL of 0 dBFS for the current input, or remove it with None."""
        if device := self.device:
            self.file.calibrate(device, self.channel, full_scale_db)

    def toggle_headphones(self) -> None:
        if self._run.headphones.is_on:
            self._run.headphones.stop()
            return
        self.require_input("heard on headphones")
        if stream := self._run.session.stream:
            self._run.headphones.start(stream, self._selector.channel)

    def set_volume(self, volume_db: int) -> None:
        self._run.headphones.volume_db = min(max(volume_db, VOLUME_RANGE_DB[0]), VOLUME_RANGE_DB[1])
