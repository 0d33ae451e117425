"""Decides which chord to show, using only the past.

Each frame has a best guess, and a guess is shown once it has lasted. How long it must last depends
on what it claims: new notes are good evidence of a new chord, and missing notes are poor evidence.
"""

import math

from ..errors import SettingError, describe_value
from ..frame import Frame
from .chord_evidence import KEY_OFF, MEMORY_S, Evidence
from .chord_match import Shape, best_shape, plain_triad
from .chords import Chord, make_chord
from .tuning import Tuning

CHANGE_S = 0.1  # longer than a strum takes from one string to the next
FIRST_TRIAD_S = 0.04  # in place of no name or a bare fifth, a triad takes nothing back
ADDITION_S = 0.18  # the chord on show still sounds, with another note or over another bass
BARE_FIFTH_S = 0.22  # most strums begin with one, and a melody's leap leaves one in the room
NAMELESS_S = 0.25  # between two chords, the notes of both sound
REST_S = 0.33  # a shorter silence is only the gap between two strokes
LOSS_S = 0.45  # nothing is new, and a note has gone
LOWER_BASS_S = 1.0  # one of its notes turns up lower, unstruck: methods find low notes late
DYING_DB = 1.0  # while the rest falls this much in that time, the chord is only dying away
TRACE = 0.15  # of a pitch class, which one clear frame leaves
STROKE_S = 0.25  # a stroke accounts for a guess that begins this soon after it


class ChordTracker:
    """One faint, false or missing note renames no chord; a real change shows in about 0.25 s."""

    def __init__(self, tuning: Tuning | None = None) -> None:
        if not isinstance(tuning, Tuning | None):
            raise SettingError(f"ChordTracker takes a Tuning, not {describe_value(tuning)}.")
        self.tuning = tuning or Tuning()  # may be replaced while it runs
        self._restart(math.inf)

    def _restart(self, time_s: float) -> None:
        self._evidence = Evidence()
        self._guess: Shape | None = None
        self._shown: Shape | None = None
        self._keys: tuple[int, ...] = ()
        self._time_s = self._since_s = self._guessed_s = time_s
        self._shown_s = self._agreed_s = self._heard_s = time_s
        self._struck_s = -math.inf
        self._steady_s, self._steady_db = time_s, -math.inf

    @property
    def since(self) -> float:
        """The time at which what `process` last returned began to sound."""
        return self._since_s

    def process(self, frame: Frame) -> Chord | None:
        """Take the next frame; return the chord to show now. An earlier time begins a new stream."""
        if isinstance(frame, list):
            raise SettingError("process takes one frame, not a list. Call it for each.")
        if frame.time < self._time_s:
            self._restart(frame.time)
        step_s, self._time_s, evidence = frame.time - self._time_s, frame.time, self._evidence
        pitches = [p for p in frame.pitches if 0 < p.hz < math.inf and p.confidence > 0]
        evidence.add([(self.tuning.read(pitch.hz).key, pitch) for pitch in pitches], step_s)
        if evidence.struck:
            self._struck_s = frame.time
        guess, keys = self._make_guess()
        if guess != self._guess:
            self._guess = guess
            self._guessed_s = self._steady_s = frame.time - step_s / 2
            self._steady_db = evidence.level_db
        elif evidence.level_db < self._steady_db - DYING_DB:
            self._steady_s, self._steady_db = frame.time, evidence.level_db
        if guess != self._shown and self._has_lasted(guess, keys):
            self._show(guess)
        return self._keep_up(keys)

    def _keep_up(self, keys: list[int]) -> Chord | None:
        """The chord on show with its present keys, unless other notes have long taken over."""
        if (shown := self._shown) is None:
            return None
        own = tuple(key for key in keys if key % 12 in shown.classes)
        if self._guess == shown:
            self._keys, self._agreed_s = own, self._time_s
        if 2 * len(own) > len(keys) or self._guess == shown:
            self._heard_s = self._time_s
        elif self._time_s - self._heard_s > LOSS_S:
            self._show(None)
            return None
        return make_chord(shown.root, shown.quality, self._keys, self.tuning)

    def _make_guess(self) -> tuple[Shape | None, list[int]]:
        """With the keys that it rests on."""
        evidence, keys = self._evidence, self._evidence.keys
        if not evidence.may_be_a_chord:
            return None, keys
        guess = best_shape(evidence.classes, keys[0] % 12, self._guess)
        # A bow sounds a chord two strings at a time.
        is_pair = (guess is None or guess.quality == "5") and len({key % 12 for key in keys}) == 2
        if is_pair and (triad := plain_triad(evidence.linked_keys)):
            return triad, evidence.linked_keys
        return guess, keys

    def _show(self, shape: Shape | None) -> None:
        # The evidence trails the sound by its memory.
        began_s = self._guessed_s if shape else self._agreed_s
        self._since_s = max(self._since_s, began_s - MEMORY_S)
        self._shown, self._shown_s = shape, self._time_s

    def _has_lasted(self, guess: Shape | None, keys: list[int]) -> bool:
        lasted_s, shown = self._time_s - self._guessed_s, self._shown
        least_s = BARE_FIFTH_S if guess and guess.quality == "5" else CHANGE_S
        if guess and (shown is None or shown.quality == "5") and self._is_bare_triad(guess):
            return lasted_s >= FIRST_TRIAD_S
        if shown is None:
            return lasted_s >= least_s
        if not keys:
            return lasted_s >= REST_S
        classes, old_classes = {key % 12 for key in keys}, shown.classes
        whole = all(self._evidence.classes[key % 12] > KEY_OFF for key in self._keys)
        struck = self._struck_s > max(self._shown_s, self._guessed_s - STROKE_S)
        if guess and whole and classes <= old_classes and self._keys[0] in keys and not struck:
            return lasted_s >= LOWER_BASS_S
        if guess is None and not classes <= old_classes:
            return lasted_s >= (LOSS_S if whole else NAMELESS_S)
        if guess and not (classes <= old_classes and keys[0] in self._keys):
            return lasted_s >= max(least_s, ADDITION_S * whole)
        if struck:
            return lasted_s >= NAMELESS_S
        if len(classes) == 1:
            return lasted_s >= LOSS_S
        return self._time_s - self._steady_s >= LOSS_S

    def _is_bare_triad(self, guess: Shape) -> bool:
        """All its notes sound. An inversion or a trace of another would say that a strum goes on."""
        traces = {step for step, heard in enumerate(self._evidence.classes) if heard > TRACE}
        return guess.quality in ("", "m") and guess.bass == guess.root and traces == guess.classes
