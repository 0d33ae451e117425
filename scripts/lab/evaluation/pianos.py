"""Synthesize piano keys of known inharmonicity, and report how accurately it is measured.

Run as `python -m lab.evaluation.pianos`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from polypitch.dsp.stiff_string import StiffString
from polypitch.readouts.piano import PianoAnalyzer

RATE = 44_100
CONDITIONS: dict[str, dict[str, Any]] = {
    "clean": {},
    "noise 20 dB down": {"snr_db": 20},
    "weak fundamental": {"weak": True},
    "unisons 4 cents wide": {"unison_cents": 4},
    "all three": {"snr_db": 20, "weak": True, "unison_cents": 4},
}


def grand_inharmonicity(key: int) -> float:
    """Return a model of a grand piano's inharmonicity coefficient B at a MIDI key."""
    # The first term dominates in the bass (A0 is key 21), and the second in the treble.
    return float(1.6e-4 * np.exp(-0.06 * (key - 21)) + 7.5e-4 * np.exp(0.087 * (key - 69)))


def piano_key_sound(
    key: int,
    b: float | None = None,
    cents: float = 0,
    seconds: float = 1.6,
    snr_db: float = 70,
    weak: bool = False,
    unison_cents: float = 0,
) -> NDArray[np.float64]:
    """Return the sound of one piano key in white noise, with its first partial `cents` sharp.

    `b` is the inharmonicity coefficient, by default a grand piano's. With `weak`, the fundamental
    is 20 dB down and nothing sounds under 80 Hz. With `unison_cents`, three strings sound, spread
    over that many cents.
    """
    b = grand_inharmonicity(key) if b is None else b
    random, t = np.random.default_rng(key), np.arange(round(seconds * RATE)) / RATE
    f0_hz = 440 * 2 ** ((key - 69 + cents / 100) / 12) / np.sqrt(1 + b)
    detunings = (-0.5, 0.1, 0.5) if unison_cents else (0,)  # fractions of `unison_cents`
    samples = np.zeros(len(t))
    for n in range(1, 31):
        if (hz := n * f0_hz * np.sqrt(1 + b * n * n)) > 0.45 * RATE:
            break
        gain = random.uniform(0.4, 1) / n
        if weak and hz <= 80:
            gain = 0.0
        elif weak and n == 1:
            gain *= 0.1
        envelope = gain * np.exp(-(0.5 + hz / 700) * t)
        phase = random.uniform(0, 2 * np.pi)
        for detuning in detunings:
            cycles = hz * 2 ** (detuning * unison_cents / 1200) * t
            wave = np.sin((2 * np.pi * (cycles % 1) + phase).astype(np.float32))
            samples += random.uniform(0.8, 1) * envelope * wave
    # Peak at 0.3, fade in over 3 ms and fade out over 30 ms.
    samples *= (
        0.3 / abs(samples).max() * np.minimum(t / 0.003, 1) * np.minimum((seconds - t) / 0.03, 1)
    )
    return samples + random.normal(size=len(samples)) * samples.std() * 10 ** (-snr_db / 20)


def measure_piano_strings(samples: NDArray[np.float64]) -> list[StiffString]:
    """Return the strings that the piano tuner measures in `samples`."""
    analyzer = PianoAnalyzer(a4_hz=440)
    analyzer.process(samples.astype(np.float32)[:, None], RATE)
    analyzer.flush()
    return analyzer.strings


def main() -> None:
    for name, condition in CONDITIONS.items():
        errors = {
            key: abs(string.inharmonicity / grand_inharmonicity(key) - 1)
            for key in range(21, 109)
            for string in measure_piano_strings(piano_key_sound(key, **condition))
        }
        worst = max(errors, key=lambda key: errors[key])
        print(f"{name}: {len(errors)} of 88 keys; at worst {errors[worst]:.1%}, at key {worst}")


if __name__ == "__main__":
    main()
