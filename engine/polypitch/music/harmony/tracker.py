"""Names the chords in a stream of frames, and estimates its key and its reference pitch."""

import math

from polypitch_native.chords import STEP_S, Evidence, Pitches

from ...errors import SettingError, describe_value
from ...frame import Frame
from ...parsing.quantities import parse_choice
from ..chords import CHORD_STYLES, QUALITIES, Chord, make_chord
from ..song_key import KeyEstimator, SongKey
from ..tuning import Tuning
from .song import SongFollower
from .voicing import VoicingFollower

MAX_HOP_S = 1.5  # a longer time between two frames is a gap, which counts as silence
MAX_GAP_S = 4.0  # any chord has ended after this much silence, so the rest of a gap is skipped
# The reference pitch is reported once the pitches of chords have this much summed time, and agree
# this well on a scale from 0 to 1.
MIN_OFFSET_WEIGHT_S, MIN_OFFSET_AGREEMENT = 4.0, 0.5
FORGET_AFTER_S = 12.0  # after this long without a chord, the next one begins a new song


class ChordTracker:
    """Names the chord that sounds in a stream of frames, using only the past.

    One faint, false or missing note does not change the name. A real change of chord is reported
    after about 0.3 s. The frames may come from any method, at any hop. The players may be tuned up
    to a quarter tone away from the tuning's A4.

    Args:
        tuning: The tuning that maps frequencies to keys and spells the chord's name. The default
            is `Tuning()`. The attribute `tuning` may be replaced between frames.
        style: "exact" names each voicing. "song" follows the harmony as a chord chart would,
            through rests, arpeggios and passing notes, and gives a chord that is held alone its
            exact name. "simple" follows it with major and minor chords only.

    Raises:
        PolypitchError: If `tuning` is neither a `Tuning` nor None, or `style` is unknown.

    Example:
        >>> import numpy as np
        >>> from polypitch import ChordTracker, analyze
        >>> time_s = np.arange(48_000) / 48_000
        >>> partials = [(hz * n, 0.1 / n) for hz in (220, 261.63, 329.63) for n in range(1, 6)]
        >>> samples = sum(gain * np.sin(2 * np.pi * hz * time_s) for hz, gain in partials)
        >>> tracker = ChordTracker(style="song")
        >>> chords = [tracker.process(frame) for frame in analyze(samples, sample_rate=48_000)]
        >>> chords[len(chords) // 2].name
        'Am'
    """

    def __init__(self, tuning: Tuning | None = None, style: str = "exact") -> None:
        if not isinstance(tuning, Tuning | None):
            raise SettingError(f"ChordTracker takes a Tuning, not {describe_value(tuning)}.")
        self.tuning = tuning or Tuning()
        self._style = parse_choice(style, CHORD_STYLES, "chord style")
        self._restart(math.inf)

    def _restart(self, time_s: float) -> None:
        self._evidence, self._key_estimator = Evidence(), KeyEstimator()
        self._follower: SongFollower | VoicingFollower = (
            VoicingFollower(time_s)
            if self._style == "exact"
            else SongFollower(self._style == "simple", time_s)
        )
        self._time_s, self._last_chord_s = time_s, -math.inf
        self._evidence_a4_hz = self.tuning.a4_hz  # the A4 to which the evidence's offset refers
        # The last chord that was made, and the arguments from which it was made.
        self._chord: Chord | None = None
        self._chord_arguments: object = None
        self._spelling_key: SongKey | None = None

    @property
    def since(self) -> float:
        """The stream time, in seconds, at which the latest result of `process` began to sound."""
        return self._follower.since_s

    @property
    def key(self) -> str | None:
        """The key of what is being played, such as "E♭" or "F♯m", or None while it is uncertain.

        Like a chord's name, it follows the tuning's note names and transposition.
        """
        song_key = self._key_estimator.key
        return song_key.name(self.tuning) if song_key else None

    @property
    def a4_hz(self) -> float | None:
        """The A4 to which the players are tuned, in Hz, or None while it is uncertain.

        It is measured on chords, and lies within about a quarter tone of the tuning's A4.
        """
        state = self._evidence.state
        is_certain = (
            self._time_s - self._last_chord_s < FORGET_AFTER_S
            and state.offset_weight_s > MIN_OFFSET_WEIGHT_S
            and self._evidence.offset_agreement() > MIN_OFFSET_AGREEMENT
        )
        return self._evidence_a4_hz * math.exp2(state.offset / 12) if is_certain else None

    def process(self, frame: Frame) -> Chord | None:
        """Add the next frame, and return the chord to show, or None if there is no chord.

        Args:
            frame: The next frame. If its time is earlier than that of the previous frame, it
                begins a new stream.

        Raises:
            PolypitchError: If `frame` is a list of frames, or its time is not finite.
        """
        if isinstance(frame, list):
            raise SettingError("process takes one frame, not a list. Call it for each.")
        time_s, tuning = frame.time, self.tuning
        if not math.isfinite(time_s):
            raise SettingError(f"A frame's time must be a number of seconds, not {time_s}.")
        if time_s < self._time_s:
            self._restart(time_s)
        if tuning.a4_hz != self._evidence_a4_hz:
            self._evidence.shift_grid(12 * math.log2(tuning.a4_hz / self._evidence_a4_hz))
            self._evidence_a4_hz = tuning.a4_hz
        pitches = [
            (tuning.height(pitch.hz), pitch.confidence, pitch.level_db, pitch.attack or 0.0)
            for pitch in frame.pitches
            if 1 < pitch.hz < 1e5
        ]
        if (gap_s := time_s - STEP_S - self._time_s) > MAX_HOP_S:
            self._add_frame([], self._time_s + min(gap_s, MAX_GAP_S))
            self._time_s = time_s - STEP_S
        self._add_frame(pitches, time_s)
        follower = self._follower
        if follower.shape is None:
            self._chord = self._chord_arguments = None
            return None
        # A chord keeps its spelling while it lasts, even if the key becomes known meanwhile.
        if not self._chord or self._chord.root != follower.shape.root:
            self._spelling_key = self._key_estimator.likeliest
        arguments = follower.shape, follower.keys, tuning, self._spelling_key
        if arguments != self._chord_arguments:
            self._chord, self._chord_arguments = make_chord(*arguments), arguments
        return self._chord

    def _add_frame(self, pitches: Pitches, time_s: float) -> None:
        """Add pitches that have sounded from the previous frame until `time_s`."""
        left_s = seconds = time_s - self._time_s
        self._time_s = time_s
        while (left_s := self._evidence.add(pitches, left_s)) >= 0:
            self._add_step(time_s - left_s)
        self._follower.add_frame(self._evidence, time_s, seconds)

    def _add_step(self, time_s: float) -> None:
        """Handle the step of the evidence that ends at `time_s`."""
        self._follower.add_step(self._evidence, time_s)
        if shape := self._follower.shape:
            self._last_chord_s = time_s
            self._key_estimator.add(shape.root, QUALITIES[shape.quality].third, STEP_S)
        elif self._key_estimator.has_chords and time_s - self._last_chord_s > FORGET_AFTER_S:
            self._key_estimator = KeyEstimator()


def song_key_of(tracker: ChordTracker) -> SongKey | None:
    """Return the tracker's key as numbers, for displays that name it with a tuning of their own."""
    return tracker._key_estimator.key


def rest_start_s(tracker: ChordTracker) -> float | None:
    """If the tracker is holding its chord through a rest, return when that rest began."""
    follower = tracker._follower
    if isinstance(follower, SongFollower) and follower.shape and not tracker._evidence.keys():
        return max(follower.sounded_s, follower.since_s)
    return None
