"""The note tracker in plain Python: what tracker.c and onsets.c must compute."""

import itertools
from collections import deque

from polypitch import Frame, Note, Pitch
from polypitch.music.names import hz_to_key, key_to_hz

STRUCK = 0.42  # the attack that restarts a sounding note
APART = 0.55  # between two strokes, the attack falls under this share of both
QUICKEST_S = 0.06  # from one stroke to the next
LEAD_S = 0.03  # by which a start may precede the frame that proves it
AT_ONCE = 0.9  # an attack that starts a note in its first frame
# Otherwise evidence must add up to 1. Attack gives that in ATTACK_S, and full confidence in HELD_S.
ATTACK_S, HELD_S, DOUBTFUL = 0.026, 0.25, 0.6
RETURN_SHARE = 0.3  # of that confidence counts for a pitch that has just ended

SURE, DOUBT_S = (
    0.75,
    0.045,
)  # by levels, a note begins on its second frame if this confident, else after this
# It is struck again when, after a fall of DIP_DB, it rises within STRIKE_S either to STRIKE_DB
# above all of the last BEAT_S, or out of a gap that is TONGUE_DB deep.
DIP_DB, STRIKE_DB, TONGUE_DB = 1.5, 3.5, 10.0
STRIKE_S, BEAT_S = 0.09, 0.22


class ByAttack:
    def __init__(self, start_s: float, returning: bool) -> None:
        self.start_s, self.sure = start_s, False
        self._trust = RETURN_SHARE if returning else 1.0
        self._evidence = self._peak = 0.0
        self._trough, self._rising_s = 1.0, start_s

    def hear(self, time_s: float, step_s: float, pitch: Pitch) -> float | None:
        """Take the pitch's next frame. If it is struck again, return when."""
        attack = pitch.attack or 0.0
        if attack < STRUCK / 2 or attack <= self._trough:
            self._rising_s = time_s + step_s
        parted = self._trough < APART * min(attack, max(self._peak, STRUCK))
        if attack >= STRUCK and parted:
            stroke_s = min(time_s, max(self._rising_s, time_s - LEAD_S))
            if stroke_s - self.start_s >= QUICKEST_S:
                return stroke_s
        if attack > self._peak and time_s - self.start_s < QUICKEST_S:
            self._peak = self._trough = attack
        self._trough = min(self._trough, attack)
        held = self._trust * (pitch.confidence - DOUBTFUL) / (1 - DOUBTFUL)
        self._evidence = max(0, self._evidence + step_s * (attack / ATTACK_S + held / HELD_S))
        self.sure |= attack >= AT_ONCE or (self._evidence >= 1 and time_s > self.start_s)
        return None

    def miss(self, next_s: float) -> None:
        """The pitch goes unheard until `next_s` at least."""
        self._rising_s, self._trough = next_s, 0.0


class ByLevel:
    def __init__(self, start_s: float, level_db: float) -> None:
        self.start_s, self.sure = start_s, False
        self._levels: deque[tuple[float, float]] = deque()  # recent (time, level)
        self._peak_db = self._old_peak_db = level_db  # in all, and before those

    def hear(self, time_s: float, step_s: float, pitch: Pitch) -> float | None:
        """As for ByAttack.

        Partials shared with another note beat, and so rise too, but only to where they just were.
        """
        age_s, levels, level_db = time_s - self.start_s, self._levels, pitch.level_db
        self.sure |= age_s > 0 and (pitch.confidence >= SURE or age_s >= DOUBT_S)
        self._peak_db = max(self._peak_db, level_db)
        while len(levels) > 1 and time_s - levels[0][0] > BEAT_S:
            self._old_peak_db = max(self._old_peak_db, levels.popleft()[1])
        levels.append((time_s, level_db))
        if len(levels) < 3 or level_db < levels[-2][1] + 0.3 or level_db < self._peak_db - 15:
            return None
        rise = [point for point in levels if time_s - point[0] <= STRIKE_S or point is levels[-2]]
        dip_s, dip_db = min(rise, key=lambda point: point[1])
        before_db = max(past_db for past_s, past_db in levels if past_s <= dip_s)
        if (
            dip_s - self.start_s < STRIKE_S / 2
            or dip_db > max(self._old_peak_db, before_db) - DIP_DB
        ):
            return None
        tongued = min(level_db, before_db) - dip_db > TONGUE_DB
        return dip_s if tongued or level_db - before_db > STRIKE_DB else None


