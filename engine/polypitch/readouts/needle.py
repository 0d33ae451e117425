"""The needle's scale and the width of "in tune", for the window, the terminal and the page."""

import math
from dataclasses import dataclass

from ..outputs import palette

FULL_SCALE_CENTS = 50
KNEE_CENTS = 3  # the tuner's scale is linear below about this, and logarithmic above
STAGE_IN_TUNE_CENTS = 6.0  # the tuner's tolerance is a preference instead
IN_TUNE, FLAT, SHARP = "in tune", "flat", "sharp"
PEG_ADVICE = {IN_TUNE: IN_TUNE, FLAT: "tune up", SHARP: "tune down"}
SIDE_COLOURS = {IN_TUNE: palette.NOTE, FLAT: palette.VOICES[0], SHARP: palette.VOICES[1]}


@dataclass(frozen=True)
class Deviation:
    """How a tuner presents the distance of a pitch from its target."""

    side: str  # IN_TUNE, FLAT or SHARP
    figure: str  # the cents, such as "−3.5" or "+230"
    advice: str  # `side`, or which way to tune if the target is a string or a locked note
    needle: float  # from -1 to 1
    is_off_scale: bool  # if so, the needle is drawn as an arrow that points past the scale's end

    @classmethod
    def of(cls, cents: float, in_tune_cents: float, has_target: bool) -> "Deviation":
        cents = round(cents, 1)  # so that the words agree with the figure
        side, is_off_scale = side_of(cents, in_tune_cents), abs(cents) > FULL_SCALE_CENTS
        figure = format_signed(cents, decimals=0 if is_off_scale else 1)
        advice = PEG_ADVICE[side] if has_target else side
        return cls(side, figure, advice, tuner_needle(cents), is_off_scale)


def side_of(cents: float, in_tune_cents: float) -> str:
    """Return IN_TUNE, FLAT or SHARP for a pitch that is `cents` from its target."""
    if abs(cents) <= in_tune_cents:
        return IN_TUNE
    return SHARP if cents > 0 else FLAT


def format_signed(value: float, decimals: int = 0) -> str:
    """Format a number with a plus or a typographic minus, or with no sign if it rounds to zero."""
    text = f"{value:+.{decimals}f}"
    return text.replace("-", "−") if float(text) else text[1:]


def stage_needle(cents: float) -> float:
    """Return the needle's position, from -1 to 1, on a linear scale."""
    return min(max(cents / FULL_SCALE_CENTS, -1), 1)


def tuner_needle(cents: float) -> float:
    """Return the needle's position, from -1 to 1. Most of the scale goes to the last few cents."""
    share = math.log1p(abs(cents) / KNEE_CENTS) / math.log1p(FULL_SCALE_CENTS / KNEE_CENTS)
    return math.copysign(min(share, 1), cents)
