"""Writes or sends results: CSV and other text, MIDI, OSC and pictures."""
