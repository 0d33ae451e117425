"""Measures an input's levels and spectrum, and warns of faults such as clipping, hum and feedback.

`Monitor` combines `levels`, `hum`, `feedback` and `sound_level`, and logs their `faults`.
`headphones` plays the input back.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from polypitch_native.binding import Floats
from polypitch_native.framer import PASSBAND, Framer

from ..dsp.spectrum import Spectrum, hann
from ..live.updates import Update
from .faults import FaultLog
from .feedback import MIN_FEEDBACK_DB, FeedbackCheck
from .hum import HumCheck
from .levels import CLIPPING, Levels, Meter, decibels
from .sound_level import SoundLevel, SoundLevelReading

# The input is resampled to RATE, and a spectrum of FFT_SIZE samples is computed every HOP_S.
RATE, FFT_SIZE, HOP_S = 48_000, 8192, 0.025
BIN_HZ, TOP_HZ = RATE / FFT_SIZE, PASSBAND * RATE
# Input below this level cannot be feedback. Unless the spectrum is on display, the monitor then
# saves CPU time by computing only the few spectra that the noise floor needs.
QUIET_DB = MIN_FEEDBACK_DB - 3
# Quiet input is processed in batches of this many hops, and polled for at this interval. The
# noise floor of any input is also estimated once in this many hops.
QUIET_STRIDE, QUIET_POLL_S = 8, 0.2
QUIET_SPECTRUM_STRIDE = 3 * QUIET_STRIDE  # hops between the spectra of quiet input
# The noise floor is estimated in bands of this width. Its minimum over this time is reported.
FLOOR_BAND_BINS, FLOOR_MEMORY_S = 96, 10.0
MAX_AMPLITUDE = 1e3  # larger samples are clipped, and those that are not finite are set to zero


@dataclass(frozen=True)
class Report:
    """The monitor's latest results, with one meter for each input channel."""

    meters: tuple[Meter, ...] = ()
    noise_floor_db: float | None = None
    warnings: tuple[str, ...] = ()


