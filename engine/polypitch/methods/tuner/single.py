"""The tuner for one note: find it, hold it while it dies away, and measure it ever more finely."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from polypitch_native.framer import PASSBAND, Framer

from ...dsp.jit import Array, kernel
from ...dsp.mains import MAINS_DRIFT, MAINS_HZ
from ...dsp.peaks import find_peaks
from ...dsp.spectrum import Spectrum, hann
from ...frame import Pitch
from ...settings import Settings
from ..base import Method, Pitches
from .finder import find_note
from .meter import PARTIALS, measure, record

RATE = 16_000
SHORT, LONG = 1024, 3072  # 64 and 192 ms; both end at the newest sample
SHORT_LOWEST_HZ = 62.0  # four periods fill the short window
LONG_BELOW_HZ = 105.0  # lower notes are measured in the long one
GLANCE_S = 0.06  # how often the window that is not in use is looked at
SILENCE = 1e-5
CONFIRM_S, CHANGE_S, LOWER_S, HOLD_S = 0.015, 0.03, 0.12, 0.08
LONGEST_SPAN_S, QUICK_S = 1.0, 0.09
MOVED_CENTS = 2.0  # the peg is turning, so the span shrinks
STRIKE_DB, DYING_DB = 5.0, 4.0
STEADY_DB = 0.7  # hum's level stays within this
QUIET_HUM_DB = -52.0  # a steady 100 or 120 Hz tone above this is taken for a test tone


@kernel
def _look(
    magnitudes: Array, bin_hz: float, padding: float, fmin_hz: float, fmax_hz: float
) -> tuple[Array, tuple[float, float]]:
    peaks = find_peaks(magnitudes, bin_hz, padding, 0.002, 40)
    if not len(peaks) or peaks[:, 1].max() < SILENCE:
        return peaks[:0], (0.0, 0.0)
    return peaks, find_note(peaks, fmin_hz, fmax_hz, 0.2 * padding * bin_hz)


class _Window:
    """One window's newest spectrum, the one before it, and the note that it shows."""

    def __init__(
        self, framer: Framer, length: int, size: int, range_hz: tuple[float, float]
    ) -> None:
        self.spectrum = Spectrum(framer, hann(length), size, PASSBAND * RATE)
        self.seconds, self._padding, self._range_hz = length / RATE, size / length, range_hz
        self.magnitudes, self._now = self.spectrum.magnitudes.array[0], self.spectrum.complex[0]
        self._before = self._now.copy()
        self.reset()

    def reset(self) -> None:
        self._now[:] = 0
        self.position = self._step = -LONG  # in samples: of the spectrum, and since the one before
        self.found = 0.0, 0.0  # Hz and score

    def look(self, frame: int, position: int) -> None:
        if position != self.position:
            self._before[:] = self._now
            self.position, self._step = position, position - self.position
            self.spectrum.update(1, frame)
            self._peaks, self.found = _look(
                self.magnitudes, self.spectrum.bin_hz, self._padding, *self._range_hz
            )

    def record(self, row: Array, f0_hz: float) -> float:
        bin_hz, slack_hz = self.spectrum.bin_hz, 0.2 / self.seconds
        return record(
            row, self._now, self._before, self._peaks, bin_hz, self._step / RATE, f0_hz, slack_hz
        )


@dataclass
class _Note:
    hz: float
    score: float
    window: _Window
    age_s: float = 0.0
    span_s: float = 0.0
    unseen_s: float = 0.0
    peak_db: float = -200.0
    level_db: float = -200.0
    settled_db: float | None = None  # its level once the window was full
    alive: bool = False  # its level has changed since, so it is no hum


def _near(a_hz: float, b_hz: float) -> bool:
    return abs(a_hz - b_hz) < 0.035 * b_hz


