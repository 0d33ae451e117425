"""Scales as cents above their root, and the built-in temperaments."""

import math
from dataclasses import dataclass

# A key keeps its name while it is less than this far from its equal-tempered pitch.
MAX_DETUNE_CENTS = 75


@dataclass(frozen=True)
class Scale:
    """A set of pitches that repeats at a fixed interval, which is usually the octave."""

    name: str
    degrees: tuple[float, ...]  # cents; the first is 0
    period: float = 1200.0  # cents after which it repeats; negative if it descends

    @property
    def chromatic(self) -> bool:
        """Whether the scale tunes the twelve keys of the octave, so that their names apply."""
        near = all(abs(cents - 100 * i) < MAX_DETUNE_CENTS for i, cents in enumerate(self.degrees))
        # The period may differ from an octave by up to 20 cents.
        return len(self.degrees) == 12 and abs(self.period - 1200) < 20 and near

    def cents(self, degree: int) -> float:
        """Return a degree's cents above the root. It may be negative or beyond the period."""
        periods, step = divmod(degree, len(self.degrees))
        return periods * self.period + self.degrees[step]


def ratio_cents(ratio: float) -> float:
    return 1200 * math.log2(ratio)


PURE_FIFTH = ratio_cents(3 / 2)
PYTHAGOREAN_COMMA = 12 * PURE_FIFTH - 7 * 1200
SYNTONIC_COMMA = ratio_cents(81 / 80)
JUST_RATIOS = (1, 16 / 15, 9 / 8, 6 / 5, 5 / 4, 4 / 3, 45 / 32, 3 / 2, 8 / 5, 5 / 3, 9 / 5, 15 / 8)


# The lower notes of the eleven fifths that lead from E♭ up to G♯.
_FIFTHS = "Eb Bb F C G D A E B F# C#"


def _from_fifths(name: str, narrowing_cents: float, narrowed: str = _FIFTHS) -> Scale:
    """Build a scale on C from a chain of fifths, narrowing those on the notes in `narrowed`."""
    chain = [0.0]
    for lower in _FIFTHS.split():
        chain.append(chain[-1] + PURE_FIFTH - (narrowing_cents if lower in narrowed.split() else 0))
    c_cents = chain[_FIFTHS.split().index("C")]
    return Scale(name, tuple(sorted((cents - c_cents) % 1200 for cents in chain)))


TEMPERAMENTS = {
    scale.name: scale
    for scale in (
        Scale("equal", tuple(100.0 * step for step in range(12))),
        Scale("just", tuple(map(ratio_cents, JUST_RATIOS))),
        _from_fifths("pythagorean", narrowing_cents=0),
        _from_fifths("meantone", SYNTONIC_COMMA / 4),
        _from_fifths("werckmeister3", PYTHAGOREAN_COMMA / 4, "C G D B"),
        _from_fifths("vallotti", PYTHAGOREAN_COMMA / 6, "F C G D A E"),
    )
}
