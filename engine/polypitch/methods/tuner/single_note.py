"""The tuner for one note: find it, hold it while it dies away, and show it only while it is sure."""

import math
from collections import deque

import numpy as np

from polypitch_native.framer import Framer

from ...dsp.mains import MAINS_DRIFT, MAINS_HZ
from ...dsp.peaks import AMPLITUDE, FLOOR, HZ
from ...frame import BeatingPitch, Pitch
from ...music.names import parse_hz
from ...parsing.numbers import number
from ...parsing.quantities import choice
from ..base import Method, Pitches
from ..settings import Settings
from ..table import NEEDLES as NEEDLE_NAMES
from .background import Room
from .beats import beat_rate_hz
from .detector import MIN_CLARITY
from .history import PARTIALS, QUANTITIES, RECALL_S
from .measurement import centre_of_beats
from .tracked_note import LONGEST_SPAN_S, NEAR, NEEDLES, TrackedNote
from .window import RATE, SILENCE, AnalysisWindow, Found

SHORT, LONG = 1024, 3072  # 64 and 192 ms; both end at the newest sample
SHORT_LOWEST_HZ, LONG_LOWEST_HZ = 62.0, 17.0  # four and three periods fill the windows
LONG_BELOW_HZ, LOCKED_LONG_BELOW_HZ = 105.0, 260.0  # lower notes are measured in the long one
GLANCE_S = 0.06  # how often the window that is not in use is looked at
CONFIRM_S, CHANGE_S, LOWER_S = 0.015, 0.03, 0.12
HOLD_S, LOUD_HOLD_S = (
    0.05,
    0.14,
)  # while the finder misses it; longer if its partials are still loud
OUTLAST_S, FAINT = 0.5, 0.4  # a rival so far under a ringing note's stroke must outlast a syllable
GIVE_UP_S = 0.5  # of poor readings
DYING_DB = 4.0
SOFTEST = 0.15  # of the last stroke: what is softer, and not struck, may be the room
SLUR = 0.1  # of a frequency: within this, the note is taken to have moved
LOCK_REACH = 2 ** (2 / 12)  # short of a drum's neighbouring modes


def _near(a_hz: float, b_hz: float) -> bool:
    return abs(a_hz - b_hz) < NEAR * b_hz


