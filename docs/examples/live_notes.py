"""Print each note as it begins at the default microphone, until Ctrl-C.

Usage: python live_notes.py [--demo]
"""

import sys

import polypitch

sys.stdout.reconfigure(encoding="utf-8")  # for ♯ and ♭

tracker, tuning = polypitch.NoteTracker(), polypitch.Tuning()
printed_ids = set()
try:
    with polypitch.listen(demo="--demo" in sys.argv, method="learned") as frames:
        for frame in frames:
            tracker.process(frame)
            for note in tracker.sounding:
                if note.id not in printed_ids:
                    print(f"{note.start:.2f} s  {tuning.read(note.hz).name}", flush=True)
            printed_ids = {note.id for note in tracker.sounding}
except polypitch.PolypitchError as error:
    sys.exit(str(error))
except KeyboardInterrupt:
    pass
