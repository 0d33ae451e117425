"""Notes, their names and their tuning. A key is a MIDI note number at concert pitch."""
