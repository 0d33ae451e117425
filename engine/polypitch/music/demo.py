"""The demo: a short four-part hymn, then a duet, synthesized on the spot."""

from collections.abc import Iterator

import numpy as np

from polypitch_native.binding import Floats

from ..dsp.synth import tone
from .names import key_to_hz, parse_key

RATE = 44_100
BEAT_S = 0.7
# Each part: its partials' amplitudes, its vibrato in semitones, and notes as NAME or NAME:BEATS.
_STRING = (1, 0.55, 0.4, 0.3, 0.22, 0.16, 0.1, 0.07)
_REED = (1, 0.2, 0.55, 0.15, 0.3, 0.1, 0.12)
_HORN = (1, 0.6, 0.42, 0.25, 0.14, 0.08)
_BASS = (0.8, 0.9, 0.7, 0.5, 0.35, 0.25, 0.18, 0.12, 0.08)
PARTS = (
    (
        _STRING,
        0.14,
        "B4 C5 D5 E5:.5 D5:.5 C5 B4 A4 B4:2 -:1 E5 D5:.5 C5:.5 B4 C5 A4 B4:.5 C5:.5 D5 E5:2 -",
    ),
    (_REED, 0.0, "G4 E4 F4 G4 A4 G4 F#4 G4:2 -:11"),
    (_HORN, 0.0, "D4 G3 A3 C4 F4 E4 C4 D4:2 -:11"),
    (_BASS, 0.04, "G2 C3 B2 Bb2 A2 C3 D3 G2:2 -:1 C3:2 G3 E3 F3 G3 G2 C3:2 -"),
)


def written() -> Iterator[tuple[int, float, float, int]]:
    """Yield (part, start in seconds, length in seconds, key) for every note."""
    for part, (_, _, score) in enumerate(PARTS):
        beat = 0.5
        for word in score.split():
            name, _, beats = word.partition(":")
            length = float(beats or 1)
            if name != "-":
                yield part, beat * BEAT_S, length * BEAT_S - 0.04, parse_key(name)
            beat += length


def render() -> Floats:
    notes = list(written())
    mix = np.zeros(
        round((max(start + length for _, start, length, _ in notes) + 1) * RATE), np.float32
    )
    for part, start_s, length_s, key in notes:
        amplitudes, vibrato, _ = PARTS[part]
        time_s = np.arange(round(length_s * RATE)) / RATE
        bend = vibrato * np.minimum(time_s / 0.3, 1) * np.sin(2 * np.pi * 5.5 * time_s)
        samples = tone(key_to_hz(key) * 2 ** (bend / 12), length_s, RATE, amplitudes, fade_s=0.025)
        mix[round(start_s * RATE) :][: len(samples)] += 0.09 * samples
    return mix
