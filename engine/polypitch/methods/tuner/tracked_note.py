"""The note that the tuner is on: its reading, over a span that suits how it behaves."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ...dsp.jit import Array
from ...dsp.mains import MAINS_DRIFT, MAINS_HZ
from .beats import FASTEST_HZ, JUDGED, beat_rate_hz
from .detector import mains_distance_hz
from .history import CENTS, PARTIALS, SWING_S, record
from .measurement import centre_of_beats, measure
from .window import RATE, AnalysisWindow

LONGEST_SPAN_S, QUICK_S = 2.0, 0.09
NEAR = 0.035  # of a frequency, for another to be the same note
STRIKE, SOFTER_DB = (
    3.0,
    10.0,
)  # a stroke's rise in power, and how much softer than the last it may be
SINKING_S, COURSE_S = 1.5, 0.15  # how long a pluck sinks, and over how long that is measured
MIN_SINK_CENTS, MAX_SINK_CENTS = 0.5, 3.0
DOWN_S, UP_S = 0.2, 0.6
FLUTTER_S = 0.6
SURE_CENTS, POOR_CENTS = 0.7, 1.5  # uncertainties at which the span grows, and nothing is shown
YOUNG_S, POOR_S = 0.4, 0.15
BEATS_EVERY_S, MIN_BEATS_S = 0.2, 0.45
STEADY_DB = 0.7  # hum's level stays within this
QUIET_HUM_DB, BUZZ_S = -30.0, 1.5  # a louder one at 100 or 120 Hz must last, as a test tone may not
WHINE_DB, WHINE_S = -50.0, 5.0  # so quiet and steady for so long, it is a machine
SWELLED_DB = -42.0  # a softer note that had no attack is what the room makes of a dead string
ALIAS_DB = -70.0  # what the resampler leaves of a tone above its band is quieter


@dataclass(frozen=True)
class Needle:
    usual_span_s: float
    shortest_span_s: float
    moved_cents: float  # the peg is turning, so the span shrinks


NEEDLES = {"quick": Needle(1.0, QUICK_S / 2, 2.0), "steady": Needle(2.0, 0.3, 5.0)}


class TrackedNote:
    """`most` is how many partials count."""

    def __init__(
        self,
        hz: float,
        window: AnalysisWindow,
        trail: Array,
        hop_s: float,
        needle: Needle,
        most: int,
    ) -> None:
        self.hz, self.window, self.most = hz, window, most
        self._trail, self._hop_s, self._needle = trail, hop_s, needle
        self.score = self.age_s = self.unseen_s = self.beat_hz = 0.0
        self.level_db = self.peak_db = self.ringing_db = -200.0
        self.doubt_cents = self.poor_s = 0.0
        self.is_real = False  # it was once too loud or too rich for an alias
        self._span_s = self._swing_cents = self._beats_due_s = 0.0
        self._partials_hz = hz * np.arange(1.0, PARTIALS + 1)
        self._course = np.full((len(trail), 2), (hz, 0.0))  # each frame's own pitch and power
        self._is_rich = False
        self._past_hz: deque[float] = deque(maxlen=round(COURSE_S / hop_s) + 1)  # its readings
        self.shown_hz, self._is_ahead = hz, False
        self._settled_db: float | None = None  # its level once the window was full
        self._has_faded = self._has_varied = False
        self.was_played = False  # else it has only come out from under another sound
        self._settled_hz = hz

    def is_near(self, hz: float) -> bool:
        return abs(hz - self.hz) < (NEAR + 1.5 * self._swing_cents / CENTS) * self.hz

    @property
    def rings(self) -> bool:
        """Whether it is known to sound still, whatever else does."""
        return self.ringing_db > -150 and self.doubt_cents < POOR_CENTS

    @property
    def is_sure(self) -> bool:
        has_swelled = self.age_s > YOUNG_S and self.level_db > SWELLED_DB
        is_proven = self.was_played or (has_swelled and self.doubt_cents < SURE_CENTS)
        return self.is_real and is_proven and self.level_db > -150 and self.poor_s <= POOR_S

    @property
    def is_the_rooms(self) -> bool:
        """Hum is at the mains' frequency and never fades; a string that is so mistuned does."""
        if self.peak_db < WHINE_DB and self.age_s > WHINE_S and not self._has_varied:
            return True
        if self.hz > 3.1 * max(MAINS_HZ) or self._is_a_string():
            return False
        is_buzz = self.age_s > BUZZ_S and self._is_rich
        multiples = (1, 2, 3) if self.peak_db < QUIET_HUM_DB or is_buzz else (1,)
        tolerance = MAINS_DRIFT * (1 if self._settled_db is not None else 4)
        return any(
            abs(self.hz / (multiple * mains_hz) - 1) < tolerance
            for mains_hz in MAINS_HZ
            for multiple in multiples
            if multiple < 3 or self._settled_db is not None
        )

    def move_to(self, hz: float) -> None:
        """By a slur, or in a vibrato that is not yet known for one."""
        self._partials_hz *= hz / self.hz
        self._past_hz.clear()
        self.hz, self._span_s, self.unseen_s, self.beat_hz = hz, 0, 0, 0

    def _is_young(self) -> bool:
        return self.was_played and self.age_s <= YOUNG_S

    def _is_a_string(self) -> bool:
        """It has faded since its stroke, and has not slid here while doing so."""
        has_slid = abs(self.hz / self._settled_hz - 1) > 2 * MAINS_DRIFT
        return self.was_played and self._has_faded and not has_slid

    def hear(self, frame: int, late_s: float, seen_hz: float, lines: Array) -> None:
        """`seen_hz` is where the finder sees it in this frame; 0 if it does not."""
        hop_s, window, needle = self._hop_s, self.window, self._needle
        self._record(frame, late_s, seen_hz)
        # Growing at half speed, the span leaves an attack or a turn of the peg behind.
        is_unsure = self.doubt_cents > SURE_CENTS or self._swing_cents > needle.moved_cents
        longest_s = max(self.age_s / 2, is_unsure * (self.age_s - 1.5 * window.seconds))
        longest_s = min(longest_s, LONGEST_SPAN_S if is_unsure else needle.usual_span_s)
        grown_s = self._span_s + hop_s * (3 if is_unsure else 0.5)
        self._span_s = max(min(grown_s, longest_s), min(self._span_s - hop_s, self.age_s - hop_s))
        span, quick = max(math.ceil(self._span_s / hop_s), 1), math.ceil(QUICK_S / hop_s)
        settled = int(min(self.age_s - 1.5 * window.seconds, FLUTTER_S) / hop_s)
        is_seen = bool(seen_hz) or not self.unseen_s
        hz, doubt, drift_cents, drift_doubt, flutter_cents, ringing = measure(
            self._trail, frame, span, quick, settled, hop_s, window.seconds, seen_hz or self.hz,
            is_seen, self._partials_hz, lines, self.most,
        )  # fmt: skip
        self.ringing_db = 10 * math.log10(ringing + 1e-20)
        self._swing_cents = max(self._swing_cents - 3 * flutter_cents, 0)  # the rest is no vibrato
        self._look_for_beats(frame)
        if self.beat_hz:
            hz, doubt, drift_cents, drift_doubt = self._between_beats(frame, quick)
        is_poor = doubt > POOR_CENTS + self._swing_cents / 4 and not self._is_young()
        self.doubt_cents, self.poor_s = doubt, (self.poor_s + hop_s) * is_poor
        if seen_hz and not self.is_near(hz) and abs(hz / seen_hz - 1) > NEAR:
            self.move_to(seen_hz)
        elif not is_poor:
            self.hz = hz
        self.shown_hz = self._settle()
        tolerance_cents = max(needle.moved_cents + 1.5 * self._swing_cents, 3 * drift_doubt)
        if seen_hz and abs(drift_cents) > tolerance_cents:
            shrunk_s = self._span_s * math.exp(-hop_s * abs(drift_cents) / 0.15)
            self._span_s = max(shrunk_s, min(needle.shortest_span_s, self._span_s))

    def _settle(self) -> float:
        """A hard pluck starts sharp and sinks. The span lags that, so its course is carried on."""
        past_hz, hz = self._past_hz, self.hz
        if self.age_s <= self.window.seconds or self.beat_hz or self._swing_cents > 2:
            past_hz.clear()
        past_hz.append(hz)
        sunk_cents = CENTS * (past_hz[0] / hz - 1) - MIN_SINK_CENTS
        lag_s = self._span_s + self.window.seconds  # half for the reading, half for its course
        ahead_cents = max(sunk_cents, 0) * lag_s / COURSE_S * (self.age_s < SINKING_S)
        aim_hz = hz * (1 - ahead_cents / CENTS)
        time_s = DOWN_S if aim_hz < self.shown_hz else UP_S
        shown_hz = self.shown_hz + (aim_hz - self.shown_hz) * min(self._hop_s / time_s, 1)
        if not (ahead_cents or self._is_ahead) or len(past_hz) < 2:
            return hz
        self._is_ahead = shown_hz < hz * (1 - 0.02 / CENTS)
        return min(max(shown_hz, hz * (1 - MAX_SINK_CENTS / CENTS)), hz)

    def _record(self, frame: int, late_s: float, seen_hz: float) -> None:
        window = self.window
        power, partials, highest, swing_cents = record(
            self._trail, self._course, frame, window.now, window.before, window.peaks,
            self._partials_hz, window.bin_hz, window.padding, window.step / RATE, late_s,
            self._hop_s, seen_hz, self.hz,
        )  # fmt: skip
        self.level_db = level_db = max(10 * math.log10(power + 1e-20), self.ringing_db - 6)
        self._is_rich = partials > 2
        self.is_real = self.is_real or level_db > ALIAS_DB or self._is_rich
        # Against the recent highest, so that the way out of a beat's null is no stroke.
        if power > STRIKE * highest and (level_db > self.peak_db - SOFTER_DB or not self.rings):
            self.age_s, self.peak_db, self._settled_db = 0, level_db, None
            self._span_s = self.beat_hz = self._beats_due_s = 0
            self.was_played = True
        self.peak_db = max(self.peak_db, level_db)
        self.age_s += self._hop_s
        self._swing_cents = swing_cents * (self.age_s > 1.5 * SWING_S)
        if self.age_s > window.seconds:
            if self._settled_db is None:
                self._settled_db, self._settled_hz = level_db, self.hz
            fallen_db = self._settled_db - level_db
            fading = fallen_db > STEADY_DB + 0.5 * self.age_s
            self._has_faded = fading or (self._has_faded and fallen_db > 6 * STEADY_DB)
            self._has_varied |= abs(fallen_db) > 3 * STEADY_DB

    def _look_for_beats(self, frame: int) -> None:
        length_s = min(self.age_s - self.window.seconds, LONGEST_SPAN_S)
        if length_s > MIN_BEATS_S and self.age_s > self._beats_due_s:
            self._beats_due_s, count = self.age_s + BEATS_EVERY_S, int(length_s / self._hop_s)
            self.beat_hz = beat_rate_hz(self._trail, frame, count, self._hop_s, self.most)
            if self.level_db < QUIET_HUM_DB and mains_distance_hz(self.hz) < self.beat_hz:
                self.beat_hz = 0  # it beats with hum

    def _between_beats(self, frame: int, quick: int) -> tuple[float, float, float, float]:
        """As `measure`, over whole beats."""
        most = max(1, min(JUDGED, self.most, int(FASTEST_HZ / 2 / self.beat_hz)))
        length_s = min(max(self._span_s, 2 / self.beat_hz), self.age_s - self.window.seconds)
        span = int(min(length_s, LONGEST_SPAN_S) / self._hop_s)
        lately = min(max(quick, round(1.5 / self.beat_hz / self._hop_s)), span)
        hz, recent_hz = (
            centre_of_beats(self._trail, frame, count, most) for count in (span, lately)
        )
        return hz, SURE_CENTS, CENTS * (recent_hz / hz - 1), CENTS * self.beat_hz / hz / 10
