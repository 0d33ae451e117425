"""Synthesized music with exact labels, on which every constant and weight is fitted.

A scene is a clip of about four seconds. A style in `compose`, `guitar`, `bass`, `piano` or
`soloists` writes its score, `voices` renders each note, `room` adds acoustics and noise, and
`store` labels and saves it.

Audio is mono at 16 kHz, except in `strums`. A pitch is a fractional MIDI key. A set of scenes
depends only on its seed, so changing the order of any random draws changes the training data.
"""

RATE = 16_000
SECONDS = 4.096
SAMPLES = round(SECONDS * RATE)  # of one scene
LABEL_STEP_S = 0.008  # the time between two rows of labels
