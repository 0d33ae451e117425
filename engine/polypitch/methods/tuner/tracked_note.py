"""The note that the tuner is tracking: its frequency, its level, and how reliable they are.

The frequency is averaged over a span of recent frames. The span grows while the note holds, grows
faster and further while the measurement is uncertain, and shrinks when the pitch moves.

The drift is how far the pitch of the newest frames lies from the span's mean. Flutter is the swing
of the measured pitch that noise and other sounds cause. A note "rings" while narrow bands around
its partials still hold steady tones (see native/tuner/estimates.h), even if the detector has lost it.
"""

import math
from collections import deque
from dataclasses import dataclass

from polypitch_native.binding import lib
from polypitch_native.tuner import History

from ...dsp.mains import LOW_HARMONICS, MAINS_DRIFT, is_on_mains
from .background import Background
from .window import AnalysisWindow

CENTS = 1200 / math.log(2)  # multiplies a small relative change of frequency to give cents
SAME_NOTE_TOLERANCE = 0.035  # frequencies within this fraction of each other are the same note
SILENT_DB = -150.0

MAX_SPAN_S = 2.0
RECENT_S = 0.09  # the pitch of this last part of the span shows whether the note is moving
SHRINK_CENT_S = 0.15  # divided by the drift in cents, this is the time constant of the shrinking
ATTACK_WINDOWS = 1.5  # the attack disturbs the measurement for this many window lengths
FLUTTER_S = 0.6  # the time over which disturbances of the partials are measured

# Above the first uncertainty the span grows faster. Above the second a measurement is poor, and
# after HIDE_POOR_S of poor measurements the note is not shown.
GOOD_CENTS, POOR_CENTS, HIDE_POOR_S = 0.7, 1.5, 0.15
YOUNG_S = 0.4  # for this long after an attack, no measurement counts as poor
MIN_SWELL_DB = -42.0  # a softer note with no attack is the reverberation of a stopped string
MAX_ALIAS_DB = -70.0  # the resampler's alias of a tone above its band is quieter than this

# A new attack raises the power by this factor. While the note rings, the attack must also come
# within this many dB of the note's peak level.
ONSET_POWER_RISE, ONSET_WITHIN_DB = 3.0, 10.0

# A hard pluck starts sharp, and glides down for GLIDE_S. The slope is measured over GLIDE_SLOPE_S.
GLIDE_S, GLIDE_SLOPE_S = 1.5, 0.15
MIN_GLIDE_CENTS = 0.5  # this much of the fall within GLIDE_SLOPE_S is ignored
MAX_LEAD_CENTS = 3.0  # how far the shown pitch may run ahead of the measured one
LEAD_FALL_S, LEAD_RISE_S = 0.2, 0.6  # the time constants of the shown pitch while it runs ahead

BEAT_SEARCH_EVERY_S, MIN_BEAT_SEARCH_S = 0.2, 0.45  # how often, and over at least how much history

UNSETTLED_ERROR = 0.012  # the relative error of a pitch before its sound has filled the window
STEADY_DB = 0.7  # the level of hum stays within this
# A louder tone at twice or three times the mains frequency may be a test tone. It counts as hum
# only if it is rich in partials and has lasted for BUZZ_S.
QUIET_HUM_DB, BUZZ_S = -30.0, 1.5
WHINE_DB, WHINE_S = -50.0, 5.0  # a steady tone as quiet and as long as this comes from a machine


@dataclass(frozen=True)
class Needle:
    """How quickly the reading responds, like the needle of a mechanical tuner."""

    default_span_s: float  # the span grows to this while the measurement is good
    min_span_s: float  # a drift never shrinks the span below this
    moved_cents: float  # a larger drift means that the peg is turning, so the span shrinks


NEEDLES = {
    "quick": Needle(default_span_s=1.0, min_span_s=RECENT_S / 2, moved_cents=2.0),
    "steady": Needle(default_span_s=2.0, min_span_s=0.3, moved_cents=5.0),
}


