"""The scoring suites. Each one's docstring is its protocol.

Audio is fed in blocks, as a sound card would. A pitch is right within 50 cents.
"""

from . import frames, notes, strums, tuning  # noqa: F401  (each adds its suites to the table)
from .common import RATE, SUITES, read, stream

__all__ = ["RATE", "SUITES", "read", "stream"]
