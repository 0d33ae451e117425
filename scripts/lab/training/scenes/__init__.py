"""Synthesized music with exact labels: what every constant and weight is fitted on.

Audio is mono at 16 kHz, but for `strums`. Pitch is a fractional MIDI number.
"""

RATE = 16_000
SECONDS = 4.096
SAMPLES = round(SECONDS * RATE)
LABEL_STEP_S = 0.008
