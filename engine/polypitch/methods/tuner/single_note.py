"""The tuner for one note. It decides which note to track, and whether to report it.

In each frame, a short and a long window each detect a pitch (`window.py`). A pitch that differs
from the tracked note is a candidate, and replaces that note once it has lasted long enough. The
tracked note is measured precisely (`tracked_note.py`), and is reported only while the measurement
is reliable. While no note is tracked, steady background tones are learnt (`background.py`). A
sound that goes on under a new note is hidden in the same way (`older_sound.py`).

A slur is a small change of pitch within one played note. The setting `note` locks the tuner to
pitches near that note. With the setting `hum_filter` off, hum and other steady tones are treated
like any note.

A note's `was_played` is true if it had an attack, or followed a played note at a comparable level
(legato). It is false for a tone that only emerged as another sound faded.
"""

import math
from collections import deque

import numpy as np

from polypitch_native.binding import lib
from polypitch_native.framer import Framer
from polypitch_native.tuner import AMPLITUDE, FLOOR, HZ, History

from ...dsp.mains import is_on_mains
from ...frame import BeatingPitch, Pitch
from ...music.names import parse_hz
from ...parsing.numbers import check_number
from ...parsing.quantities import parse_choice
from ..base import Pitches
from ..settings import Settings
from ..table import NEEDLES as NEEDLE_NAMES
from .background import Background
from .base import TunerMethod
from .older_sound import OlderSound
from .tracked_note import MAX_SPAN_S, NEEDLES, SAME_NOTE_TOLERANCE, UNSETTLED_ERROR, TrackedNote
from .window import NO_DETECTION, RATE, SILENCE, AnalysisWindow, Detection

PARTIALS: int = lib.PP_NOTE_PARTIALS
ONSET_LOOKBACK_S: float = lib.pp_onset_lookback_s  # how far back an attack's level is compared

# The windows last 64 and 192 ms, and both end at the newest sample. They hold four and three
# periods of their lowest pitches.
SHORT_LENGTH, SHORT_FFT_SIZE, SHORT_MIN_HZ = 1024, 1536, 62.0
LONG_LENGTH, LONG_FFT_SIZE, LONG_MIN_HZ = 3072, 4096, 17.0
# Notes below these frequencies are measured in the long window, without and with a locked note.
LONG_BELOW_HZ, LOCKED_LONG_BELOW_HZ = 105.0, 260.0
LONG_SCORE_MARGIN = 0.15  # the long window's low note wins even if it scores this much less
IDLE_UPDATE_S = 0.06  # how often the window that is not in use is updated

# How long a candidate must last before it is accepted:
CONFIRM_FIRST_S = 0.015  # if no note is tracked
CONFIRM_CHANGE_S = 0.03  # to replace the tracked note
CONFIRM_DOUBTFUL_S = 0.12  # if it is the note's subharmonic, or a slur while the note still rings
CONFIRM_FAINT_S = 0.5  # if it is faint and the note still rings; a spoken syllable is shorter
# A note over an older sound has this long to replace that sound's note, and must be this old before
# it counts as an older sound itself.
HANDOVER_S = 0.5
ESTABLISHED_S = 0.3  # a note that is younger than this gives way to a subharmonic without delay

# These two are fractions of the amplitude of the last attack.
FAINT_RATIO = 0.4
MIN_LEGATO_RATIO = 0.15  # a softer sound with no attack of its own may be background noise
ATTACK_RISE = 2.0  # an attack raises the amplitude by this factor over its recent minimum
MAX_SLUR = 0.1  # within this relative change of frequency, the same note is taken to have moved

# A note is dropped once it has gone undetected for HOLD_S, or for LOUD_HOLD_S if its level is
# within LOUD_WITHIN_DB of its peak. It is also dropped after MAX_POOR_S of poor measurements.
HOLD_S, LOUD_HOLD_S, LOUD_WITHIN_DB = 0.05, 0.14, 8.0
MAX_POOR_S = 0.5
# A note is decaying once it is this old, and this far below its peak level.
DECAYING_AFTER_S, DECAYING_DB = 0.25, 4.0

# How far from a locked note a pitch may lie, as a ratio either way. A new string may be a fifth off.
# A lone peak must lie within a whole tone, which excludes a drum's neighbouring modes.
LOCK_RANGE, LONE_PEAK_RANGE = 2 ** (7.5 / 12), 2 ** (2 / 12)
# A sound that scores above MIN_STRING_SCORE is harmonic. For HARMONIC_HOLD_S after such a sound, no
# lone peak is read, because it would be a partial and not a drum or a bell.
MIN_STRING_SCORE, HARMONIC_HOLD_S = 0.85, 1.0
# A lone peak is reported only after this time, which is enough to detect a low string that has the
# peak as a partial.
LONE_PEAK_WAIT_S = 0.3
# A lone peak near the locked note needs this fraction of the highest peak, and gets this score.
LONE_PEAK_MIN_RATIO, LONE_PEAK_SCORE = 0.03, 0.5


