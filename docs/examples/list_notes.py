"""Print the notes of a recording.

Usage: python list_notes.py FILE
"""

import sys

import polypitch

if len(sys.argv) != 2:
    sys.exit(__doc__)
sys.stdout.reconfigure(encoding="utf-8")  # for ♯ and ♭

tracker, tuning = polypitch.NoteTracker(), polypitch.Tuning(a4_hz=440)
notes = []
for frame in polypitch.analyze(sys.argv[1], method="learned"):
    notes += tracker.process(frame)  # the notes that have just ended
notes += tracker.flush()  # the notes that still sounded at the end

for note in sorted(notes, key=lambda note: note.start):
    reading = tuning.read(note.hz)
    print(f"{note.start:.2f} to {note.end:.2f} s  {reading.name}  {round(reading.cents):+d} cents")
