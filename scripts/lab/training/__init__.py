"""Tools that fit and train the weights that polypitch ships with."""

from pathlib import Path

CORE_WEIGHTS = Path(__file__).parents[3] / "native/core/weights"
