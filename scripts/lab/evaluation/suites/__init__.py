"""The scoring suites. The docstring of each suite describes its protocol and its figures.

A suite is called as `suite(make_engine, corpus)` and returns {figure: value}. `make_engine` takes
the arguments of `polypitch.Engine`. Audio is fed in blocks, as from a sound card. A pitch is
correct if it is within 50 cents.

`corpus` is a folder with the layout below. docs/reference/accuracy.md credits its sources. Times
are in seconds, a "note list" has rows of onset, offset and MIDI note, and a .lab file has chords.

For scoring:
    chorales/NN/   violin.flac, clarinet.flac, saxophone.flac and bassoon.flac; f0.tsv with the
                   time and those four frequencies; notes.tsv, a note list
    piano/, pedal/, trios/, flute/, violin/, voice/
                   NAME.flac, and NAME.tsv, a note list. A piano's times are those of its keys, and
                   a voice's notes are fractional.
    guitarset/     the same, and for an accompaniment NAME.lab with its lead sheet
    band/          NAME.flac, and NAME.lab, with X where the chord is uncertain
    bass/, singing/, choir/
                   NAME.flac, and NAME.tsv with the time and each voice's frequency
    chords/        INSTRUMENT/CHORD-N.flac
    guitar/        stringN-midiKEY.flac
    venue/         room-*.flac, drums-*.flac, crowd.flac and speech.flac
    noise/         rain and surf

For scoring and training:
    notes/         single notes, and index.csv with the columns file, instrument, hz and split,
                   which is "train" or "test"

For training:
    guitar-parts.tsv    rows of performance, onset, offset, MIDI note and string
    guitar-chords.tsv   rows of performance, its name, start, end and chord
    pop909/             N.mid and N.lab
"""

from . import chords, frames, notes, strums, tuning  # noqa: F401  (each adds its suites)
from .common import RATE, SUITES, read, stream

__all__ = ["RATE", "SUITES", "read", "stream"]
