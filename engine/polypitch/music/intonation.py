"""Intonation statistics: how sharp or flat each note tends to be played."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .tuning import Tuning

MIN_NOTE_S = 0.15  # a shorter note is all attack, and listeners do not judge its tuning


@dataclass(frozen=True, slots=True)
class Tendency:
    """The intonation of one note over all its occurrences, weighted by their durations."""

    name: str
    key: int
    count: int
    seconds: float
    cents: float  # the mean; positive is sharp
    spread_cents: float | None  # the standard deviation between occurrences; None for only one
    wobble_cents: float  # the standard deviation within a note


def tendencies(played: Iterable[tuple[float, float, float]], tuning: Tuning) -> list[Tendency]:
    """Return each note's tendency, the lowest first, from (Hz, seconds, wobble in cents) tuples."""
    groups: defaultdict[tuple[int, str], list[tuple[float, ...]]] = defaultdict(list)
    targets_hz: dict[tuple[int, str], float] = {}
    for hz, seconds, wobble_cents in played:
        if seconds >= MIN_NOTE_S:
            reading = tuning.read(hz)
            groups[reading.key, reading.name].append((reading.cents, seconds, wobble_cents))
            targets_hz.setdefault((reading.key, reading.name), reading.target_hz)
    notes = sorted(groups, key=lambda note: targets_hz[note])
    return [_tendency(name, key, groups[key, name]) for key, name in notes]


def _tendency(name: str, key: int, occurrences: list[tuple[float, ...]]) -> Tendency:
    cents, seconds, wobbles = np.transpose(occurrences)
    mean = float(np.average(cents, weights=seconds))
    spread = math.sqrt(np.average((cents - mean) ** 2, weights=seconds)) if len(cents) > 1 else None
    wobble = math.sqrt(np.average(wobbles**2, weights=seconds))
    return Tendency(name, key, len(cents), float(seconds.sum()), mean, spread, wobble)
