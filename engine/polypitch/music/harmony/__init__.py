"""Names the chords in a stream of frames. docs/chords.md describes the styles and the network.

`tracker` feeds the C evidence to a follower: `song` for the styles `song` and `simple`, and
`voicing` for `exact`. `chart` decodes a whole file. The other modules serve those.
"""