class TrackedNote:
    """One note, measured in `window` from its lowest `max_partials` partials.

    `history` is the ring buffer in which it records those partials.
    """

    def __init__(
        self,
        hz: float,
        window: AnalysisWindow,
        history: History,
        hop_s: float,
        needle: Needle,
        max_partials: int,
    ) -> None:
        self.window, self.max_partials = window, max_partials
        self._history, self._hop_s, self._needle = history, hop_s, needle
        self.hz = self.shown_hz = hz  # as measured, and as corrected for the glide of a pluck
        self.beat_hz = 0.0  # 0 if the note does not beat
        self.score = 0.0  # the detector's, from 0 to 1
        self.was_played = False  # False if it only emerged from under another sound
        # The time since the attack, since the last detection, and since the last good measurement.
        self.age_s = self.undetected_s = self.poor_s = 0.0
        # The level in this frame, the highest since the attack, and that in the narrow bands.
        self.level_db = self.peak_db = self._ringing_db = -200.0  # the level of zero power
        self._uncertainty_cents = self._vibrato_cents = 0.0
        self._span_s = self._next_beat_search_s = 0.0
        history.begin(hz)
        self._recent_hz: deque[float] = deque(maxlen=round(GLIDE_SLOPE_S / hop_s) + 1)
        self._is_leading = False  # whether `shown_hz` is running ahead of `hz`
        self._is_rich = False  # whether it has three partials or more
        self._is_no_alias = False  # whether it was ever too loud or too rich to be an alias
        # The level and pitch when the note first filled the window, and how the level has changed.
        self._settled_db: float | None = None
        self._settled_hz = hz
        self._has_faded = self._has_varied = False

    def is_near(self, hz: float) -> bool:
        """Return whether `hz` is this note, allowing for 1.5 times the depth of its vibrato."""
        tolerance = SAME_NOTE_TOLERANCE + 1.5 * self._vibrato_cents / CENTS
        return abs(hz - self.hz) < tolerance * self.hz

    @property
    def is_ringing(self) -> bool:
        """Whether narrow bands at its partials show that it still sounds, whatever else does."""
        return self._ringing_db > SILENT_DB and self._uncertainty_cents < POOR_CENTS

    @property
    def is_reliable(self) -> bool:
        """Whether the note is real, and is measured well enough to be shown."""
        has_swelled = self.age_s > YOUNG_S and self.level_db > MIN_SWELL_DB
        is_real = self.was_played or (has_swelled and self._uncertainty_cents < GOOD_CENTS)
        is_measured = self.level_db > SILENT_DB and self.poor_s <= HIDE_POOR_S
        return self._is_no_alias and is_real and is_measured

    @property
    def is_background(self) -> bool:
        """Whether it is a machine's whine or mains hum."""
        is_whine = self.peak_db < WHINE_DB and self.age_s > WHINE_S and not self._has_varied
        return is_whine or self._is_hum()

    def _is_hum(self) -> bool:
        is_settled = self._settled_db is not None
        # This is the highest harmonic of the mains that the note may be taken for. A note is
        # settled once its sound has filled the window.
        max_harmonic = 1
        if self.peak_db < QUIET_HUM_DB or (self.age_s > BUZZ_S and self._is_rich):
            max_harmonic = LOW_HARMONICS if is_settled else 2
        error_hz = 0.0 if is_settled else UNSETTLED_ERROR * self.hz
        return is_on_mains(self.hz, max_harmonic, error_hz) and not self._is_fading_string()

    def _is_fading_string(self) -> bool:
        """Return whether it has faded since its attack without sliding to its present pitch.

        Hum never fades, but a string that is mistuned to the mains frequency does.
        """
        has_slid = abs(self.hz / self._settled_hz - 1) > 2 * MAINS_DRIFT
        return self.was_played and self._has_faded and not has_slid

    def move_to(self, hz: float) -> None:
        """Jump to a new pitch, in a slur or in a vibrato that has not been recognised yet."""
        self._history.transpose(hz / self.hz)
        self._recent_hz.clear()
        self.hz = hz
        self._span_s = self.undetected_s = self.beat_hz = 0

    def update(
        self, frame: int, rounding_s: float, detected_hz: float, background: Background
    ) -> None:
        """Record the window's newest spectrum as frame number `frame`, and measure the note again.

        `rounding_s` is how much later the frame lies for having been rounded to a whole sample.
        `detected_hz` is the detector's pitch for this note, or 0 if the detector missed the note.
        """
        self._record(frame, rounding_s, detected_hz)
        self._grow_span()
        hz, uncertainty_cents, drift_cents, drift_error_cents = self._measure(
            detected_hz, background
        )
        is_young = self.was_played and self.age_s <= YOUNG_S
        # A vibrato raises the limit by a quarter of its depth.
        is_poor = uncertainty_cents > POOR_CENTS + self._vibrato_cents / 4 and not is_young
        self._uncertainty_cents = uncertainty_cents
        self.poor_s = self.poor_s + self._hop_s if is_poor else 0.0
        if detected_hz and not self.is_near(hz) and abs(hz / detected_hz - 1) > SAME_NOTE_TOLERANCE:
            self.move_to(detected_hz)
        elif not is_poor:
            self.hz = hz
        self.shown_hz = self._lead_glide()
        if detected_hz:
            self._shrink_span(abs(drift_cents), drift_error_cents)

    def _record(self, frame: int, rounding_s: float, detected_hz: float) -> None:
        """Add the frame to the history, and update the level, the age and the vibrato depth."""
        window = self.window
        recorded = self._history.record(
            frame, window.pointer, detected_hz or self.hz, bool(detected_hz), rounding_s
        )
        # When the peaks are lost, the level stays within 6 dB of that in the narrow bands.
        self.level_db = max(10 * math.log10(recorded.power + 1e-20), self._ringing_db - 6)
        self._is_rich = recorded.peak_count > 2
        self._is_no_alias |= self.level_db > MAX_ALIAS_DB or self._is_rich
        # `earlier_power` is a recent maximum, so the rise out of a beat's null is not an attack.
        is_loud_enough = self.level_db > self.peak_db - ONSET_WITHIN_DB or not self.is_ringing
        if recorded.power > ONSET_POWER_RISE * recorded.earlier_power and is_loud_enough:
            self.age_s = self._span_s = self.beat_hz = self._next_beat_search_s = 0
            self.peak_db, self._settled_db = self.level_db, None
            self.was_played = True
        self.peak_db = max(self.peak_db, self.level_db)
        self.age_s += self._hop_s
        # The depth is ignored until the note has lasted for one and a half cycles of vibrato.
        has_cycled = self.age_s > 1.5 * lib.pp_vibrato_cycle_s
        self._vibrato_cents = recorded.vibrato_cents if has_cycled else 0.0
        if self.age_s > window.length_s:
            self._update_steadiness()

    def _update_steadiness(self) -> None:
        """Compare the level with the one at which the note first filled the window."""
        if self._settled_db is None:
            self._settled_db, self._settled_hz = self.level_db, self.hz
        fall_db = self._settled_db - self.level_db
        is_fading = fall_db > STEADY_DB + 0.5 * self.age_s  # by at least 0.5 dB a second
        # A note that has faded stays so while it is six times STEADY_DB below its settled level.
        self._has_faded = is_fading or (self._has_faded and fall_db > 6 * STEADY_DB)
        self._has_varied |= abs(fall_db) > 3 * STEADY_DB

    def _grow_span(self) -> None:
        hop_s, needle = self._hop_s, self._needle
        if self._uncertainty_cents > GOOD_CENTS or self._vibrato_cents > needle.moved_cents:
            since_attack_s = self.age_s - ATTACK_WINDOWS * self.window.length_s
            # Grow by three hops in each frame, but leave out the attack or half of the note.
            grown_s = min(self._span_s + hop_s * 3, max(self.age_s / 2, since_attack_s), MAX_SPAN_S)
        else:
            # By growing at half speed, the span leaves an attack or a turn of the peg behind.
            grown_s = min(self._span_s + hop_s / 2, self.age_s / 2, needle.default_span_s)
        # A span that is over its limit loses only one hop in each frame.
        self._span_s = max(grown_s, min(self._span_s, self.age_s) - hop_s)

    def _shrink_span(self, drift_cents: float, drift_error_cents: float) -> None:
        """Shorten the span if the newest frames have drifted significantly from its mean."""
        moved_cents = self._needle.moved_cents + 1.5 * self._vibrato_cents
        # A significant drift exceeds the needle's limit, widened for vibrato, and three times its
        # own error.
        if drift_cents > max(moved_cents, 3 * drift_error_cents):
            shrunk_s = self._span_s * math.exp(-self._hop_s * drift_cents / SHRINK_CENT_S)
            self._span_s = max(shrunk_s, min(self._needle.min_span_s, self._span_s))

    def _measure(
        self, detected_hz: float, background: Background
    ) -> tuple[float, float, float, float]:
        """Return the pitch in Hz, and in cents its uncertainty, its drift and the drift's error."""
        hop_s, window_s = self._hop_s, self.window.length_s
        span, recent_span = max(math.ceil(self._span_s / hop_s), 1), math.ceil(RECENT_S / hop_s)
        flutter_span = int(min(self.age_s - ATTACK_WINDOWS * window_s, FLUTTER_S) / hop_s)
        is_detected = bool(detected_hz) or not self.undetected_s
        found = self._history.measure(
            background.pointer, span=span, recent_span=recent_span, flutter_span=flutter_span,
            max_partials=self.max_partials, f0_hz=detected_hz or self.hz, window_s=window_s,
            is_detected=is_detected,
        )  # fmt: skip
        self._ringing_db = 10 * math.log10(found.ringing_power + 1e-20)
        # The part of the pitch's swing that disturbances explain is not vibrato.
        self._vibrato_cents = max(self._vibrato_cents - 3 * found.flutter_cents, 0)
        self._search_for_beats(background)
        if self.beat_hz:
            return self._measure_over_beats(recent_span)
        return found.hz, found.uncertainty_cents, found.drift_cents, found.drift_error_cents

    def _search_for_beats(self, background: Background) -> None:
        length_s = min(self.age_s - self.window.length_s, MAX_SPAN_S)
        if length_s > MIN_BEAT_SEARCH_S and self.age_s > self._next_beat_search_s:
            self._next_beat_search_s = self.age_s + BEAT_SEARCH_EVERY_S
            span = int(length_s / self._hop_s)
            self.beat_hz = self._history.beat_rate_hz(span, self.max_partials)
            if self.level_db < QUIET_HUM_DB and background.hum_distance_hz(self.hz) < self.beat_hz:
                self.beat_hz = 0  # the note beats with hum, not with a second string

    def _measure_over_beats(self, recent_span: int) -> tuple[float, float, float, float]:
        """Return the same as `_measure`, from spans that are long enough to cover whole beats."""
        # Partial m beats m times as fast. Use those that beat at up to half of the limit.
        slow_partials = int(lib.PP_MAX_BEAT_HZ / 2 / self.beat_hz)
        partials = max(1, min(lib.PP_BEAT_PARTIALS, self.max_partials, slow_partials))
        # If the note is old enough, the span covers two beats and the recent span one and a half.
        length_s = min(max(self._span_s, 2 / self.beat_hz), self.age_s - self.window.length_s)
        span = int(min(length_s, MAX_SPAN_S) / self._hop_s)
        recent_span = min(max(recent_span, round(1.5 / self.beat_hz / self._hop_s)), span)
        hz = self._history.centre_of_beats_hz(span, partials)
        recent_hz = self._history.centre_of_beats_hz(recent_span, partials)
        # The drift's error is taken as a tenth of the interval between the two beating tones.
        return hz, GOOD_CENTS, CENTS * (recent_hz / hz - 1), CENTS * self.beat_hz / hz / 10

    def _lead_glide(self) -> float:
        """Return the pitch to show. The mean lags a pluck's glide, so the glide is extrapolated."""
        recent_hz, hz = self._recent_hz, self.hz
        # No glide is measured before the window is full, or with beats or over 2 cents of vibrato.
        if self.age_s <= self.window.length_s or self.beat_hz or self._vibrato_cents > 2:
            recent_hz.clear()
        recent_hz.append(hz)
        fall_cents = CENTS * (recent_hz[0] / hz - 1) - MIN_GLIDE_CENTS
        # Half of this is the lag of the mean. The other half allows for the glide still to come.
        lead_s = self._span_s + self.window.length_s
        lead_cents = max(fall_cents, 0) * lead_s / GLIDE_SLOPE_S if self.age_s < GLIDE_S else 0
        if not (lead_cents or self._is_leading) or len(recent_hz) < 2:
            return hz
        target_hz = hz * (1 - lead_cents / CENTS)
        time_s = LEAD_FALL_S if target_hz < self.shown_hz else LEAD_RISE_S
        shown_hz = self.shown_hz + (target_hz - self.shown_hz) * min(self._hop_s / time_s, 1)
        # The lead ends once the shown pitch is within 0.02 cents of the measured one.
        self._is_leading = shown_hz < hz * (1 - 0.02 / CENTS)
        return min(max(shown_hz, hz * (1 - MAX_LEAD_CENTS / CENTS)), hz)