FOLLOW = 0.75  # semitones that a note may move from one frame to the next
STRAY = 0.6  # semitones from a note's centre at which it may have become another
SLUR_S = 0.11  # it has, after this long: more than half a cycle of the slowest vibrato
LEAP = 1.6  # or at once, this far away
CENTRE_S = 0.3  # memory of the centre that straying is measured from
GAP_S = 0.05  # a silence that ends a note
# Where attacks tell a new note from an old one, a pitch that vanishes without fading by FADE_DB
# is taken to be masked, and has longer to come back.
MASKED_S, FADE_DB, LEVEL_S = 0.15, 3.0, 0.05
RETURN_S = (
    0.5  # for this long after its end, a note's pitch is more likely its echo than a new note
)
GLIDE_PER_S = 14.0  # semitones; a faster pitch has not yet arrived at its note
ARRIVAL_S = 0.05  # the longest that a note-on waits for that
DEFAULT_STEP_S = 0.012


class _Track:
    def __init__(
        self, start_s: float, time_s: float, pitch: Pitch, returning: bool = False
    ) -> None:
        self.id: int | None = None  # given once it is sure to be a note
        self.start, self.seen, self.end = start_s, time_s, time_s
        self.pitch, self.key = pitch, hz_to_key(pitch.hz)
        self.centre = self.mean_key = self.key
        self.frames = 0
        self.peak_db = self.recent_db = pitch.level_db
        self.strayed: list[tuple[float, Pitch]] = []
        self.by_attack = pitch.attack is not None
        self.strokes = (
            ByAttack(start_s, returning) if self.by_attack else ByLevel(start_s, pitch.level_db)
        )

    def add(self, time_s: float, step_s: float, pitch: Pitch) -> None:
        self.seen = self.end = time_s
        self.pitch, self.key = pitch, hz_to_key(pitch.hz)
        self.recent_db += (pitch.level_db - self.recent_db) * min(1, step_s / LEVEL_S)
        self.strayed.append((time_s, pitch))
        if abs(self.key - self.centre) > STRAY:
            return
        for _, past in self.strayed:
            self.frames += 1
            key = hz_to_key(past.hz)
            self.centre += (key - self.centre) * max(1 / self.frames, min(1, step_s / CENTRE_S))
            self.mean_key += (key - self.mean_key) / self.frames
            self.peak_db = max(self.peak_db, past.level_db)
        self.strayed.clear()

    def has_moved_on(self) -> bool:
        if len(self.strayed) < 2:
            return False
        leapt = not self.by_attack and abs(self.key - self.centre) > LEAP
        return leapt or self.seen - self.strayed[0][0] >= SLUR_S

    def patience_s(self) -> float:
        """How long it may go unheard."""
        if self.id is None:
            return self.by_attack * GAP_S / 2
        masked = self.by_attack and self.pitch.level_db > self.recent_db - FADE_DB
        return MASKED_S if masked else GAP_S

    def note(self) -> Note:
        assert self.id is not None
        hz = key_to_hz(self.mean_key)
        return Note(self.id, self.start, self.end, hz, self.peak_db, self.pitch.voice, self.pitch)


