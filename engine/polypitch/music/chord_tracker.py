"""Decides which chord to show, using only the past.

Each frame gives a best guess, which is shown once it has lasted long enough. The required
time depends on the change: new notes are good evidence of a new chord, and missing notes are poor.
"""

import math

from ..errors import SettingError, describe_value
from ..frame import Frame
from .chord_evidence import KEY_OFF, SMOOTHING_S, Evidence
from .chord_match import best_shape, exact_triad
from .chords import Chord, Shape, make_chord
from .tuning import Tuning

# How long a guess must last before it is shown, for each kind of change.
CHANGE_S = 0.1  # any change; longer than a strum takes from one string to the next
FIRST_TRIAD_S = 0.04  # a triad after no chord or a bare fifth, which contradicts nothing shown
ADDITION_S = 0.18  # the shown chord still sounds, with another note or over another bass
BARE_FIFTH_S = 0.22  # most strums begin with a fifth, and a melody's leap leaves one reverberating
NO_MATCH_S = 0.25  # no chord matches, as when the notes of two successive chords overlap
REST_S = 0.33  # silence; a shorter one is only the gap between two strums
LOSS_S = 0.45  # a note has gone, and none is new
# A note of the shown chord appears in a lower octave without an onset. Methods find low notes late.
LOWER_BASS_S = 1.0

# While the level falls by this much within LOSS_S, missing notes mean only that the chord decays.
DECAY_DB = 1.0
TRACE_STRENGTH = 0.15  # the strength that one clear frame gives to a pitch class
ONSET_WINDOW_S = 0.25  # a guess that begins this soon after an onset is attributed to it


