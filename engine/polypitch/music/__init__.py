"""Notes, chords, their names and their tuning.

A key is a MIDI note number at concert pitch. A pitch class is a key modulo 12, so C is 0.
"""