class Monitor:
    """Analyses the input for meters, spectra and warnings.

    One thread calls `feed`. Other threads may read `report`, `log` and `sound`, pop from `spectra`,
    set the other public attributes and call the other methods.
    """

    def __init__(self, channel: int | None = None, max_spectra: int = 0) -> None:
        self.channel = channel  # the channel to analyse, counted from 1, or None for all
        self.report, self.log = Report(), FaultLog()
        # Whether a clip light stays lit until `clear_clips`. Set it only if the user can call that.
        self.latches_clips = False
        self.is_displayed = False  # whether the spectrum is on display, so that every hop needs one
        self.measures_sound = False  # whether to run the sound level meter
        # This is called with the frequency in Hz when a feedback warning begins.
        self.on_feedback: Callable[[float], None] = lambda hz: None
        # There is one spectrum for each HOP_S, in dB, with bins BIN_HZ apart.
        self.spectra: deque[Floats] = deque(maxlen=max_spectra)
        self._is_quiet = False
        self._format: tuple[int, int, slice] | None = None  # the arguments of `_reset`
        self._pending: list[Floats] = []
        self._sound: SoundLevel | None = None
        # A source is identified by its serial number and its start time in seconds.
        self._source = self._measured_source = (0, 0.0)
        self._clear_clips_requested = self._reset_leq_requested = False

    @property
    def sound(self) -> SoundLevelReading | None:
        """The sound level of the chosen channel, or else the first, for the current source only."""
        sound = self._sound if self._measured_source == self._source else None
        return sound.reading if sound else None

    def change_source(self, start_s: float) -> None:
        """Restart the measurements when the samples of a new source arrive, from `start_s` on."""
        self._source = self._source[0] + 1, start_s

    def reset_leq(self) -> None:
        self._reset_leq_requested = True

    def clear_clips(self) -> None:
        """Put out the clip lights and the warning of clipping, even if no more input comes."""
        self._clear_clips_requested, report = True, self.report
        meters = tuple(replace(each, clipped=False, is_clipping=False) for each in report.meters)
        warnings = tuple(text for text in report.warnings if not text.startswith(CLIPPING))
        self.report = replace(report, meters=meters, warnings=warnings)

    def poll_interval_s(self) -> float:
        """Return how long the feeding thread may sleep before it polls for input again."""
        return QUIET_POLL_S if self._is_quiet else 0

    def feed(self, update: Update) -> None:
        """Buffer the update's samples, and analyse the complete hops once there are enough."""
        stream_format = update.sample_rate, update.samples.shape[1], update.columns(self.channel)
        source = self._source
        # source[1] is the time at which the new source starts.
        has_arrived = update.time_s >= source[1] and len(update.samples) > 0
        if source != self._measured_source and has_arrived:
            self._reset(*stream_format)
            self._measured_source = source
            self.log.clear()
        elif stream_format != self._format:
            self._reset(*stream_format)
        self._pending.append(update.samples)
        hop = round(HOP_S * update.sample_rate)
        if sum(map(len, self._pending)) < hop * (QUIET_STRIDE if self._is_quiet else 1):
            return
        samples = np.concatenate(self._pending)
        # Checking is cheaper than repairing, which is rarely needed. NaN also fails this check.
        if not np.abs(samples).max() < MAX_AMPLITUDE:
            samples = np.nan_to_num(samples, posinf=0, neginf=0).clip(-MAX_AMPLITUDE, MAX_AMPLITUDE)
        whole = len(samples) // hop * hop
        self._pending = [samples[whole:]]
        end_s = update.time_s + len(update.samples) / update.sample_rate
        self._analyze(samples[:whole], hop, end_s)

    def _analyze(self, samples: Floats, hop: int, end_s: float) -> None:
        """Run every check on whole hops of `hop` samples, and update the report and the log."""
        if self._clear_clips_requested:
            self._clear_clips_requested = False
            self._levels.clear_clips()
        is_busy = self.is_displayed or self._feedback.warning
        loudest_db = max(self._levels.loudest_peak_db, float(decibels((np.ptp(samples) / 2) ** 2)))
        self._is_quiet = not is_busy and loudest_db < QUIET_DB
        if self._sound:
            if self._reset_leq_requested:
                self._reset_leq_requested = False
                self._sound.reset_leq()
            mono = samples[:, self._columns.start or 0]
            self._sound.add(mono, self.is_displayed, is_quiet=loudest_db < QUIET_DB)
        hops = samples.reshape(-1, hop, samples.shape[1])
        for piece in [samples] if self._is_quiet else hops:
            self._levels.add(piece, len(piece) // hop)
        warned = self._feedback.warning
        for piece in hops:
            self._analyze_hop(np.ascontiguousarray(piece[:, self._columns]))
        if self._feedback.warning and not warned:
            self.on_feedback(self._feedback.hz)
        faults = [*filter(None, (self._feedback.fault, *self._levels.faults(), self._hum.fault))]
        for fault in faults:
            self.log.add(fault, end_s)
        meters = self._levels.meters(self.latches_clips)
        floor_db = min(self._floors_db, default=None)
        self.report = Report(meters, floor_db, tuple(fault.warning for fault in faults))

    def _reset(self, rate: int, channels: int, columns: slice) -> None:
        """Start all measurements again, for a new source, format or choice of channel."""
        self._format, self._pending = (rate, channels, columns), []
        self._columns, column = columns, columns.start  # `column` is None for all channels
        width = channels if column is None else 1
        self._levels, self._hum = Levels(channels, column, rate), HumCheck(rate, width)
        self._feedback = FeedbackCheck(BIN_HZ, HOP_S)
        self._framer = Framer(rate, width, rate=RATE, hop_s=HOP_S, before=FFT_SIZE, after=0)
        self._spectrum = Spectrum(self._framer, hann(FFT_SIZE), FFT_SIZE, TOP_HZ)
        # The noise floor covers frequencies up to 90% of the input's Nyquist frequency at most.
        self._floor_bands = int(min(TOP_HZ, 0.45 * rate) / BIN_HZ) // FLOOR_BAND_BINS
        self._floors_db: deque[float] = deque(maxlen=round(FLOOR_MEMORY_S / HOP_S / QUIET_STRIDE))
        self._hop_count = 0
        self._spectrum_db = decibels(np.zeros(self._spectrum.bins))  # the latest one
        if self.measures_sound:
            self._sound = SoundLevel(rate, round(HOP_S * rate), (column or 0) + 1)

    def _analyze_hop(self, samples: Floats) -> None:
        """Pass one hop to the hum check, the spectrum, the feedback check and the noise floor."""
        self._hum.add(samples)
        count = self._framer.push(samples)
        self._hop_count += 1
        if self._is_quiet and self._hop_count % QUIET_SPECTRUM_STRIDE:
            self._feedback.skip()
            # Repeat the last spectrum, so that a spectrogram's time axis stays true.
            self.spectra.extend([self._spectrum_db] * count)
            # Repeat the last estimate, so that the history still covers FLOOR_MEMORY_S.
            if self._floors_db and self._hop_count % QUIET_STRIDE == 0:
                self._floors_db.append(self._floors_db[-1])
            return
        self._spectrum.update(count)
        for magnitudes in self._spectrum.magnitudes.array[:count]:
            self._spectrum_db = decibels(magnitudes**2)
            self.spectra.append(self._spectrum_db)
            self._feedback.add(self._spectrum_db)
            if self._hop_count % QUIET_STRIDE == 0 and self._hop_count * HOP_S > FFT_SIZE / RATE:
                self._floors_db.append(self._noise_floor_db(magnitudes))

    def _noise_floor_db(self, magnitudes: Floats) -> float:
        """Estimate the total noise from each band's median, which ignores a note's partials."""
        bands = magnitudes[: self._floor_bands * FLOOR_BAND_BINS].reshape(-1, FLOOR_BAND_BINS)
        medians = np.partition(bands, FLOOR_BAND_BINS // 2)[:, FLOOR_BAND_BINS // 2]
        # The median of a noise bin's power is ln 2 times its mean, and the equivalent noise
        # bandwidth of a Hann window is 1.5 bins.
        return float(decibels(np.sum(medians**2) * FLOOR_BAND_BINS / np.log(2) / 1.5))