def _is_same_note(hz: float, reference_hz: float) -> bool:
    return abs(hz - reference_hz) < SAME_NOTE_TOLERANCE * reference_hz


def _is_subharmonic(hz: float, note: TrackedNote) -> bool:
    """Return whether the note is the second or a higher harmonic of `hz`."""
    return hz > 0 and note.hz > 1.5 * hz and _is_same_note(note.hz, hz * round(note.hz / hz))


def _is_remaining_partial(hz: float, note: TrackedNote) -> bool:
    """Return whether `hz` is partial 2 or 3 of a decaying note, which is often all that is left."""
    is_partial = _is_same_note(hz, 2 * note.hz) or _is_same_note(hz, 3 * note.hz)
    is_decaying = note.age_s > DECAYING_AFTER_S and note.level_db < note.peak_db - DECAYING_DB
    return is_partial and is_decaying


def _is_slur(hz: float, note: TrackedNote) -> bool:
    return note.was_played and abs(hz / note.hz - 1) < MAX_SLUR


def _has_ended(note: TrackedNote) -> bool:
    hold_s = LOUD_HOLD_S if note.level_db > note.peak_db - LOUD_WITHIN_DB else HOLD_S
    return (note.undetected_s > hold_s and not note.is_ringing) or note.poor_s > MAX_POOR_S


