"""Where mains hum lies."""

MAINS_HZ = (50.0, 60.0)
MAINS_DRIFT = 0.004  # grids stay within 0.2 Hz
