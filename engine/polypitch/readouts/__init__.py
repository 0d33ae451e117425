"""Smooths results into readings steady enough to read, for the window, terminal and web page."""

DIGITS_REFRESH_S = 0.2  # digits that change faster cannot be read
FADE_S = 0.6  # the time that a reading takes to fade out, after it has been held


def opacity(age_s: float, hold_s: float) -> float:
    """Return a reading's opacity: 1 until it is `hold_s` old, and then falling to 0."""
    return min(1.0, max(0.0, 1 - (age_s - hold_s) / FADE_S))
