"""Watches an input as a sound engineer would: its levels, its spectrum, and what is wrong."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from polypitch_native.binding import Floats
from polypitch_native.framer import PASSBAND, Framer

from ..dsp.spectrum import Spectrum, hann
from ..live.updates import Update
from .feedback import QUIETEST_DB, FeedbackCheck
from .hum import HumCheck
from .levels import Levels, Meter, decibels
from .sound_level import SoundLevel, SoundLevelReading

RATE, LENGTH, HOP_S = 48_000, 8192, 0.025
BIN_HZ, TOP_HZ = RATE / LENGTH, PASSBAND * RATE
# Nothing below this can be feedback, so while nobody watches, a few spectra do for the floor.
QUIET_DB, QUIET_STRIDE, QUIET_REST_S = QUIETEST_DB - 3, 8, 0.2
QUIET_SPECTRUM_STRIDE = 3 * QUIET_STRIDE
FLOOR_BAND, FLOOR_MEMORY_S = 96, 10.0


@dataclass(frozen=True)
class Report:
    meters: tuple[Meter, ...] = ()
    noise_floor_db: float | None = None
    warnings: tuple[str, ...] = ()


class Monitor:
    """One thread calls `feed`. Others may read `report`, take from `spectra`, and set the rest."""

    def __init__(self, channel: int | None = None, kept_spectra: int = 0) -> None:
        self.channel = channel  # the one that is analysed, if not all
        self.report = Report()
        self.is_watched = False  # whether every spectrum is wanted
        self._is_quiet = False
        # In dB and bins of BIN_HZ, one for each HOP_S.
        self.spectra: deque[Floats] = deque(maxlen=kept_spectra)
        self._layout: tuple[int, int, int | None] | None = None
        self._clear_clips = False
        self._waiting: list[Floats] = []
        self.measures_sound = False  # whether `sound` is wanted
        self.on_feedback: Callable[[float], None] = lambda hz: None  # as a warning begins
        self._sound: SoundLevel | None = None
        self._source = self._measured = (0, 0.0)  # its number and its start
        self._reset_leq = False

    @property
    def sound(self) -> SoundLevelReading | None:
        """Of the chosen channel or else the first, and never of an earlier source."""
        sound = self._sound if self._measured == self._source else None
        return sound.reading if sound else None

    def change_source(self, start_s: float) -> None:
        self._source = self._source[0] + 1, start_s

    def reset_leq(self) -> None:
        self._reset_leq = True

    def clear_clips(self) -> None:
        self._clear_clips = True

    def rest_s(self) -> float:
        return QUIET_REST_S if self._is_quiet else 0

    def feed(self, update: Update) -> None:
        layout = update.sample_rate, update.samples.shape[1], self.channel
        source = self._source
        is_new = source != self._measured and update.time_s >= source[1] and len(update.samples)
        if is_new or layout != self._layout:
            self._begin(*layout)
            self._measured = source if is_new else self._measured
        self._waiting.append(update.samples)
        step = round(HOP_S * update.sample_rate)
        if sum(map(len, self._waiting)) < step * (QUIET_STRIDE if self._is_quiet else 1):
            return
        samples = np.concatenate(self._waiting)
        if not np.abs(samples).max() < 1e3:  # seldom, and mending costs more than asking
            samples = np.nan_to_num(samples, posinf=0, neginf=0).clip(-1e3, 1e3)
        whole = len(samples) // step * step
        samples, self._waiting = samples[:whole], [samples[whole:]]
        if self._clear_clips:
            self._clear_clips = False
            self._levels.clear_clips()
        is_busy = self.is_watched or self._feedback.warning
        loudest_db = max(self._levels.loudest_peak_db, float(decibels((np.ptp(samples) / 2) ** 2)))
        self._is_quiet = not is_busy and loudest_db < QUIET_DB
        if self._sound:
            if self._reset_leq:
                self._reset_leq = False
                self._sound.reset_leq()
            heard = samples[:, self._columns.start or 0]
            self._sound.add(heard, self.is_watched, loudest_db < QUIET_DB)
        steps = samples.reshape(-1, step, samples.shape[1])
        for piece in samples[None] if self._is_quiet else steps:
            self._levels.add(piece, len(piece) // step)
        warned = self._feedback.warning
        for piece in steps:
            self._step(np.ascontiguousarray(piece[:, self._columns]))
        if self._feedback.warning and not warned:
            self.on_feedback(self._feedback.hz)
        warnings = (self._feedback.warning, *self._levels.warnings(), self._hum.warning)
        floor_db = min(self._floors_db, default=None)
        self.report = Report(self._levels.meters(), floor_db, tuple(filter(None, warnings)))

    def _begin(self, rate: int, channels: int, channel: int | None) -> None:
        self._layout, self._waiting = (rate, channels, channel), []
        heard = channel - 1 if channel and channel <= channels else None
        self._columns = slice(None) if heard is None else slice(heard, heard + 1)
        width = channels if heard is None else 1
        self._levels, self._hum = Levels(channels, heard, rate), HumCheck(rate, width)
        self._feedback = FeedbackCheck(BIN_HZ, HOP_S)
        self._framer = Framer(rate, width, rate=RATE, hop_s=HOP_S, before=LENGTH, after=0)
        self._spectrum = Spectrum(self._framer, hann(LENGTH), LENGTH, TOP_HZ)
        self._bands = int(min(TOP_HZ, 0.45 * rate) / BIN_HZ) // FLOOR_BAND
        self._floors_db: deque[float] = deque(maxlen=round(FLOOR_MEMORY_S / HOP_S / QUIET_STRIDE))
        self._steps = 0
        if self.measures_sound:
            self._sound = SoundLevel(rate, round(HOP_S * rate), (heard or 0) + 1)

    def _step(self, heard: Floats) -> None:
        self._hum.add(heard)
        count = self._framer.push(heard)
        self._steps += 1
        if self._is_quiet and self._steps % QUIET_SPECTRUM_STRIDE:
            self._feedback.skip()
            if self._floors_db and self._steps % QUIET_STRIDE == 0:  # so that its memory keeps time
                self._floors_db.append(self._floors_db[-1])
            return
        self._spectrum.update(count)
        for magnitudes in self._spectrum.magnitudes.array[:count]:
            self.spectra.append(spectrum_db := decibels(magnitudes**2))
            self._feedback.add(spectrum_db)
            if self._steps % QUIET_STRIDE == 0 and self._steps * HOP_S > LENGTH / RATE:
                self._floors_db.append(self._noise_db(magnitudes))

    def _noise_db(self, magnitudes: Floats) -> float:
        """From each band's median, which lies between the partials of whatever is played."""
        bands = magnitudes[: self._bands * FLOOR_BAND].reshape(-1, FLOOR_BAND)
        medians = np.partition(bands, FLOOR_BAND // 2)[:, FLOOR_BAND // 2]
        # Noise power has its median at ln 2 of its mean, and a Hann window is 1.5 bins wide.
        return float(decibels(np.sum(medians**2) * FLOOR_BAND / np.log(2) / 1.5))
