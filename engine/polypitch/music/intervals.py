"""Names the interval between two pitches and measures its deviation from just intonation."""

from dataclasses import dataclass

from .names import cents_between
from .temperaments import ratio_cents

# The name and the just frequency ratio of each interval, indexed by semitones.
INTERVALS = (
    ("unison", 1, 1), ("minor second", 16, 15), ("major second", 9, 8), ("minor third", 6, 5),
    ("major third", 5, 4), ("fourth", 4, 3), ("tritone", 7, 5), ("fifth", 3, 2),
    ("minor sixth", 8, 5), ("major sixth", 5, 3), ("minor seventh", 9, 5), ("major seventh", 15, 8),
)  # fmt: skip


@dataclass(frozen=True)
class Interval:
    """A named interval and its deviation from the pure (just) interval."""

    name: str
    cents: float  # positive is wider than pure


def interval(lower_hz: float, upper_hz: float) -> Interval:
    cents = abs(cents_between(upper_hz, lower_hz))
    octaves, semitones = divmod(round(cents / 100), 12)
    name, upper, lower = INTERVALS[semitones]
    deviation = cents - 1200 * octaves - ratio_cents(upper / lower)
    span = f"{octaves} octaves" if octaves > 1 else "octave"
    if octaves and not semitones:
        return Interval(span, deviation)
    return Interval(f"{name} + {span}" if octaves else name, deviation)
