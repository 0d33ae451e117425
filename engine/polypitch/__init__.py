"""Real-time polyphonic pitch detection. The names in `__all__` are the whole public interface."""

from .engine import Engine
from .errors import PolypitchError
from .frame import Frame, Note, Pitch
from .live.listener import Listener, listen
from .music.chords import Chord
from .music.harmony.tracker import ChordTracker
from .music.tracker import NoteTracker
from .music.tuning import Reading, Tuning
from .offline import analyze

__version__ = "0.1.0"
__all__ = [
    "Chord",
    "ChordTracker",
    "Engine",
    "Frame",
    "Listener",
    "Note",
    "NoteTracker",
    "Pitch",
    "PolypitchError",
    "Reading",
    "Tuning",
    "analyze",
    "listen",
]
