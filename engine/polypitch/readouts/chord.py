"""Keeps the current chord, those before it and the song's key, for display."""

import math
from collections import deque
from dataclasses import replace

from ..music.chords import QUALITIES, Chord, shape_of
from ..music.names import hz_to_key
from ..music.reference_pitch import a4_to_offer
from ..music.song_key import NO_THIRD, SongKey
from ..music.tuning import Tuning
from ..pipeline import Result
from . import opacity

HOLD_S = 0.5  # how long a chord stays after it has ended, before it fades
PAST_CHORDS = 4  # how many earlier chords are shown
MIN_PAST_S = 0.3  # a chord that was shown for less time is not listed among the earlier ones
FORGET_S = 20.0  # the earlier chords are cleared after this long without a chord
SOUNDING_HOLD_S = 0.35  # a note still counts as sounding this long, to bridge two strums


def is_same_chord(first: Chord, second: Chord) -> bool:
    """Return whether one name only refines the other, as Am7 and A5 do Am."""
    thirds = {QUALITIES[chord.quality].third for chord in (first, second)}
    return first.root == second.root and len(thirds - {NO_THIRD}) < 2


class ChordReadout:
    """Holds the chords to show. One that ends stays briefly, fades, and joins the earlier ones."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self.song_key: SongKey | None = None
        self.offered_a4_hz: int | None = None  # the band's A4, if it is far from the tuning's
        # The chords that have been shown, the newest last. One more is kept for the current chord,
        # and another in case that one is too short to stay.
        self._chords: deque[Chord] = deque(maxlen=PAST_CHORDS + 2)
        self._since_s = self._latest_s = -math.inf  # when the newest chord began, and last held
        self._sounded_s = [-math.inf] * 12  # when each pitch class last sounded

    def opacity(self, now_s: float) -> float:
        return opacity(now_s - self._latest_s, HOLD_S)

    def current(self, now_s: float) -> Chord | None:
        """Return the current chord, without its keys, or None once it has faded."""
        return self._chords[-1] if self.opacity(now_s) else None

    def past(self, now_s: float) -> tuple[Chord, ...]:
        """Return the chords before the current one, the newest last."""
        if now_s - self._latest_s > FORGET_S:
            return ()
        chords = tuple(self._chords)
        if self.opacity(now_s) or self._is_newest_brief:
            chords = chords[:-1]
        return chords[-PAST_CHORDS:]

    def sounding(self, now_s: float) -> frozenset[int]:
        """Return those of the current chord's pitch classes that sound."""
        classes = shape_of(chord).classes if (chord := self.current(now_s)) else ()
        return frozenset(c for c in classes if now_s - self._sounded_s[c] < SOUNDING_HOLD_S)

    def feed(self, result: Result, now_s: float) -> None:
        self.song_key = result.song_key
        self.offered_a4_hz = a4_to_offer(result.a4_hz, self._tuning)
        # Chords are named by the band's own reference pitch, so their notes are too.
        a4_hz = result.a4_hz or self._tuning.a4_hz
        for frame in result.frames:
            for pitch in frame.pitches:
                self._sounded_s[round(hz_to_key(pitch.hz, a4_hz)) % 12] = now_s
        if result.chord:
            self._add(replace(result.chord, keys=()), now_s)

    @property
    def _is_newest_brief(self) -> bool:
        return self._latest_s - self._since_s < MIN_PAST_S

    def _add(self, chord: Chord, now_s: float) -> None:
        """Make `chord` the newest entry. It replaces one that it refines, or that was brief."""
        chords = self._chords
        if now_s - self._latest_s > FORGET_S:
            chords.clear()
        if chords and self._is_newest_brief and not is_same_chord(chords[-1], chord):
            chords.pop()
            self._since_s = -math.inf  # the entry before it had lasted
        if chords and is_same_chord(chords[-1], chord):
            chords[-1] = chord
        else:
            chords.append(chord)
            self._since_s = now_s
        self._latest_s = now_s
