"""Names the chords in a stream of frames. docs/reference/chords.md describes the styles.

The "evidence" is a running summary of the frames' pitches: the strength of each pitch class, the
keys that are on, and the chord network's features (see native/core/chord_evidence.h). A "step" is
the 64 ms from one run of the network to the next.

`tracker` passes the evidence to a follower, which decides the current chord. The follower is in
`song` for the styles `song` and `simple`, and in `voicing` for `exact`. `chart` decodes a whole
file. `choices` turns the network's outputs into a name, `match` fits chord templates, and `strokes`
and `held` find the chords that are held alone.
"""
