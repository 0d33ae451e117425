"""Tools that measure polypitch's accuracy, speed, delay and reliability."""