class SingleNote(TunerMethod):
    """Reports at most one pitch in each frame. The setting `note` locks it to that note."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._hop_s = settings, settings.hop_ms / 1000
        extras = settings.extras
        self._needle = NEEDLES[
            parse_choice(extras.get("needle", NEEDLE_NAMES[0]), NEEDLES, "needle")
        ]
        self._lock_hz = 0.0  # 0 if the tuner is not locked to a note
        if "note" in extras:
            limits_hz = 0.85 * settings.fmin, 1.15 * settings.fmax  # 15% beyond the range
            self._lock_hz = check_number("The note", parse_hz(extras["note"]), *limits_hz, " Hz")
        self.framer = Framer(
            settings.sample_rate, settings.channels, rate=RATE, hop_s=self._hop_s,
            before=LONG_LENGTH - SHORT_LENGTH // 2, after=SHORT_LENGTH // 2,
        )  # fmt: skip
        self._short = AnalysisWindow(self.framer, SHORT_LENGTH, SHORT_FFT_SIZE, SHORT_MIN_HZ)
        self._long = AnalysisWindow(self.framer, LONG_LENGTH, LONG_FFT_SIZE, LONG_MIN_HZ)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._frame_count = 0
        self._background = Background(self._settings.hum_filter)
        self._note: TrackedNote | None = None
        self._older = OlderSound(self._hop_s)
        # The note that a newer one is about to replace, and for how much longer that may happen.
        self._older_note: TrackedNote | None = None
        self._handover_s = 0.0
        self._harmonic_s = 0.0  # what remains of HARMONIC_HOLD_S
        self._candidate_hz = self._candidate_age_s = 0.0
        self._attack_amplitude = 0.0  # the highest peak of the last note's attack
        # The highest peak of each recent frame.
        self._recent_amplitudes = deque([0.0], round(ONSET_LOOKBACK_S / self._hop_s))
        self._history = History(math.ceil(MAX_SPAN_S / self._hop_s) + 3, self._hop_s)
        self._short.reset()
        self._long.reset()

    def analyze(self, count: int) -> list[Pitches]:
        return [self._analyze_frame(index) for index in range(count)]

    def _analyze_frame(self, index: int) -> Pitches:
        """Analyse one of the frames that the framer has just completed."""
        exact_position = self._frame_count * self.framer.hop_s * RATE
        position = int(exact_position + 0.5)  # in samples since the start of the stream
        self._frame_count += 1
        self._update_windows(index, position)
        self._follow_older_sound()
        # A detection is (Hz, score, amplitude), with 0 Hz if there is no pitch.
        detection, max_partials = self._best_detection(), PARTIALS
        if self._lock_hz:
            detection, max_partials = self._apply_lock(detection)
        self._track(detection, max_partials)

        if note := self._note:
            note.window.update(index, position, self._background)
            detected_hz = detection[0] if note.is_near(detection[0]) else 0.0
            rounding_s = (position - exact_position) / RATE
            note.update(self._frame_count, rounding_s, detected_hz, self._background)
            if _has_ended(note):
                self._note = None
            elif self._is_background(note):
                self._attack_amplitude = 0.0  # a background tone was not played
            else:
                self._background.interrupt()
                return self._report(note)
        if self._long.position == position:
            self._background.learn(self._long.all_peaks, position / RATE)
        return self._fallback_pitch()

    def _update_windows(self, index: int, position: int) -> None:
        """Update the window in use. Update the other if it is due, or has a pitch to confirm."""
        in_use = self._note.window if self._note else self._window_for(self._lock_hz or math.inf)
        for window in (self._short, self._long):
            is_confirming = not self._note and window.detection[0]  # its Hz, or 0 for no pitch
            is_due = position - window.position > IDLE_UPDATE_S * RATE
            if window is in_use or is_confirming or is_due:
                window.update(index, position, self._background)
        self._recent_amplitudes.append(max(self._short.max_amplitude, self._long.max_amplitude))

    def _follow_older_sound(self) -> None:
        """Hide an older sound from the detector for as long as a note over it is tracked."""
        note, older, hidden = self._note, self._older, self._older.peaks
        # A beating note swells periodically, which must not be taken for a new note.
        may_change = note and note.age_s > HANDOVER_S and self._handover_s <= 0 and not note.beat_hz
        attack_amplitude = self._attack_amplitude if may_change else math.inf
        self._handover_s -= self._hop_s
        if older.update(note.window if note else self._short, attack_amplitude):
            self._older_note, self._handover_s = note, HANDOVER_S
        elif self._handover_s <= 0 and note in (None, self._older_note):
            older.forget()
        if older.peaks is not hidden:
            self._background.hide(older.peaks)

    def _best_detection(self) -> Detection:
        """Prefer the short window, which is quicker, but cannot resolve a low note's harmonics."""
        short_hz, short_score, _ = self._short.detection
        long_hz, long_score, _ = self._long.detection
        is_low_note = 0 < long_hz < LONG_BELOW_HZ and long_score > short_score - LONG_SCORE_MARGIN
        return self._long.detection if is_low_note or not short_hz else self._short.detection

    def _window_for(self, hz: float) -> AnalysisWindow:
        is_low = hz < (LOCKED_LONG_BELOW_HZ if self._lock_hz else LONG_BELOW_HZ)
        return self._long if is_low else self._short

    def _is_near_lock(self, hz: float, max_ratio: float) -> bool:
        return self._lock_hz / max_ratio < hz < self._lock_hz * max_ratio

    def _apply_lock(self, detection: Detection) -> tuple[Detection, int]:
        """Return the detection to use under the lock, and how many partials to measure."""
        hz, score, _ = detection
        if self._is_near_lock(hz, LONE_PEAK_RANGE):
            return detection, PARTIALS
        # If a series explains the sound well, a peak near the locked note is only its partial.
        self._harmonic_s = (
            HARMONIC_HOLD_S if score > MIN_STRING_SCORE else self._harmonic_s - self._hop_s
        )
        if self._harmonic_s <= 0 and (peak := self._lone_peak())[0]:
            return peak, 1
        # A pitch below the lock's range is tracked too, unless it would replace a reported note.
        is_reporting = self._note and not self._is_below_lock(self._note)
        min_hz = self._lock_hz / LOCK_RANGE if is_reporting else 0
        return detection if min_hz < hz < self._lock_hz * LOCK_RANGE else NO_DETECTION, PARTIALS

    def _is_below_lock(self, note: TrackedNote) -> bool:
        """Return whether a note is too far below the locked one to be reported.

        If it were not tracked, a very slack string would be read at its second partial once its
        first had faded, and the tuner would say to tune it down.
        """
        return note.hz < self._lock_hz / LOCK_RANGE

    def _lone_peak(self) -> Detection:
        """Return the highest clear peak near the locked note. Drums and bells have no harmonics."""
        peaks = self._window_for(self._lock_hz).peaks
        min_amplitude = LONE_PEAK_MIN_RATIO * peaks[:, AMPLITUDE].max(initial=0)
        nearby = [
            (peak[HZ], LONE_PEAK_SCORE, peak[AMPLITUDE])
            for peak in peaks.tolist()
            if self._is_near_lock(peak[HZ], LONE_PEAK_RANGE)
            and peak[AMPLITUDE] > max(lib.PP_MIN_NOTE_SNR * peak[FLOOR], min_amplitude)
        ]
        return max(nearby, key=lambda detection: detection[2], default=NO_DETECTION)  # by amplitude

    def _is_background(self, note: TrackedNote) -> bool:
        return self._settings.hum_filter and note.is_background

    def _new_note(self, hz: float, max_partials: int) -> TrackedNote:
        window = self._window_for(hz)
        return TrackedNote(hz, window, self._history, self._hop_s, self._needle, max_partials)

    def _track(self, detection: Detection, max_partials: int) -> None:
        """Count this frame's detection towards the tracked note, or else towards a candidate."""
        note = self._note
        hz, score, amplitude = detection
        if note and (
            note.is_near(hz) or (self._handover_s <= 0 and _is_remaining_partial(hz, note))
        ):
            note.score = score
            note.undetected_s = self._candidate_age_s = 0
            if note.was_played and note.age_s < ONSET_LOOKBACK_S:
                self._attack_amplitude = max(self._attack_amplitude, amplitude)
            return
        has_lasted = hz and _is_same_note(hz, self._candidate_hz)
        self._candidate_age_s = self._candidate_age_s + self._hop_s if has_lasted else 0
        self._candidate_hz = hz
        # A lasting subharmonic includes the note's partials, so the note still counts as detected.
        if note and not (has_lasted and _is_subharmonic(hz, note)):
            note.undetected_s += self._hop_s
        if hz and self._candidate_age_s >= self._confirmation_s(hz, amplitude):
            self._accept(detection, max_partials)

    def _confirmation_s(self, hz: float, amplitude: float) -> float:
        """Return how long a candidate at this frequency and amplitude must last."""
        if not (note := self._note) or self._is_below_lock(note):
            return CONFIRM_FIRST_S
        is_faint = amplitude < FAINT_RATIO * self._attack_amplitude
        if is_faint and note.is_ringing and not self._is_background(note):
            return CONFIRM_FAINT_S
        if not is_faint and _is_slur(hz, note):
            return CONFIRM_DOUBTFUL_S if note.is_ringing else 0
        is_doubtful = note.age_s > ESTABLISHED_S and _is_subharmonic(hz, note)
        return CONFIRM_DOUBTFUL_S if is_doubtful else CONFIRM_CHANGE_S

    def _accept(self, candidate: Detection, max_partials: int) -> None:
        """Move the tracked note to a confirmed candidate, or start a new note there."""
        note = self._note
        hz, score, amplitude = candidate
        has_attack = amplitude > ATTACK_RISE * min(self._recent_amplitudes)
        may_be_hum = is_on_mains(hz, max_harmonic=1, error_hz=UNSETTLED_ERROR * hz)
        # A tone at 50 or 60 Hz with no attack may be hum, so it does not replace a ringing note.
        if note and note.is_ringing and self._settings.hum_filter and may_be_hum and not has_attack:
            return
        is_legato = 0 < MIN_LEGATO_RATIO * self._attack_amplitude < amplitude
        if note and is_legato and _is_slur(hz, note) and note.max_partials == max_partials:
            note.move_to(hz)
            return
        self._note = note = self._new_note(hz, max_partials)
        note.score, note.was_played = score, has_attack or is_legato
        if has_attack:
            self._attack_amplitude = amplitude

    def _report(self, note: TrackedNote) -> Pitches:
        fmin, fmax = self._settings.fmin, self._settings.fmax
        is_too_young = note.max_partials == 1 and note.age_s < LONE_PEAK_WAIT_S
        # A pitch up to 0.1% outside the range is reported at the range's end.
        is_in_range = 0.999 * fmin < note.hz < 1.001 * fmax and not self._is_below_lock(note)
        if is_too_young or not (note.is_reliable and is_in_range):
            return self._fallback_pitch()
        values = min(max(note.shown_hz, fmin), fmax), note.score, note.level_db
        return (BeatingPitch(*values, beat_hz=note.beat_hz) if note.beat_hz else Pitch(*values),)

    def _fallback_pitch(self) -> Pitches:
        """Return the result for a frame with no reliable note, which is normally no pitch.

        The setting `polyphony`, which here is None or 1, demands that many pitches in every frame
        that is not silent. With 1, the largest bin is therefore reported, with confidence 0.
        """
        settings, magnitudes, bin_hz = self._settings, self._short.magnitudes, self._short.bin_hz
        if not settings.polyphony or magnitudes.max() < SILENCE:
            return ()
        low, high = round(settings.fmin / bin_hz), round(settings.fmax / bin_hz)
        k = low + int(np.argmax(magnitudes[low : high + 1]))
        hz = min(max(k * bin_hz, settings.fmin), settings.fmax)
        return (Pitch(hz, confidence=0.0, level_db=20 * math.log10(magnitudes[k] + 1e-10)),)
