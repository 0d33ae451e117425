"""Gives a chord that is struck and then held alone its exact name, such as Cadd9 or Am7/G."""

import math

import numpy as np

from polypitch_native.chords import Evidence

from ..chords import Shape
from .match import best_shape
from .strokes import Strokes

HELD_S = 0.95  # a chord is named this long after its stroke began
# Within a song the network's plainer name is more useful, so a chord must be held for longer.
HELD_IN_SONG_S = 2.5
MIN_CLASSES = 3  # two notes may be a duet, so they are left to the chord network
MAX_ABSENT_S = 0.25  # once playing goes on, the name goes if one of its notes is absent this long
NETWORK_DELAY_S = 0.5  # the chord network has usually named a new chord after this time


class HeldChord:
    """`shape` is the exact name of the held chord, or None, and `start_s` is when it was struck."""

    def __init__(self) -> None:
        self.shape: Shape | None = None
        self.start_s = -math.inf
        # Since the stroke settled: the summed chroma, and how often each pitch class was the bass.
        self._chroma, self._basses = np.zeros((2, 12))
        # Empty until a note is played after the naming. Then it has, for each note that the name
        # requires, the time from which that note has been missing from the sound.
        self._missing_since_s: dict[int, float] = {}
        self._network_shape: Shape | None = None  # the network's chord in the latest step
        self._deadline_s = math.inf  # when the name must go, once it is outdated

    def update(
        self, evidence: Evidence, strokes: Strokes, network_shape: Shape | None, time_s: float
    ) -> None:
        """Add the step that ends at `time_s`, in which the chord network has `network_shape`."""
        if self.shape and self._is_outdated(self.shape, strokes, network_shape, time_s):
            self._deadline_s = min(self._deadline_s, time_s + NETWORK_DELAY_S)
        # Keep an outdated name until the network reacts. Otherwise its old chord would show again.
        has_reacted = network_shape is None or network_shape != self._network_shape
        if time_s > self._deadline_s or (has_reacted and self._deadline_s < math.inf):
            self.shape, self._deadline_s = None, math.inf
        self._network_shape = network_shape
        if not strokes.is_settled:
            self._chroma[:] = self._basses[:] = 0
        elif strokes.is_alone and strokes.keys and strokes.start_s > self.start_s:
            self._chroma += evidence.chroma
            self._basses[strokes.keys[0] % 12] += 1
            if time_s - strokes.start_s >= (HELD_IN_SONG_S if strokes.is_in_song else HELD_S):
                self._name(strokes)

    def _name(self, strokes: Strokes) -> None:
        mean_chroma = self._chroma / self._basses.sum()
        shape = best_shape(mean_chroma, int(self._basses.argmax()), self.shape)
        self.shape = shape if shape and len(shape.classes) >= MIN_CLASSES else None
        self.start_s, self._missing_since_s, self._deadline_s = strokes.start_s, {}, math.inf
        strokes.forget_song()

    def _is_outdated(
        self, shape: Shape, strokes: Strokes, network_shape: Shape | None, time_s: float
    ) -> bool:
        """Return whether the exact name `shape` no longer describes what is played."""
        classes, sounding = shape.classes, {key % 12 for key in strokes.keys}
        if not strokes.played <= classes:
            return True
        # Notes may go missing from a chord that only dies away, but not from one that is played on.
        if strokes.played or self._missing_since_s:
            for note in shape.required_classes:
                if note in sounding or not sounding or note not in self._missing_since_s:
                    self._missing_since_s[note] = time_s
            if time_s - min(self._missing_since_s.values()) > MAX_ABSENT_S:
                return True
        # Once its notes have ended, the name stays for as long as the network's chord does.
        return len(sounding & classes) < 2 and not (network_shape and network_shape.root in classes)
