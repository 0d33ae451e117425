"""Synthesizes the demo's music: a short four-part hymn, then a duet."""

from collections.abc import Iterator

import numpy as np

from polypitch_native.binding import Floats

from ..dsp.synth import tone
from .names import key_to_hz, parse_key

RATE = 44_100
BEAT_S = 0.7
VIBRATO_HZ, VIBRATO_FADE_IN_S = 5.5, 0.3
NOTE_GAP_S = 0.04
# The amplitudes of each timbre's partials.
_STRING = (1, 0.55, 0.4, 0.3, 0.22, 0.16, 0.1, 0.07)
_REED = (1, 0.2, 0.55, 0.15, 0.3, 0.1, 0.12)
_HORN = (1, 0.6, 0.42, 0.25, 0.14, 0.08)
_BASS = (0.8, 0.9, 0.7, 0.5, 0.35, 0.25, 0.18, 0.12, 0.08)
_MELODY = "B4 C5 D5 E5:.5 D5:.5 C5 B4 A4 B4:2 -:1 E5 D5:.5 C5:.5 B4 C5 A4 B4:.5 C5:.5 D5 E5:2 -"
# Each part has a timbre, a vibrato depth in semitones, and notes written as NAME or NAME:BEATS.
# The name "-" is a rest.
PARTS = (
    (_STRING, 0.14, _MELODY),
    (_REED, 0.0, "G4 E4 F4 G4 A4 G4 F#4 G4:2 -:11"),
    (_HORN, 0.0, "D4 G3 A3 C4 F4 E4 C4 D4:2 -:11"),
    (_BASS, 0.04, "G2 C3 B2 Bb2 A2 C3 D3 G2:2 -:1 C3:2 G3 E3 F3 G3 G2 C3:2 -"),
)


def score_notes() -> Iterator[tuple[int, float, float, int]]:
    """Yield (part, start in seconds, length in seconds, key) for every note."""
    for part, (_, _, score) in enumerate(PARTS):
        beat = 0.5  # The music begins after half a beat of silence.
        for word in score.split():
            name, _, beats = word.partition(":")
            length = float(beats or 1)  # in beats
            if name != "-":
                yield part, beat * BEAT_S, length * BEAT_S - NOTE_GAP_S, parse_key(name)
            beat += length


def render() -> Floats:
    """Return the demo as mono samples at RATE, ending with a second of silence."""
    notes = list(score_notes())
    end_s = max(start_s + length_s for _, start_s, length_s, _ in notes)
    mix = np.zeros(round((end_s + 1) * RATE), np.float32)
    for part, start_s, length_s, key in notes:
        amplitudes, vibrato, _ = PARTS[part]
        time_s = np.arange(round(length_s * RATE)) / RATE
        depth = vibrato * np.minimum(time_s / VIBRATO_FADE_IN_S, 1)
        bend = depth * np.sin(2 * np.pi * VIBRATO_HZ * time_s)
        samples = tone(key_to_hz(key) * 2 ** (bend / 12), length_s, RATE, amplitudes, fade_s=0.025)
        mix[round(start_s * RATE) :][: len(samples)] += 0.09 * samples  # about -21 dB
    return mix
