"""Two reeds or strings on one note: partial m then swells and fades m times in each beat."""

import math

import numpy as np

from ...dsp.jit import Array, kernel
from .history import HEIGHT, LOG_HEIGHT

FASTEST_HZ = 22.0  # the short window parts two tones that are further apart
MIN_DEPTH = 0.25  # of the swing in power, over its mean
MIN_SHARE, MIN_SHARE_ALONE = 0.7, 0.9  # of that swing, which one rate must explain
JUDGED = 5  # partials


@kernel
def _swells(trail: Array, newest: int, count: int, partial: int, swells: Array) -> float:
    """Fill in its power about its decay, with a mean of 0. Returns its mean amplitude."""
    slope, height, middle = 0.0, 0.0, (count - 1) / 2
    for back in range(count):
        slope += (back - middle) * trail[(newest - back) % len(trail), partial, LOG_HEIGHT]
    slope, total = slope * 12 / (count * (count**2 - 1)), 1e-30
    for back in range(count):
        amplitude = trail[(newest - back) % len(trail), partial, HEIGHT]
        swells[back] = (amplitude * math.exp(-slope * (back - middle))) ** 2
        height, total = height + amplitude / count, total + swells[back] / count
    for back in range(count):
        swells[back] = swells[back] / total - 1
    return height


@kernel
def _explained(swells: Array, turns: float) -> float:
    """The power of the best sinusoid of this many turns a frame, with an offset."""
    step, turn = complex(math.cos(2 * math.pi * turns), math.sin(2 * math.pi * turns)), 1 + 0j
    total, mean, double, count = 0j, 0j, 0j, len(swells)
    for swell in swells:
        total, mean, double, turn = total + swell * turn, mean + turn, double + turn**2, turn * step
    own, cross = count - abs(mean) ** 2 / count, double - mean**2 / count
    fitted = own * abs(total) ** 2 - (cross.conjugate() * total**2).real
    return float(2 * fitted / (own**2 - abs(cross) ** 2 + 1e-9) / count)


@kernel
def beat_rate_hz(trail: Array, newest: int, count: int, hop_s: float, most: int) -> float:
    """The first partial's, over the last `count` frames; 0 if it does not beat."""
    swells, weights, powers = np.zeros((JUDGED, count)), np.zeros(JUDGED), np.zeros(JUDGED)
    for i in range(min(JUDGED, most)):
        weights[i] = _swells(trail, newest, count, i, swells[i])
        for swell in swells[i]:
            powers[i] += swell**2 / count
    loudest, depth, total = weights.max(), 0.0, 1e-30
    for i in range(JUDGED):
        weights[i] *= weights[i] > 0.08 * loudest
        depth, total = depth + weights[i] * math.sqrt(2 * powers[i]), total + weights[i]
    if depth < MIN_DEPTH * total:
        return 0.0
    length_s, fastest_hz = count * hop_s, min(FASTEST_HZ, 0.45 / hop_s)
    best_hz, best, hz, step_hz = 0.0, 0.0, 0.8 / length_s, 0.04 / length_s
    while hz < fastest_hz:
        share, trust, partials = 0.0, 1e-30, 0
        for i in range(min(JUDGED, int(fastest_hz / hz))):
            if weights[i]:
                part = _explained(swells[i], (i + 1) * hz * hop_s) / max(
                    powers[i], MIN_DEPTH**2 / 2
                )
                share, trust, partials = share + weights[i] * part, trust + weights[i], partials + 1
        # One partial alone may beat with anything, unless the others are too fast to tell.
        needed = MIN_SHARE if partials > 1 else MIN_SHARE_ALONE
        if share / trust > max(needed, best) and (partials > 1 or hz * length_s > 2):
            best_hz, best = hz, share / trust
        hz += step_hz * (1 + 0.3 * hz)
    return best_hz
