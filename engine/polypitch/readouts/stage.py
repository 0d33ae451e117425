"""Follows the chords and the melody for the stage's two layouts, in the window and on the page."""

import math
from dataclasses import dataclass

from ..config.preferences import VOICE
from ..music.chords import Chord
from ..music.song_key import SongKey
from ..music.tuning import Tuning
from ..pipeline import Result
from . import opacity
from .chord import ChordReadout
from .melody import MelodyFollower
from .steady_pitch import SteadyPitch
from .trace import Trace, TraceRecorder

NOTE_HOLD_S = 0.5  # how long a note stays after it has ended, before it fades
# The Chords layout shows a melody once its notes have been held for MELODY_S in all, with no chord.
# A note counts as held after HELD_NOTE_S, which speech seldom reaches. The count starts again after
# MELODY_REST_S without such a note.
MELODY_S, HELD_NOTE_S, MELODY_REST_S = 0.6, 0.15, 4.0


@dataclass(frozen=True)
class NoteSnapshot:
    """The melody's nearest note, and the distance from it."""

    key: int
    degree: str  # a suffix such as ":5", in a scale that is not one of the twelve keys
    height: float  # where the note is in tune, as a fractional MIDI key
    cents: int


@dataclass(frozen=True)
class StageSnapshot:
    """What one layout shows at one moment, at concert pitch. `stage_display` names it."""

    song_key: SongKey | None = None
    offered_a4_hz: int | None = None
    opacity: float = 0.0  # of the chord or the note, of which there is at most one
    chord: Chord | None = None
    sounding: frozenset[int] = frozenset()  # those of the chord's pitch classes that sound
    past: tuple[Chord, ...] = ()
    is_melody: bool = False  # whether the note has the main place, even while there is none
    note: NoteSnapshot | None = None
    trace: Trace | None = None  # None in the Chords layout


class StageReadout:
    """Follows both layouts at once, so that a viewer can change between them at any time."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning, self._chords = tuning, ChordReadout(tuning)
        self._melody, self._pitch = MelodyFollower(), SteadyPitch(tuning)
        self._trace = TraceRecorder()
        self._note_s = self._held_note_s = -math.inf  # when a note, and a held one, last sounded
        self._melody_s = 0.0  # for how long notes have been held since the last chord

    def feed(self, result: Result, now_s: float) -> None:
        self._chords.feed(result, now_s)
        pitch = self._pitch
        if result.chord or now_s - self._held_note_s > MELODY_REST_S:
            self._melody_s = 0.0
        for frame in result.frames:
            for time_s, hz, is_start in self._melody.process(frame):
                self._trace.add(time_s, self._tuning.height(hz), is_start)
                before_s = pitch.latest_s
                pitch.feed(time_s, hz)
                if pitch.latest_s == before_s:  # the pitch is between two notes
                    continue
                self._note_s = now_s
                if before_s - pitch.since_s >= HELD_NOTE_S:
                    self._melody_s += time_s - before_s
                    self._held_note_s = now_s

    def snapshot(self, layout: str, now_s: float) -> StageSnapshot:
        """Return what `layout`, one of STAGE_LAYOUTS, shows at the stream time `now_s`."""
        chords, is_voice = self._chords, layout == VOICE
        chord, past = (None, ()) if is_voice else (chords.current(now_s), chords.past(now_s))
        has_melody = self._melody_s >= MELODY_S and now_s - self._held_note_s <= MELODY_REST_S
        is_melody = is_voice or (has_melody and not chord)
        shown = opacity(now_s - self._note_s, NOTE_HOLD_S) if is_melody else chords.opacity(now_s)
        return StageSnapshot(
            song_key=chords.song_key,
            offered_a4_hz=chords.offered_a4_hz,
            opacity=round(shown, 2),
            chord=chord,
            sounding=chords.sounding(now_s) if chord else frozenset(),
            past=past,
            is_melody=is_melody,
            note=self._note() if is_melody and shown else None,
            trace=self._trace.trace(now_s) if is_voice else None,
        )

    def _note(self) -> NoteSnapshot | None:
        pitch = self._pitch
        if not (note := pitch.note):
            return None
        _, colon, degree = note.name.partition(":")
        height = self._tuning.height(note.target_hz)
        return NoteSnapshot(note.key, colon + degree, height, pitch.cents)
