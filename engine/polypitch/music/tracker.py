"""Joins frames into notes, using only the past. The work is in tracker.c."""

from collections import defaultdict, deque
from math import nan

from polypitch_native.binding import lib
from polypitch_native.tracker import NOTE_VALUES, Tracker

from ..frame import Frame, Note, Pitch
from ..parsing.numbers import number

LONGEST_MIN_NOTE_MS: int = lib.PP_MAX_MIN_NOTE_MS
MAX_UNCONFIRMED_FRAMES = 512  # more than the longest `min_note_ms` at the shortest hop

NotePath = list[tuple[float, float, float]]  # the time, Hz and level of a note in each frame


def _notes(values: list[float]) -> list[Note]:
    notes = []
    for at in range(0, len(values), NOTE_VALUES):
        own_id, start, end, hz, peak_db, *latest, voice, pan_deg, attack = values[
            at : at + NOTE_VALUES
        ]
        pitch = Pitch(
            latest[0], latest[1], latest[2],
            int(voice) if voice == voice else None,  # NaN stands for None
            pan_deg if pan_deg == pan_deg else None,
            attack if attack == attack else None,
        )  # fmt: skip
        notes.append(Note(int(own_id), start, end, hz, peak_db, pitch.voice, pitch))
    return notes


class NoteTracker:
    """Vibrato stays one note, a note struck again is two, and a stray frame is none.

    A note shorter than `min_note_ms` is none either, so every note begins that much later.
    """

    def __init__(self, min_note_ms: float = 0) -> None:
        self._shortest_s = (
            number("The shortest note", min_note_ms, 0, LONGEST_MIN_NOTE_MS, " ms") / 1000
        )
        self._tracker = Tracker()

    @property
    def sounding(self) -> tuple[Note, ...]:
        """The notes that have begun and not ended. Each keeps its `id` until it ends."""
        return tuple(_notes(self._tracker.sounding()))

    def process(self, frame: Frame) -> list[Note]:
        """Take the next frame; return the notes that have ended."""
        pitches = [
            (
                p.hz, p.confidence, p.level_db,
                nan if p.voice is None else p.voice,
                nan if p.pan_deg is None else p.pan_deg,
                nan if p.attack is None else p.attack,
            )
            for p in frame.pitches
        ]  # fmt: skip
        return _notes(self._tracker.process(frame.time, pitches, self._shortest_s))

    def flush(self) -> list[Note]:
        """End every sounding note and return them."""
        notes = _notes(self._tracker.sounding())
        self._tracker.clear()
        return notes


class PathTracker(NoteTracker):
    """A note tracker that also lists each pitch under the id of its note."""

    def __init__(self, min_note_ms: float = 0) -> None:
        super().__init__(min_note_ms)
        self._paths: dict[int, NotePath] = {}
        # For each track of the C tracker: the id of its latest note, and its recent pitches.
        self._note_ids: dict[int, int] = {}
        self._recent = defaultdict[int, deque[tuple[float, float, float]]](
            lambda: deque(maxlen=MAX_UNCONFIRMED_FRAMES)
        )

    def process(self, frame: Frame) -> list[Note]:
        ended = super().process(frame)
        assignments = self._tracker.assignments(len(frame.pitches))
        for pitch, (track, note_id) in zip(frame.pitches, assignments, strict=False):
            self._recent[track].append(point := (frame.time, pitch.hz, pitch.level_db))
            if note_id == self._note_ids.get(track):
                self._paths.setdefault(note_id, []).append(point)
            elif note_id >= 0:
                # A note gets its id some frames after its start, and those frames belong to it.
                self._note_ids[track] = note_id
                start_s = next(note.start for note in self.sounding if note.id == note_id)
                self._paths[note_id] = [p for p in self._recent[track] if p[0] >= start_s]
        return ended

    def flush(self) -> list[Note]:
        self._recent.clear()
        return super().flush()

    def take_paths(self) -> dict[int, NotePath]:
        """Return what has been added to each note's path since the last call."""
        paths, self._paths = self._paths, {}
        return paths