class PlainTracker:
    """Vibrato stays one note, a note struck again is two, and a stray frame is none.

    A note shorter than `min_note_ms` is none either, so every note begins that much later.
    """

    def __init__(self, min_note_ms: float = 0) -> None:
        self._shortest_s = min_note_ms / 1000
        self._ids = itertools.count()
        self._tracks: list[_Track] = []
        self._gone: list[_Track] = []
        self._time_s: float | None = None

    @property
    def sounding(self) -> tuple[Note, ...]:
        """The notes that have begun and not ended. Each keeps its `id` until it ends."""
        return tuple(track.note() for track in self._tracks if track.id is not None)

    def process(self, frame: Frame) -> list[Note]:
        """Take the next frame; return the notes that have ended."""
        time_s, last_s, self._time_s = frame.time, self._time_s, frame.time
        step_s = DEFAULT_STEP_S if last_s is None else time_s - last_s
        heard, unmatched = self._match(frame.pitches)
        ended, tracks = [], []
        for track in self._tracks:
            if pitch := heard.get(track):
                tracks.append(self._advance(track, time_s, step_s, pitch))
                if tracks[-1] is not track:
                    ended.append(track)
                continue
            if isinstance(track.strokes, ByAttack):
                track.strokes.miss(time_s + step_s)
            if track.end == track.seen:
                track.end = time_s
            if time_s - track.seen <= track.patience_s():
                tracks.append(track)
            elif track.id is not None:
                ended.append(track)
                self._gone = [old for old in self._gone if time_s - old.end < RETURN_S] + [track]
        for pitch in unmatched:
            tracks.append(self._advance(self._begin(time_s, pitch), time_s, step_s, pitch))
        self._tracks = tracks
        return [track.note() for track in ended if track.id is not None]

    def flush(self) -> list[Note]:
        """End every sounding note and return them."""
        notes = list(self.sounding)
        self._tracks, self._gone, self._time_s = [], [], None
        return notes

    def _match(self, pitches: tuple[Pitch, ...]) -> tuple[dict[_Track, Pitch], list[Pitch]]:
        """Pair tracks with pitches of their own voice, the nearest first."""
        pairs = sorted(
            (distance, t, p)
            for p, key in enumerate(hz_to_key(pitch.hz) for pitch in pitches)
            for t, track in enumerate(self._tracks)
            if (distance := min(abs(key - track.key), abs(key - track.centre) + 0.15)) < FOLLOW
            and track.pitch.voice == pitches[p].voice
        )
        heard: dict[_Track, Pitch] = {}
        free = dict(enumerate(pitches))
        for _, t, p in pairs:
            if p in free and self._tracks[t] not in heard:
                heard[self._tracks[t]] = free.pop(p)
        return heard, [pitch for pitch in free.values() if not self._doubles_a_note(pitch)]

    def _doubles_a_note(self, pitch: Pitch) -> bool:
        return pitch.attack is not None and any(
            abs(hz_to_key(pitch.hz) - track.centre) < STRAY and track.pitch.voice == pitch.voice
            for track in self._tracks
        )

    def _begin(self, time_s: float, pitch: Pitch) -> _Track:
        key = hz_to_key(pitch.hz)
        returning = any(
            time_s - old.end < RETURN_S and abs(key - old.centre) < STRAY for old in self._gone
        )
        return _Track(time_s, time_s, pitch, returning)

    def _advance(self, track: _Track, time_s: float, step_s: float, pitch: Pitch) -> _Track:
        """Return the track that goes on: this one, or the note that follows it."""
        gliding = track.by_attack and abs(hz_to_key(pitch.hz) - track.key) > GLIDE_PER_S * step_s
        if (start_s := track.strokes.hear(time_s, step_s, pitch)) is None:
            track.add(time_s, step_s, pitch)
            start_s = track.strayed[0][0] if track.has_moved_on() else None
        if start_s is not None:
            track.end, track = min(track.end, start_s), _Track(start_s, time_s, pitch)
            track.strokes.hear(time_s, step_s, pitch)
            track.add(time_s, step_s, pitch)
        if track.id is None:
            age_s = time_s - track.start
            if gliding and age_s < ARRIVAL_S:
                track.centre = track.mean_key = track.key
                track.frames, track.strayed = 1, []
            elif track.strokes.sure and age_s >= self._shortest_s:
                track.id = next(self._ids)
        return track
