"""The sounds that scenes are played with: recorded `train` notes and General MIDI soundfonts."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from . import RATE

SOUNDFONTS = (
    Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"),
    Path("/usr/share/sounds/sf3/MuseScore_General_Lite.sf3"),
    Path("/usr/share/sounds/sf2/TimGM6mb.sf2"),
)
# family: {General MIDI program: (lowest key, highest key)}
PROGRAMS = {
    "piano": {0: (21, 108), 1: (21, 108), 2: (28, 100), 3: (28, 100)},
    "plucked": {
        4: (30, 96), 5: (30, 96), 6: (30, 90), 7: (36, 84), 11: (53, 89), 24: (38, 84),
        25: (38, 84), 26: (38, 84), 27: (38, 88), 28: (40, 80), 29: (40, 84), 32: (26, 60),
        33: (23, 62), 34: (23, 62), 35: (26, 62), 45: (36, 86), 46: (28, 98), 105: (48, 84),
    },
    "held": {
        20: (40, 88), 21: (46, 88), 22: (55, 92), 40: (55, 100), 41: (48, 88), 42: (36, 80),
        43: (28, 62), 48: (33, 92), 52: (42, 82), 53: (42, 82), 54: (42, 82), 56: (52, 86),
        57: (36, 74), 58: (28, 60), 59: (54, 84), 60: (38, 78), 64: (56, 88), 65: (49, 82),
        66: (44, 78), 67: (36, 70), 68: (58, 92), 69: (52, 82), 70: (34, 74), 71: (50, 92),
        72: (74, 106), 73: (60, 98), 74: (60, 94), 75: (58, 90), 79: (60, 90), 80: (33, 96),
        81: (33, 96), 110: (55, 94),
    },
}  # fmt: skip


@dataclass(frozen=True)
class Sampled:
    """One instrument: its notes at unit RMS, and their measured pitches."""

    family: str
    recorded: bool
    pitches: np.ndarray
    notes: list[np.ndarray]


def train_notes(corpus: Path) -> Iterator[tuple[str, float, np.ndarray]]:
    """Yield (instrument, Hz, samples) for each note of the `train` split."""
    with open(corpus / "notes/index.csv") as index:
        for row in csv.DictReader(index):
            if row["split"] == "train":
                samples, rate = soundfile.read(corpus / "notes" / row["file"], dtype="float32")
                yield row["instrument"], float(row["hz"]), soxr.resample(samples, rate, RATE)


def build_bank(corpus: Path) -> list[Sampled]:
    """Load the recorded instruments and render the soundfonts' ones."""
    recorded = defaultdict(list)
    for name, hz, samples in train_notes(corpus):
        recorded[name].append((69 + 12 * np.log2(hz / 440), samples))
    bank = [_instrument(_family(name), True, notes) for name, notes in recorded.items()]
    for font in SOUNDFONTS:
        bank += _render_font(font)
    return bank


def _family(name: str) -> str:
    if "piano" in name:
        return "piano"
    return "plucked" if any(word in name for word in ("guitar", "pizz", "electric")) else "held"


def _instrument(family: str, recorded: bool, notes: list[tuple[float, np.ndarray]]) -> Sampled:
    levelled = [samples / np.std(samples[: RATE // 3]) for _, samples in notes]
    return Sampled(family, recorded, np.array([pitch for pitch, _ in notes]), levelled)


def _render_font(path: Path) -> Iterator[Sampled]:
    import tinysoundfont

    rate = 3 * RATE
    synth = tinysoundfont.Synth(samplerate=rate)
    font = synth.sfload(str(path))
    for family, programs in PROGRAMS.items():
        for program, (lowest, highest) in programs.items():
            synth.program_select(0, font, 0, program)
            for velocity in (40, 75, 110) if program == 0 else (80,):
                notes = []
                for key in range(lowest, highest + 1, 2):
                    synth.noteon(0, key, velocity)
                    left = np.frombuffer(synth.generate(3 * rate), np.float32)[::2].copy()
                    synth.sounds_off()
                    synth.generate(rate // 2)
                    samples = soxr.resample(left, rate, RATE)
                    if (pitch := _verified_pitch(samples, key)) is not None:
                        notes.append((pitch, samples))
                if len(notes) >= 8:
                    yield _instrument(family, False, notes)


def _verified_pitch(samples: np.ndarray, key: int) -> float | None:
    """The pitch near `key`, or None where a preset sounds in another octave or not at all."""
    steady = samples[RATE // 12 : RATE // 2]
    spectrum = np.abs(np.fft.rfft(steady * np.hanning(len(steady)), 4 * RATE))
    trials = key + np.arange(-50, 51) / 100

    def heights(multiples: list[float]) -> np.ndarray:
        bins = 4 * 440 * np.outer(multiples, 2 ** ((trials - 69) / 12))
        return np.interp(bins, np.arange(len(spectrum)), spectrum, right=0)

    own = heights(list(range(1, 9)))
    pitch = trials[np.argmax(own[:4].sum(axis=0))]
    explains_peak = own.max() > max(0.7 * spectrum.max(), 1e-2)
    not_higher = own[::2].max() > 0.15 * own.max()
    not_lower = heights([0.5, 1.5, 2.5]).max() < 0.12 * own.max()
    return pitch if explains_peak and not_higher and not_lower and abs(pitch - key) < 0.4 else None
