"""Groups the onsets in the evidence into strokes: notes that are played together, as in a strum."""

import math
from collections import deque

from polypitch_native.chords import ATTACK, STEP_S, Evidence

MIN_ATTACK = 0.4  # the value of the attack feature from which a pitch class counts as struck
MAX_NOTE_GAP_S = 0.22  # between two notes of one stroke
MAX_STROKE_S = 0.6  # from the first note of a stroke to its last
SETTLE_S = 0.12  # after a stroke's last note, the strengths of its keys take this long to rise
MAX_LATE_KEYS = 1  # a method may find one note late, but more are an arpeggio
# A stroke is part of a song if this many strokes or notes came in the SONG_S before it.
SONG_ONSETS, SONG_S = 3, 5.0


class Strokes:
    """Follows the latest stroke, step by step.

    Attributes:
        start_s: When the stroke began.
        is_alone: Whether it still sounds, and nothing else has been played since.
        is_settled: Whether it has no more notes to come, and its keys have turned on.
        is_in_song: Whether it followed other strokes or notes closely.
        keys: The keys that are on, the lowest first.
        played: The pitch classes in which a note began in the latest step.
    """

    def __init__(self) -> None:
        self.start_s = self._last_note_s = -math.inf
        self.is_alone = self.is_settled = self.is_in_song = False
        self.keys: list[int] = []
        self.played: set[int] = set()
        self._classes: set[int] = set()  # the pitch classes that the stroke has struck
        self._known_keys: set[int] = set()  # the keys that have been on since it began
        self._late_keys: set[int] = set()  # those that have turned on since it settled
        self._earlier_onsets_s: deque[float] = deque(maxlen=SONG_ONSETS)

    def update(self, evidence: Evidence, time_s: float) -> None:
        """Add the step that ends at `time_s`."""
        keys, attacks = evidence.keys(), evidence.features[:, ATTACK].tolist()
        struck = {n for n, attack in enumerate(attacks) if attack > MIN_ATTACK}
        # Some frames have no attacks, so a pitch class that turns on is struck too.
        struck |= {key % 12 for key in keys} - {key % 12 for key in self.keys} - self._classes
        self.played = struck | {key % 12 for key in keys if key not in self._known_keys}
        if struck:
            self._add_onset(struck, time_s)
        self.is_settled = time_s - self._last_note_s > SETTLE_S
        if self.is_settled and not keys and not struck:
            self.is_alone, self._classes, self._known_keys = False, set(), set()
        elif self.is_settled and self.is_alone:
            self._late_keys |= set(keys).difference(self.keys)
            self.is_alone = len(self._late_keys) <= MAX_LATE_KEYS
        self.keys = keys
        self._known_keys.update(keys)

    def forget_song(self) -> None:
        """Count no earlier stroke towards a song, because a chord has just been held alone."""
        self._earlier_onsets_s.clear()

    def _add_onset(self, struck: set[int], time_s: float) -> None:
        """Count the pitch classes `struck` as part of the stroke, as a new stroke, or as a melody."""
        is_close, earlier_s = time_s - self._last_note_s < MAX_NOTE_GAP_S, self._earlier_onsets_s
        if is_close and time_s - self.start_s < MAX_STROKE_S:
            self._classes |= struck
        elif len(struck) > 1 or not self.keys:
            self.start_s, self.is_alone = time_s - STEP_S, True
            self._classes, self._known_keys = set(struck), set()
            self.is_in_song = len(earlier_s) == SONG_ONSETS and time_s - earlier_s[0] < SONG_S
            earlier_s.append(time_s)
        elif struck <= self._classes:  # one of the stroke's own notes was detected again
            return
        else:
            self.is_alone = False
            earlier_s.append(time_s)
        self._last_note_s, self._late_keys = time_s, set()