class ChordTracker:
    """Names the chord that sounds in a stream of frames.

    One faint, false or missing note does not change the name. A real change of chord is reported
    after about 0.25 s. The frames may come at any hop.

    Args:
        tuning: The tuning that maps frequencies to keys and spells the chord's name. The default
            is `Tuning()`. The attribute `tuning` may be replaced between frames.

    Raises:
        PolypitchError: If `tuning` is neither a `Tuning` nor None.

    Example:
        >>> import numpy as np
        >>> from polypitch import ChordTracker, analyze
        >>> time_s = np.arange(48_000) / 48_000
        >>> partials = [(hz * n, 0.1 / n) for hz in (220, 261.63, 329.63) for n in range(1, 6)]
        >>> samples = sum(gain * np.sin(2 * np.pi * hz * time_s) for hz, gain in partials)
        >>> tracker = ChordTracker()
        >>> chords = [tracker.process(frame) for frame in analyze(samples, sample_rate=48_000)]
        >>> chords[len(chords) // 2].name
        'Am'
    """

    def __init__(self, tuning: Tuning | None = None) -> None:
        if not isinstance(tuning, Tuning | None):
            raise SettingError(f"ChordTracker takes a Tuning, not {describe_value(tuning)}.")
        self.tuning = tuning or Tuning()
        self._restart(math.inf)

    def _restart(self, time_s: float) -> None:
        self._evidence = Evidence()
        self._guess: Shape | None = None
        self._shown: Shape | None = None
        self._keys: tuple[int, ...] = ()  # of the shown chord
        self._time_s = self._since_s = self._guessed_s = time_s
        # When the chord was first shown, was last the guess, and last held most of the keys.
        self._shown_s = self._agreed_s = self._dominant_s = time_s
        self._onset_s = -math.inf
        # The time and level at which the guess last changed or the level last fell by DECAY_DB.
        self._steady_s, self._steady_db = time_s, -math.inf

    @property
    def since(self) -> float:
        """The stream time, in seconds, at which the latest result of `process` began to sound."""
        return self._since_s

    def process(self, frame: Frame) -> Chord | None:
        """Add the next frame, and return the chord to show, or None if there is no chord.

        Args:
            frame: The next frame. If its time is earlier than that of the previous frame, it
                begins a new stream.

        Raises:
            PolypitchError: If `frame` is a list of frames.
        """
        if isinstance(frame, list):
            raise SettingError("process takes one frame, not a list. Call it for each.")
        if frame.time < self._time_s:
            self._restart(frame.time)
        step_s, self._time_s, evidence = frame.time - self._time_s, frame.time, self._evidence
        pitches = [p for p in frame.pitches if 0 < p.hz < math.inf and p.confidence > 0]
        evidence.add([(self.tuning.read(pitch.hz).key, pitch) for pitch in pitches], step_s)
        if evidence.has_onset:
            self._onset_s = frame.time
        guess, keys = self._make_guess()
        if guess != self._guess:
            self._guess = guess
            self._guessed_s = self._steady_s = frame.time - step_s / 2
            self._steady_db = evidence.level_db
        elif evidence.level_db < self._steady_db - DECAY_DB:
            self._steady_s, self._steady_db = frame.time, evidence.level_db
        if guess != self._shown and self._has_lasted(guess, keys):
            self._show(guess)
        return self._refresh_shown(keys)

    def _refresh_shown(self, keys: list[int]) -> Chord | None:
        """Return the shown chord with its current keys. Drop it if others dominate for LOSS_S."""
        if (shown := self._shown) is None:
            return None
        chord_keys = tuple(key for key in keys if key % 12 in shown.classes)
        if self._guess == shown:
            self._keys, self._agreed_s = chord_keys, self._time_s
        if 2 * len(chord_keys) > len(keys) or self._guess == shown:
            self._dominant_s = self._time_s
        elif self._time_s - self._dominant_s > LOSS_S:
            self._show(None)
            return None
        return make_chord(shown, self._keys, self.tuning)

    def _make_guess(self) -> tuple[Shape | None, list[int]]:
        """Return this frame's best guess and the keys on which it is based."""
        evidence, keys = self._evidence, self._evidence.keys
        if not evidence.may_be_a_chord:
            return None, keys
        guess = best_shape(evidence.chroma, keys[0] % 12, self._guess)
        # A bowed chord sounds two strings at a time, so a pair may complete a triad.
        is_pair = (guess is None or guess.quality == "5") and len({key % 12 for key in keys}) == 2
        if is_pair and (triad := exact_triad(evidence.overlapping_keys)):
            return triad, evidence.overlapping_keys
        return guess, keys

    def _show(self, shape: Shape | None) -> None:
        # The evidence lags the sound by its smoothing time.
        began_s = self._guessed_s if shape else self._agreed_s
        self._since_s = max(self._since_s, began_s - SMOOTHING_S)
        self._shown, self._shown_s = shape, self._time_s

    def _has_lasted(self, guess: Shape | None, keys: list[int]) -> bool:
        """Return whether the guess has lasted long enough to replace the shown chord."""
        lasted_s, shown = self._time_s - self._guessed_s, self._shown
        min_s = BARE_FIFTH_S if guess and guess.quality == "5" else CHANGE_S
        if guess and (shown is None or shown.quality == "5") and self._is_bare_triad(guess):
            return lasted_s >= FIRST_TRIAD_S
        if shown is None:
            return lasted_s >= min_s
        if not keys:
            return lasted_s >= REST_S
        classes, old_classes = {key % 12 for key in keys}, shown.classes
        intact = all(self._evidence.chroma[key % 12] > KEY_OFF for key in self._keys)
        restruck = self._onset_s > max(self._shown_s, self._guessed_s - ONSET_WINDOW_S)
        if guess and intact and classes <= old_classes and self._keys[0] in keys and not restruck:
            return lasted_s >= LOWER_BASS_S
        if guess is None and not classes <= old_classes:
            return lasted_s >= (LOSS_S if intact else NO_MATCH_S)
        if guess and not (classes <= old_classes and keys[0] in self._keys):
            return lasted_s >= max(min_s, ADDITION_S if intact else 0)
        if restruck:
            return lasted_s >= NO_MATCH_S
        if len(classes) == 1:
            return lasted_s >= LOSS_S
        return self._time_s - self._steady_s >= LOSS_S

    def _is_bare_triad(self, guess: Shape) -> bool:
        """Return whether the guess is a root-position triad, and exactly its notes sound.

        An inversion, or a trace of another note, suggests that a strum is still in progress.
        """
        traces = {step for step in range(12) if self._evidence.chroma[step] > TRACE_STRENGTH}
        return guess.quality in ("", "m") and guess.bass == guess.root and traces == guess.classes