class SingleNote(Method):
    def __init__(self, settings: Settings) -> None:
        self._settings, self._hop_s = settings, settings.hop_ms / 1000
        extras = settings.extras
        self._needle = NEEDLES[choice(extras.get("needle", NEEDLE_NAMES[0]), NEEDLES, "needle")]
        self._lock_hz = 0.0
        if "note" in extras:
            hz = parse_hz(extras["note"])
            self._lock_hz = number(
                "The note", hz, 0.85 * settings.fmin, 1.15 * settings.fmax, " Hz"
            )
        self.framer = Framer(
            settings.sample_rate, settings.channels, rate=RATE, hop_s=self._hop_s,
            before=LONG - SHORT // 2, after=SHORT // 2,
        )  # fmt: skip
        self._short = AnalysisWindow(self.framer, SHORT, 1536, SHORT_LOWEST_HZ)
        self._long = AnalysisWindow(self.framer, LONG, 4096, LONG_LOWEST_HZ)
        self._trail = np.zeros((math.ceil(LONGEST_SPAN_S / self._hop_s) + 3, PARTIALS, QUANTITIES))
        self.reset()
        self._compile()
        self.reset()

    def _compile(self) -> None:
        self._short.look(0, 0, self._room.lines)
        self._room.listen(self._short.heard, 0)
        self._begin(440.0, PARTIALS).hear(0, 0.0, 440.0, self._room.lines)
        beat_rate_hz(self._trail, 0, 4, self._hop_s, 1)
        centre_of_beats(self._trail, 0, 1, 1)

    def reset(self) -> None:
        super().reset()
        self._frame, self._room = 0, Room()
        self._note: TrackedNote | None = None
        self._rival_hz = self._rival_s = 0.0
        self._played = 0.0  # the loudest peak of the last note's stroke
        self._amplitudes = deque([0.0], round(RECALL_S / self._hop_s))  # each frame's loudest
        self._trail[:] = 0
        self._short.reset()
        self._long.reset()

    def analyze(self, count: int) -> list[Pitches]:
        return [self._step(frame) for frame in range(count)]

    def _step(self, frame: int) -> Pitches:
        exact = self._frame * self.framer.hop_s * RATE
        position, lines = int(exact + 0.5), self._room.lines
        self._frame += 1
        in_use = self._note.window if self._note else self._window_for(self._lock_hz or math.inf)
        for window in (self._short, self._long):
            confirming = not self._note and window.found[0]
            if window is in_use or confirming or position - window.position > GLANCE_S * RATE:
                window.look(frame, position, lines)
        found, most = self._choose(self._short.found, self._long.found), PARTIALS
        self._amplitudes.append(max(self._short.loudest, self._long.loudest))
        if self._lock_hz and not self._is_in_reach(found[0]):
            found, most = self._lone_peak(), 1
        if note := self._follow(found, most):
            note.window.look(frame, position, lines)
            seen_hz = found[0] if note.is_near(found[0]) else 0.0
            note.hear(self._frame, (position - exact) / RATE, seen_hz, lines)
            hold_s = LOUD_HOLD_S if note.level_db > note.peak_db - 2 * DYING_DB else HOLD_S
            is_gone = note.unseen_s > hold_s and not note.rings
            if is_gone or note.poor_s > GIVE_UP_S:
                note = self._note = None
        if note and not note.is_the_rooms:
            self._room.interrupt()
            return self._report(note)
        self._played *= not note  # a note that is the room's was not played
        if self._long.position == position:
            self._room.listen(self._long.heard, position / RATE)
        return self._best_guess()

    def _report(self, note: TrackedNote) -> Pitches:
        low_hz, high_hz = self._settings.fmin, self._settings.fmax
        if not (note.is_sure and 0.999 * low_hz < note.hz < 1.001 * high_hz):
            return self._best_guess()
        values = min(max(note.shown_hz, low_hz), high_hz), note.score, note.level_db
        return (BeatingPitch(*values, beat_hz=note.beat_hz) if note.beat_hz else Pitch(*values),)

    def _choose(self, short: Found, long: Found) -> Found:
        """The short window is the quicker, but it cannot part a low note's harmonics."""
        low_and_sure = 0 < long[0] < LONG_BELOW_HZ and long[1] > short[1] - 0.15
        return long if low_and_sure or not short[0] else short

    def _window_for(self, hz: float) -> AnalysisWindow:
        is_low = hz < (LOCKED_LONG_BELOW_HZ if self._lock_hz else LONG_BELOW_HZ)
        return self._long if is_low else self._short

    def _is_in_reach(self, hz: float) -> bool:
        return self._lock_hz / LOCK_REACH < hz < self._lock_hz * LOCK_REACH

    def _lone_peak(self) -> Found:
        """The loudest clear one by the locked note, as a drum or a bell has no harmonic series."""
        peaks = self._window_for(self._lock_hz).peaks
        least = 0.03 * peaks[:, AMPLITUDE].max(initial=0)
        near = [
            (peak[HZ], 0.5, peak[AMPLITUDE])
            for peak in peaks.tolist()
            if self._is_in_reach(peak[HZ])
            and peak[AMPLITUDE] > max(MIN_CLARITY * peak[FLOOR], least)
        ]
        return max(near, key=lambda found: found[2], default=(0.0, 0.0, 0.0))

    def _begin(self, hz: float, most: int) -> TrackedNote:
        return TrackedNote(hz, self._window_for(hz), self._trail, self._hop_s, self._needle, most)

    def _follow(self, found: Found, most: int) -> TrackedNote | None:
        """Keep the note, or change to a rival that has lasted."""
        note, (hz, score, amplitude) = self._note, found
        if note and (note.is_near(hz) or self._is_dying_into(note, hz)):
            note.unseen_s, note.score, self._rival_s = 0, score, 0
            is_played = note.was_played and note.age_s < RECALL_S
            self._played = max(self._played, amplitude * is_played)
            return note
        self._rival_s = self._rival_s + self._hop_s if hz and _near(hz, self._rival_hz) else 0
        self._rival_hz, needed_s, is_faint = hz, CONFIRM_S, amplitude < FAINT * self._played
        if note:
            lower = hz > 0 and note.hz > 1.5 * hz and _near(note.hz, hz * round(note.hz / hz))
            needed_s = LOWER_S if lower and note.age_s > 0.3 else CHANGE_S
            note.unseen_s += self._hop_s * (not lower or not self._rival_s)
            if note.rings and is_faint and not note.is_the_rooms:
                needed_s = OUTLAST_S
        is_slurred = 0 < SOFTEST * self._played < amplitude
        if note and note.was_played and not is_faint and abs(hz / note.hz - 1) < SLUR:
            needed_s = LOWER_S if note.rings else 0
        is_struck = bool(hz) and amplitude > 2 * min(self._amplitudes)
        is_hum = any(abs(hz / mains_hz - 1) < 4 * MAINS_DRIFT for mains_hz in MAINS_HZ)
        if not hz or self._rival_s < needed_s or (is_hum and note and note.rings and not is_struck):
            return note
        if (
            note
            and note.was_played
            and is_slurred
            and abs(hz / note.hz - 1) < SLUR
            and note.most == most
        ):
            note.move_to(hz)
        else:
            self._note = note = self._begin(hz, most)
            note.score, note.was_played = score, is_struck or is_slurred
            self._played = amplitude if is_struck else self._played
        return note

    def _is_dying_into(self, note: TrackedNote, hz: float) -> bool:
        """A fading string often keeps only its second or third partial, and is still that note."""
        upper = _near(hz, 2 * note.hz) or _near(hz, 3 * note.hz)
        return upper and note.age_s > 0.25 and note.level_db < note.peak_db - DYING_DB

    def _best_guess(self) -> Pitches:
        """With polyphony 1, any sound has a pitch: its largest bin, with no confidence."""
        settings, bin_hz, magnitudes = (
            self._settings,
            self._short.spectrum.bin_hz,
            self._short.magnitudes,
        )
        if not settings.polyphony or magnitudes.max() < SILENCE:
            return ()
        low, high = round(settings.fmin / bin_hz), round(settings.fmax / bin_hz)
        k = low + int(np.argmax(magnitudes[low : high + 1]))
        hz = min(max(k * bin_hz, settings.fmin), settings.fmax)
        return (Pitch(hz, 0.0, 20 * math.log10(magnitudes[k] + 1e-10)),)
