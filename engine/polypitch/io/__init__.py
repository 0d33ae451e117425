"""Audio files in; text, MIDI, OSC, pictures and recordings out."""
