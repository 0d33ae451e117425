"""Results made by hand for the stage's tests, whose chords, key and pitches are known exactly."""

import numpy as np

from polypitch import Frame, Pitch, Tuning
from polypitch.live.updates import MAIN, Update
from polypitch.music.chords import Shape, make_chord
from polypitch.music.names import parse_class
from polypitch.pipeline import Result

from .signals import RATE, hz

HOP_S = 0.01


def named_chord(root, quality="", bass=None, song_key=None):
    shape = Shape(parse_class(root), quality, parse_class(bass or root))
    return make_chord(shape, (), Tuning(), song_key)


class Performance:
    """Passes one update for each frame to `feed`. The first is at the stream time `now_s`."""

    def __init__(self, feed, now_s=0.0):
        self.feed, self.now_s = feed, now_s

    def play(self, seconds, notes="", cents=0.0, chord=None, levels_db=(-20,) * 8, **fields):
        """Sound notes such as "C4 E4", the loudest first, off by `cents`.

        `cents` may be a function of the time since their start. `fields` go to each `Result`.
        """
        for step in range(round(seconds / HOP_S)):
            self.now_s += HOP_S
            offset = cents(step * HOP_S) if callable(cents) else cents
            levels = zip(notes.split(), levels_db, strict=False)
            frame = Frame(self.now_s, tuple(Pitch(hz(name, offset), 1, db) for name, db in levels))
            result = Result([frame], [], (), chords=[(self.now_s, chord)], **fields)
            samples = np.zeros((1, 1), np.float32)
            self.feed(Update({MAIN: result}, samples, RATE, self.now_s))
