"""The scoring suites. The docstring of each suite describes its protocol and its figures.

A suite is called as `suite(make_engine, corpus)` and returns {figure: value}. `make_engine` takes
the arguments of `polypitch.Engine`, and `corpus` is the folder that docs/methods.md describes.
Audio is fed in blocks, as from a sound card. A pitch is correct if it is within 50 cents.
"""

from . import chords, frames, notes, strums, tuning  # noqa: F401  (each adds its suites)
from .common import RATE, SUITES, read, stream

__all__ = ["RATE", "SUITES", "read", "stream"]
