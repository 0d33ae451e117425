"""Names each voicing exactly: the style `exact`.

Each frame gives a best guess. One principle decides when it replaces the shown chord: the more the
sound contradicts the shown chord, the sooner. The contradiction is summed over the time for which
the guess has stood, and must reach CHANGE_NOTE_S.
"""

import itertools
import math

from polypitch_native.chords import Evidence

from ..chords import Shape
from .match import best_shape, exact_triad, prior_cost

SMOOTHING_S = 0.07  # the time constant of the evidence, by which it lags the sound
MAX_BROKEN_CHORD_GAP_S = 0.6  # how far apart the notes of a broken chord may lie

# The weights below were chosen on synthesized chords. The unit of contradiction is one new note
# that the guess explains and the shown chord does not.
CHANGE_NOTE_S = 0.11
NEW_BASS = 2.7  # a new lowest key, once the old one has gone
# These count for little, because methods lose notes and find low ones late.
MISSING_KEY, NEW_OCTAVE = 0.26, 0.1
MAX_MISSING_KEYS = 3  # so that a large chord outlasts a rest as long as a triad does
# A missing key counts for nothing while the level falls this fast, as the chord is only dying away.
# It counts for more while the level rises, as the chord has been struck without it.
DECAY_DB_PER_S, MAX_RISE_WEIGHT = 2.9, 3.3
LEVEL_MEMORY_S, MAX_RISE_DB = 0.25, 10.0  # the time constant and the limit of the level's slope
AGREEMENT_POWER = 1.3  # several signs of a change count for more than their sum
# A doubtful guess takes longer. Its contradiction falls exponentially with these weights of its
# rarity, of the strengths that it leaves unexplained, and of its notes that do not sound now.
RARITY_WEIGHT, STRAY_WEIGHT, SILENT_NOTE_WEIGHT = 2.2, 4.5, 0.35
NO_CHORD_WEIGHT = 0.4  # the corresponding factor when the guess is that there is no chord
# While no guess lasts, the shown chord is dropped once notes outside it add up to this time.
DROP_NOTE_S = 1.0


class VoicingFollower:
    """`shape` is the current chord or None, `since_s` is when it began, and `keys` are its notes."""

    def __init__(self, time_s: float) -> None:
        self.shape: Shape | None = None
        self.since_s, self.keys = time_s, tuple[int, ...]()
        self._guess: Shape | None = None
        # When the guess last changed, and when it last agreed with the shown chord.
        self._guessed_s = self._agreed_s = time_s
        # The contradiction, summed since each of those two times.
        self._change_note_s = self._drop_note_s = 0.0
        # When each recent key was first and last on.
        self._spans_s: dict[int, tuple[float, float]] = {}
        self._mean_db, self._slope_db_per_s = -math.inf, 0.0

    def add_step(self, evidence: Evidence, time_s: float) -> None:
        """Do nothing, because this follower works frame by frame."""

    def add_frame(self, evidence: Evidence, time_s: float, seconds: float) -> None:
        """Add the frame at `time_s`, which stands for the `seconds` before it."""
        self._follow_level(evidence.state.power, seconds)
        guess, keys = self._make_guess(evidence, time_s)
        if guess != self._guess:
            self._guess, self._guessed_s, self._change_note_s = guess, time_s - seconds / 2, 0.0
            seconds /= 2
        if guess != self.shape:
            shown_classes = self.shape.classes if self.shape else set()
            new_classes = {key % 12 for key in keys} - shown_classes
            self._change_note_s += seconds * self._contradiction(keys, new_classes, evidence)
            self._drop_note_s += seconds * len(new_classes)
            if self._change_note_s >= CHANGE_NOTE_S:
                self._show(guess)
            elif self.shape and self._drop_note_s >= DROP_NOTE_S:
                self._show(None)
        if guess and guess == self.shape:
            classes = guess.classes
            self.keys = tuple(key for key in keys if key % 12 in classes)
            self._agreed_s, self._drop_note_s = time_s, 0.0

    def _show(self, shape: Shape | None) -> None:
        began_s = self._guessed_s if shape else self._agreed_s
        self.shape, self.keys, self.since_s = shape, (), max(self.since_s, began_s - SMOOTHING_S)

    def _follow_level(self, power: float, seconds: float) -> None:
        level_db = 10 * math.log10(power + 1e-20)
        self._mean_db = max(self._mean_db, level_db - MAX_RISE_DB)
        self._mean_db += -math.expm1(-seconds / LEVEL_MEMORY_S) * (level_db - self._mean_db)
        self._slope_db_per_s = (level_db - self._mean_db) / LEVEL_MEMORY_S

    def _make_guess(self, evidence: Evidence, time_s: float) -> tuple[Shape | None, list[int]]:
        """Return this frame's best guess and the keys on which it is based."""
        keys = evidence.keys()
        spans_s = {k: s for k, s in self._spans_s.items() if time_s - s[1] < MAX_BROKEN_CHORD_GAP_S}
        self._spans_s = spans_s | {key: (spans_s.get(key, (time_s,))[0], time_s) for key in keys}
        # Notes that sound in turn are no chord, and nor is a cluster of seconds.
        steps = [upper - lower for lower, upper in itertools.pairwise(keys)]
        if not keys or evidence.state.class_count < 1.5 or (len(steps) > 1 and max(steps) <= 2):
            return None, keys
        guess = best_shape(evidence.chroma, keys[0] % 12, self._guess)
        # A bowed chord sounds two strings at a time, so a pair may complete a triad with the keys
        # that it overlapped.
        if (guess is None or guess.quality == "5") and len({key % 12 for key in keys}) == 2:
            pair_s = min(self._spans_s[key][0] for key in keys)
            overlapped = sorted(key for key, (_, end_s) in self._spans_s.items() if end_s >= pair_s)
            if triad := exact_triad(overlapped):
                return triad, overlapped
        return guess, keys

    def _contradiction(self, keys: list[int], new_classes: set[int], evidence: Evidence) -> float:
        """Return how strongly the sound supports the guess over the shown chord.

        `new_classes` are the pitch classes of `keys` that are not in the shown chord.
        """
        missing: float = min(sum(key not in keys for key in self.keys), MAX_MISSING_KEYS)
        if len({key % 12 for key in keys}) > 1:  # a chord that has died down to one note has ended
            missing *= min(max(1 + self._slope_db_per_s / DECAY_DB_PER_S, 0), MAX_RISE_WEIGHT)
        new_octaves = sum(key % 12 not in new_classes and key not in self.keys for key in keys)
        total = MISSING_KEY * missing + NEW_OCTAVE * new_octaves
        if (guess := self._guess) is None:
            return NO_CHORD_WEIGHT * (total + len(new_classes))
        chroma, classes = evidence.chroma.tolist(), guess.classes
        total += sum(chroma[n] for n in new_classes & classes)
        total += NEW_BASS * bool(
            self.keys and self.keys[0] not in keys and keys[0] not in self.keys
        )
        doubt = (
            RARITY_WEIGHT * (prior_cost(guess) - (prior_cost(self.shape) if self.shape else 0))
            + STRAY_WEIGHT * sum(strength for n, strength in enumerate(chroma) if n not in classes)
            + SILENT_NOTE_WEIGHT * sum(not evidence.state.is_on[key] for key in keys)
        )
        return math.pow(total, AGREEMENT_POWER) * math.exp(-doubt)