class SingleNote(Method):
    def __init__(self, settings: Settings) -> None:
        self._settings, self._hop_s = settings, settings.hop_ms / 1000
        self.framer = Framer(
            settings.sample_rate, settings.channels, rate=RATE, hop_s=self._hop_s,
            before=LONG - SHORT // 2, after=SHORT // 2,
        )  # fmt: skip
        self._short = _Window(
            self.framer, SHORT, 1536, (max(settings.fmin, SHORT_LOWEST_HZ), settings.fmax)
        )
        self._long = _Window(self.framer, LONG, 4096, (settings.fmin, settings.fmax))
        self._trail = np.zeros((math.ceil(LONGEST_SPAN_S / self._hop_s) + 1, PARTIALS, 3))
        self._levels_db: deque[float] = deque(maxlen=max(1, round(0.06 / self._hop_s)))
        self.reset()
        self._short.look(0, 0)  # these two compile the kernels
        self._measure(_Note(440.0, 0.0, self._short), 440.0)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._frame = 0
        self._note: _Note | None = None
        self._rival_hz = self._rival_s = 0.0
        self._short.reset()
        self._long.reset()
        self._levels_db.clear()

    def analyze(self, count: int) -> list[Pitches]:
        return [self._step(frame) for frame in range(count)]

    def _step(self, frame: int) -> Pitches:
        position = int(self._frame * self.framer.hop_s * RATE + 0.5)
        self._frame += 1
        in_use = self._note.window if self._note else self._short
        for window in (self._short, self._long):
            confirming = not self._note and window.found[0]
            if window is in_use or confirming or position - window.position > GLANCE_S * RATE:
                window.look(frame, position)
        hz, score = self._choose(self._short.found, self._long.found)
        note = self._follow(hz, score)
        if note:
            note.window.look(frame, position)
            self._measure(note, hz if _near(hz, note.hz) else note.hz)
            if note.unseen_s > HOLD_S or note.level_db < -150:
                note = self._note = None
        low_hz, high_hz = self._settings.fmin, self._settings.fmax
        if note and not self._is_hum(note) and 0.999 * low_hz < note.hz < 1.001 * high_hz:
            return (Pitch(min(max(note.hz, low_hz), high_hz), note.score, note.level_db),)
        return self._best_guess() if self._settings.polyphony else ()

    def _choose(self, short: tuple[float, float], long: tuple[float, float]) -> tuple[float, float]:
        """The short window is the quicker, but it cannot part a low note's harmonics."""
        low_and_sure = 0 < long[0] < LONG_BELOW_HZ and long[1] > short[1] - 0.15
        return long if low_and_sure or not short[0] else short

    def _follow(self, hz: float, score: float) -> _Note | None:
        """Keep the note, or change to a rival that has lasted."""
        note = self._note
        if note and (_near(hz, note.hz) or self._is_dying_into(note, hz)):
            note.unseen_s, note.score, self._rival_s = 0, score, 0
            return note
        self._rival_s = self._rival_s + self._hop_s if hz and _near(hz, self._rival_hz) else 0
        self._rival_hz, needed_s = hz, CONFIRM_S
        if note:
            lower = hz > 0 and note.hz > 1.5 * hz and _near(note.hz, hz * round(note.hz / hz))
            needed_s = LOWER_S if lower and note.age_s > 0.3 else CHANGE_S
            note.unseen_s += self._hop_s * (not lower or not self._rival_s)
        if hz and self._rival_s >= needed_s:
            self._note = _Note(hz, score, self._long if hz < LONG_BELOW_HZ else self._short)
            self._levels_db.clear()
        return self._note

    def _is_dying_into(self, note: _Note, hz: float) -> bool:
        """A fading string often keeps only its second or third partial, and is still that note."""
        upper = _near(hz, 2 * note.hz) or _near(hz, 3 * note.hz)
        return upper and note.age_s > 0.25 and note.level_db < note.peak_db - DYING_DB

    def _measure(self, note: _Note, seen_hz: float) -> None:
        hop_s, window = self._hop_s, note.window
        power = window.record(self._trail[self._frame % len(self._trail)], seen_hz)
        note.level_db = 10 * math.log10(power + 1e-20)
        if self._levels_db and note.level_db > self._levels_db[0] + STRIKE_DB:
            note.age_s, note.peak_db, note.settled_db = 0, note.level_db, None
        self._levels_db.append(note.level_db)
        note.peak_db = max(note.peak_db, note.level_db)
        note.age_s += hop_s
        # Growing at half speed, the span leaves an attack or a turn of the peg behind.
        note.span_s = min(note.span_s + hop_s / 2, note.age_s / 2, LONGEST_SPAN_S)
        span, quick = math.ceil(note.span_s / hop_s), math.ceil(QUICK_S / hop_s)
        note.hz, drift_cents = measure(
            self._trail, self._frame, span, quick, hop_s, window.seconds, seen_hz
        )
        if not _near(note.hz, seen_hz):
            note.hz, note.span_s = seen_hz, 0
        elif abs(drift_cents) > MOVED_CENTS:
            note.span_s = max(note.span_s * math.exp(-hop_s * abs(drift_cents) / 0.15), QUICK_S / 2)

    def _is_hum(self, note: _Note) -> bool:
        """Hum is at the mains' frequency and never fades; a string that is so mistuned does."""
        if note.hz > 2.1 * max(MAINS_HZ):
            return False
        settled = note.age_s > note.window.seconds
        if settled:
            note.settled_db = note.level_db if note.settled_db is None else note.settled_db
            fading = note.settled_db - note.level_db > STEADY_DB + 0.5 * note.age_s
            note.alive = fading or (note.alive and note.settled_db - note.level_db > 6 * STEADY_DB)
        tolerance = MAINS_DRIFT if settled else 4 * MAINS_DRIFT
        multiples = (1, 2) if note.peak_db < QUIET_HUM_DB else (1,)
        return not note.alive and any(
            abs(note.hz / (multiple * mains_hz) - 1) < tolerance
            for mains_hz in MAINS_HZ
            for multiple in multiples
        )

    def _best_guess(self) -> Pitches:
        """With polyphony 1, any sound has a pitch: its largest bin, with no confidence."""
        spectrum = self._short.spectrum
        low, high = (
            round(hz / spectrum.bin_hz) for hz in (self._settings.fmin, self._settings.fmax)
        )
        magnitudes = self._short.magnitudes
        if magnitudes.max() < SILENCE:
            return ()
        k = low + int(np.argmax(magnitudes[low : high + 1]))
        hz = min(max(k * spectrum.bin_hz, self._settings.fmin), self._settings.fmax)
        return (Pitch(hz, 0.0, 20 * math.log10(magnitudes[k] + 1e-10)),)
