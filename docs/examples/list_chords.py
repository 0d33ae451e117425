"""Print each chord change in a recording, as a live display would show it, and then the key.

Usage: python list_chords.py FILE
"""

import sys

import polypitch

if len(sys.argv) != 2:
    sys.exit(__doc__)
sys.stdout.reconfigure(encoding="utf-8")  # for ♯ and ♭

tracker, shown = polypitch.ChordTracker(style="song"), None
for frame in polypitch.analyze(sys.argv[1], method="learned"):
    chord = tracker.process(frame)
    name = chord.name if chord else None
    if name and name != shown:
        print(f"{frame.time:.2f} s  {name}")
    shown = name

print("Key:", tracker.key or "not certain")
