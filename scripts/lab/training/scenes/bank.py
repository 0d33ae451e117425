"""What scenes are made from: recorded `train` notes, soundfonts, guitar parts and speech."""

import csv
import io
import subprocess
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
    "guitar": {24: (38, 84), 25: (38, 84), 26: (38, 84), 27: (38, 88), 28: (40, 80)},
    "plucked": {
        4: (30, 96), 5: (30, 96), 6: (30, 90), 7: (36, 84), 11: (53, 89), 29: (40, 84),
        32: (26, 60), 33: (23, 62), 34: (23, 62), 35: (26, 62), 45: (36, 86), 46: (28, 98),
        105: (48, 84),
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
KITS = (0, 8, 16, 24, 25, 32, 40)
DRUMS = {
    "kick": (35, 36), "snare": (37, 38, 39, 40), "tom": (41, 43, 45, 47, 48, 50),
    "hat": (42, 44, 46, 54), "cymbal": (49, 51, 53, 55, 57, 59),
}  # fmt: skip
WORDS = """one two check could I have a little more of my voice in the monitor please where did you
leave the long cable we are on after nine and nobody has eaten yet how loud is the bass over there
yes no maybe thank you all for coming tonight oh really well I wonder who moved our amplifier"""
FONT_RATE = 3 * RATE


@dataclass(frozen=True)
class Sampled:
    """One instrument: its notes at unit RMS, and their measured pitches."""

    family: str
    recorded: bool
    pitches: np.ndarray
    notes: list[np.ndarray]


@dataclass(frozen=True)
class Bank:
    instruments: list[Sampled]
    drums: dict[str, list[np.ndarray]]  # hits that peak at 1
    talk: list[np.ndarray]
    guitar_parts: list[np.ndarray]  # rows of onset, offset, pitch and string


def train_notes(corpus: Path) -> Iterator[tuple[str, float, np.ndarray]]:
    """Yield (instrument, Hz, samples) for each note of the `train` split."""
    with open(corpus / "notes/index.csv") as index:
        for row in csv.DictReader(index):
            if row["split"] == "train":
                samples, rate = soundfile.read(corpus / "notes" / row["file"], dtype="float32")
                yield row["instrument"], float(row["hz"]), soxr.resample(samples, rate, RATE)


def build_bank(corpus: Path) -> Bank:
    """Load what is recorded and render the rest."""
    import tinysoundfont

    recorded = defaultdict(list)
    for name, hz, samples in train_notes(corpus):
        recorded[name].append((69 + 12 * np.log2(hz / 440), samples))
    instruments = [_instrument(_family(name), True, notes) for name, notes in recorded.items()]
    drums = defaultdict(list)
    for path in SOUNDFONTS:
        synth = tinysoundfont.Synth(samplerate=FONT_RATE)
        font = synth.sfload(str(path))
        instruments += _render_instruments(synth, font)
        for name, hit in _render_drums(synth, font):
            drums[name].append(hit)
    parts = np.loadtxt(corpus / "guitar-parts.tsv")
    performances = [parts[parts[:, 0] == number, 1:] for number in np.unique(parts[:, 0])]
    return Bank(instruments, dict(drums), list(_speak()), performances)


def _family(name: str) -> str:
    for family in ("piano", "guitar"):
        if family in name:
            return family
    return "plucked" if "pizz" in name or "electric" in name else "held"


def _instrument(family: str, recorded: bool, notes: list[tuple[float, np.ndarray]]) -> Sampled:
    levelled = []
    for _, samples in notes:
        size = np.abs(samples[: RATE // 3])
        audible = samples[max(0, np.argmax(size > 0.05 * size.max()) - RATE // 250) :]
        levelled.append(audible / np.std(audible[: RATE // 3]))
    return Sampled(family, recorded, np.array([pitch for pitch, _ in notes]), levelled)


def _play(synth, key: int, velocity: int, seconds: float) -> np.ndarray:
    synth.noteon(0, key, velocity)
    left = np.frombuffer(synth.generate(int(seconds * FONT_RATE)), np.float32)[::2].copy()
    synth.sounds_off()
    synth.generate(FONT_RATE // 2)
    return soxr.resample(left, FONT_RATE, RATE)


def _render_instruments(synth, font: int) -> Iterator[Sampled]:
    for family, programs in PROGRAMS.items():
        for program, (lowest, highest) in programs.items():
            synth.program_select(0, font, 0, program)
            for velocity in (40, 75, 110) if program == 0 else (80,):
                notes = []
                for key in range(lowest, highest + 1, 2):
                    samples = _play(synth, key, velocity, 3)
                    if (pitch := _verified_pitch(samples, key)) is not None:
                        notes.append((pitch, samples))
                if len(notes) >= 8:
                    yield _instrument(family, False, notes)


def _render_drums(synth, font: int) -> Iterator[tuple[str, np.ndarray]]:
    for kit in KITS:
        synth.program_select(0, font, 128, kit, True)
        for name, keys in DRUMS.items():
            for key in keys:
                hit = _play(synth, key, 100, 1.5)
                if (peak := np.abs(hit).max()) > 1e-3:
                    yield name, hit / peak


def _speak() -> Iterator[np.ndarray]:
    random = np.random.default_rng(0)
    for _ in range(80):
        words = [
            w + random.choice(["", "", "", ",", "?", "."]) for w in random.choice(WORDS.split(), 24)
        ]
        language, sex = random.choice(["en", "en-us", "de", "it"]), random.choice(["m", "f"])
        voice = f"{language}+{sex}{random.integers(1, 6)}"
        manner = ["-p", str(random.integers(20, 90)), "-s", str(random.integers(130, 210))]
        command = ["espeak-ng", "--stdout", "-v", voice, *manner, " ".join(words)]
        spoken = subprocess.run(command, capture_output=True, check=True).stdout
        samples, rate = soundfile.read(io.BytesIO(spoken), dtype="float32")
        yield soxr.resample(samples / np.std(samples), rate, RATE)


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
