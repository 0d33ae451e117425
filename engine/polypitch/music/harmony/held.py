"""Gives a chord that is struck and then held alone its exact name, such as Cadd9 or Am7/G."""

import math
from collections import deque

import numpy as np

from polypitch_native.chords import ATTACK, STEP_S, Evidence

from ..chords import QUALITIES, Shape
from .match import best_shape

MIN_ATTACK = 0.4  # the value of the attack feature from which a pitch class counts as struck
# Notes belong to one stroke, such as a slow strum, if they are this close together, and if the
# stroke takes no longer than this in all.
MAX_NOTE_GAP_S, MAX_STROKE_S = 0.22, 0.6
# A chord is named this long after its stroke began. In a song, where the chart's name is the more
# useful, it must ring for longer, as a last chord does.
HELD_S, HELD_IN_SONG_S = 0.95, 2.5
# A stroke is part of a song if this many strokes or notes, none held, came in the SONG_S before it.
SONG_ONSETS, SONG_S = 3, 5.0
SETTLE_S = 0.12  # after a stroke's last note, this time is left out while the strengths rise
MAX_LATE_KEYS = 1  # a method may find one note late, but more are an arpeggio
NETWORK_DELAY_S = 0.5  # the network has usually named a new chord by then
MIN_CLASSES = 3  # two notes may be a duet, so they are left to the chord network


class HeldChord:
    """Follows the strokes in the evidence. `shape` is the exact name of the held chord, or None.

    The name lasts until other notes are played. `stroke_s` is when the latest stroke began.
    """

    def __init__(self, gives_names: bool) -> None:
        self._gives_names = gives_names  # otherwise it only finds the strokes
        self.shape: Shape | None = None
        self._on_classes: set[int] = set()  # the pitch classes that were on in the latest step
        self.stroke_s = self._last_note_s = -math.inf  # the stroke's first and last onsets
        self._earlier_onsets_s: deque[float] = deque(maxlen=SONG_ONSETS)
        self._keys: list[int] = []  # the keys that were on in the latest step
        self._late_keys: set[int] = set()  # those that have turned on since the stroke settled
        self._named_s = -math.inf  # when `shape` was last set
        self._song: Shape | None = None  # the network's chord in the latest step
        # Once `shape` is outdated: when it must go at the latest, and the network's chord until then.
        self._ending: tuple[float, Shape | None] | None = None
        self._held_s = HELD_S  # how long the current stroke must be held
        self._stroke_classes: set[int] = set()  # the pitch classes that the stroke has played
        self._is_alone = False  # whether the stroke is still waiting for its name, undisturbed
        # The sums, over the steps since the stroke settled, of the chroma and of being the bass.
        self._chroma, self._basses = np.zeros((2, 12))

    def update(
        self, evidence: Evidence, keys: list[int], time_s: float, song: Shape | None
    ) -> None:
        """Add the step that ends at `time_s`. `keys` are on, and `song` is the network's chord."""
        classes, attacks = {key % 12 for key in keys}, evidence.features[:, ATTACK].tolist()
        struck = {n for n, attack in enumerate(attacks) if attack > MIN_ATTACK}
        # Some frames have no attacks, so a pitch class that turns on is struck too.
        struck |= classes - self._on_classes - self._stroke_classes
        if struck:
            self._add_onset(struck, time_s)
        elif time_s - self._last_note_s > SETTLE_S:
            if not keys:
                self._is_alone, self._stroke_classes = False, set()
            elif self._is_alone and self._gives_names:
                self._chroma += evidence.chroma
                self._basses[keys[0] % 12] += 1
                self._late_keys |= set(keys).difference(self._keys)
                self._is_alone = len(self._late_keys) <= MAX_LATE_KEYS
                self._name_if_held(time_s)
        self._keys, self._on_classes = keys, classes
        if self.shape and not self._ending and self._is_outdated(self.shape, struck, time_s, song):
            self._ending = time_s + NETWORK_DELAY_S, self._song
        # An outdated name stays until the network has reacted, or its last chord would show again.
        if self._ending and (time_s > self._ending[0] or song != self._ending[1] or not song):
            self.shape = self._ending = None
        self._song = song

    def _add_onset(self, struck: set[int], time_s: float) -> None:
        """Count the pitch classes `struck` as part of the stroke, as a new stroke, or as a melody."""
        is_close, earlier_s = time_s - self._last_note_s < MAX_NOTE_GAP_S, self._earlier_onsets_s
        if is_close and time_s - self.stroke_s < MAX_STROKE_S:
            self._stroke_classes |= struck
        elif len(struck) > 1 or not self._on_classes:
            self.stroke_s, self._stroke_classes, self._is_alone = time_s - STEP_S, struck, True
            is_in_song = len(earlier_s) == SONG_ONSETS and time_s - earlier_s[0] < SONG_S
            self._held_s = HELD_IN_SONG_S if is_in_song else HELD_S
            earlier_s.append(time_s)
        elif struck <= self._stroke_classes:  # one of the stroke's own notes was detected again
            return
        else:
            self._is_alone = False
            earlier_s.append(time_s)
        self._last_note_s, self._late_keys = time_s, set()
        self._chroma[:] = self._basses[:] = 0

    def _name_if_held(self, time_s: float) -> None:
        if not self._is_alone or time_s - self.stroke_s < self._held_s:
            return
        shape = best_shape(
            self._chroma / self._basses.sum(), int(self._basses.argmax()), self.shape
        )
        self.shape = shape if shape and len(shape.classes) >= MIN_CLASSES else None
        self._is_alone = False
        self._named_s, self._ending = time_s, None
        self._earlier_onsets_s.clear()

    def _is_outdated(
        self, shape: Shape, struck: set[int], time_s: float, song: Shape | None
    ) -> bool:
        """Return whether the exact name `shape` no longer describes what is played."""
        if not struck <= shape.classes:
            return True
        if self._named_s < self.stroke_s < time_s - MAX_NOTE_GAP_S:  # notes were struck again
            required = {(shape.root + step) % 12 for step in QUALITIES[shape.quality].required}
            if not required <= self._stroke_classes | self._on_classes and self._on_classes:
                return True
        # Once its notes have ended, the name stays for as long as the network's chord does.
        return len(self._on_classes & shape.classes) < 2 and not (
            song and song.root in shape.classes
        )
