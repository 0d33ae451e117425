"""What a person reads: results made steady. The window and the terminal share these."""

FIGURES_EVERY_S = 0.2  # digits that change faster cannot be read
FADE_S = 0.6  # after its hold, for a reading to vanish


def opacity(age_s: float, hold_s: float) -> float:
    """1 while a reading is fresh or held, then falling to 0."""
    return min(1.0, max(0.0, 1 - (age_s - hold_s) / FADE_S))
