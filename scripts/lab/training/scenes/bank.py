"""The raw material of training scenes: recorded notes, soundfonts, guitar parts and speech."""

import csv
import io
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
import soundfile
import soxr

from . import RATE

SOUNDFONTS = (
    Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"),
    Path("/usr/share/sounds/sf3/MuseScore_General_Lite.sf3"),
    Path("/usr/share/sounds/sf2/TimGM6mb.sf2"),
)
# For each family of instruments: {General MIDI program: (lowest key, highest key)}.
# The "held" family sustains its notes, as bowed strings, winds and voices do. The others decay.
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
DRUM_KIT_PROGRAMS = (0, 8, 16, 24, 25, 32, 40)
DRUM_KEYS = {
    "kick": (35, 36), "snare": (37, 38, 39, 40), "tom": (41, 43, 45, 47, 48, 50),
    "hat": (42, 44, 46, 54), "cymbal": (49, 51, 53, 55, 57, 59),
}  # fmt: skip
WORDS = """one two check could I have a little more of my voice in the monitor please where did you
leave the long cable we are on after nine and nobody has eaten yet how loud is the bass over there
yes no maybe thank you all for coming tonight oh really well I wonder who moved our amplifier"""
SOUNDFONT_RATE = 3 * RATE
PERCUSSION_BANK = 128
MIN_NOTES_PER_PRESET = 8  # a preset with fewer verified notes is left out
MAX_NOTE_S = 3.0  # the length of a soundfont's notes; no sampled note rings for longer
UTTERANCES = 80
SUSTAIN_PEDAL = 64  # the MIDI controller


@dataclass(frozen=True)
class SampledVoice:
    """One instrument: its notes at unit RMS, and their measured pitches."""

    family: str
    recorded: bool  # True for the corpus's notes, False for a soundfont's
    pitches: np.ndarray
    notes: list[np.ndarray]


@dataclass(frozen=True)
class Bank:
    """All the sounds and guitar parts that scenes draw on."""

    instruments: list[SampledVoice]
    drums: dict[str, list[np.ndarray]]  # hits that peak at 1
    speech: list[np.ndarray]  # synthesized utterances
    guitar_parts: list[np.ndarray]  # each has rows of onset (s), offset (s), pitch and string
    piano_parts: list[np.ndarray]  # each has rows of onset (s), offset (s), key and velocity


def read_train_notes(corpus: Path) -> Iterator[tuple[str, float, np.ndarray]]:
    """Yield (instrument, Hz, samples) for each note of the `train` split."""
    with open(corpus / "notes/index.csv") as index:
        for row in csv.DictReader(index):
            if row["split"] == "train":
                samples, rate = soundfile.read(corpus / "notes" / row["file"], dtype="float32")
                yield row["instrument"], float(row["hz"]), soxr.resample(samples, rate, RATE)


def read_pop_song(path: Path) -> list[np.ndarray]:
    """Return the melody, the fills and the piano part, as rows of (onset, offset, key, velocity).

    These are MIDI channels 0, 1 and 2. The sustain pedal lengthens the piano's notes.
    """
    tracks, sounding, sustained = [[], [], []], {}, []
    time_s, is_pedal_down = 0.0, False
    for message in mido.MidiFile(path):
        time_s += message.time
        if message.is_cc(SUSTAIN_PEDAL):
            is_pedal_down = message.value >= 64
            while sustained and not is_pedal_down:
                sustained.pop()[1] = time_s
        elif message.type == "note_on" and message.velocity:
            row = [time_s, time_s, message.note, message.velocity]
            sounding[message.channel, message.note] = row
            tracks[min(message.channel, 2)].append(row)
        elif message.type.startswith("note_") and (message.channel, message.note) in sounding:
            row = sounding.pop((message.channel, message.note))
            row[1] = time_s
            if is_pedal_down and message.channel == 2:
                sustained.append(row)
    return [np.array(rows).reshape(-1, 4) for rows in tracks]


def build_bank(corpus: Path) -> Bank:
    """Load the corpus's notes and guitar parts, and render the soundfonts and the speech."""
    import tinysoundfont

    recorded = defaultdict(list)
    for name, hz, samples in read_train_notes(corpus):
        recorded[name].append((69 + 12 * np.log2(hz / 440), samples))
    instruments = [_sampled_voice(_family(name), True, notes) for name, notes in recorded.items()]
    drums = defaultdict(list)
    for path in SOUNDFONTS:
        synth = tinysoundfont.Synth(samplerate=SOUNDFONT_RATE)
        font = synth.sfload(str(path))
        instruments += _render_instruments(synth, font)
        for name, hit in _render_drums(synth, font):
            drums[name].append(hit)
    parts = np.loadtxt(corpus / "guitar-parts.tsv")
    performances = [parts[parts[:, 0] == number, 1:] for number in np.unique(parts[:, 0])]
    songs = (np.concatenate(read_pop_song(path)) for path in sorted(corpus.glob("pop909/*.mid")))
    piano_parts = [rows[np.argsort(rows[:, 0], kind="stable")] for rows in songs]
    speech = list(_synthesize_speech())
    return Bank(instruments, dict(drums), speech, performances, piano_parts)


def _family(name: str) -> str:
    for family in ("piano", "guitar"):
        if family in name:
            return family
    return "plucked" if "pizz" in name or "electric" in name else "held"


def _sampled_voice(
    family: str, recorded: bool, notes: list[tuple[float, np.ndarray]]
) -> SampledVoice:
    """Build a voice from (pitch, samples) pairs, trimming leading silence and levelling each."""
    levelled = []
    for _, samples in notes:
        magnitude = np.abs(samples[: RATE // 3])
        # Start 4 ms before the note first reaches 5% of its early peak.
        audible = samples[max(0, np.argmax(magnitude > 0.05 * magnitude.max()) - RATE // 250) :]
        levelled.append(audible / np.std(audible[: RATE // 3]))
    return SampledVoice(family, recorded, np.array([pitch for pitch, _ in notes]), levelled)


def _render_note(synth, key: int, velocity: int, seconds: float) -> np.ndarray:
    """Return the left channel of one soundfont note at the scenes' sample rate."""
    synth.noteon(0, key, velocity)
    left = np.frombuffer(synth.generate(int(seconds * SOUNDFONT_RATE)), np.float32)[::2].copy()
    synth.sounds_off()
    synth.generate(SOUNDFONT_RATE // 2)
    return soxr.resample(left, SOUNDFONT_RATE, RATE)


def _render_instruments(synth, font: int) -> Iterator[SampledVoice]:
    """Yield a voice for each preset in PROGRAMS. The grand piano gives three, by velocity."""
    for family, programs in PROGRAMS.items():
        for program, (lowest, highest) in programs.items():
            synth.program_select(0, font, 0, program)
            for velocity in (40, 75, 110) if program == 0 else (80,):
                notes = []
                for key in range(lowest, highest + 1, 2):
                    samples = _render_note(synth, key, velocity, MAX_NOTE_S)
                    if (pitch := _verified_pitch(samples, key)) is not None:
                        notes.append((pitch, samples))
                if len(notes) >= MIN_NOTES_PER_PRESET:
                    yield _sampled_voice(family, False, notes)


def _render_drums(synth, font: int) -> Iterator[tuple[str, np.ndarray]]:
    """Yield (drum name, hit) for every audible drum of every kit."""
    for kit in DRUM_KIT_PROGRAMS:
        synth.program_select(0, font, PERCUSSION_BANK, kit, True)
        for name, keys in DRUM_KEYS.items():
            for key in keys:
                hit = _render_note(synth, key, 100, 1.5)
                if (peak := np.abs(hit).max()) > 1e-3:
                    yield name, hit / peak


def _synthesize_speech() -> Iterator[np.ndarray]:
    """Yield utterances of random words at unit RMS, in random espeak-ng voices."""
    random = np.random.default_rng(0)
    endings = ["", "", "", ",", "?", "."]
    for _ in range(UTTERANCES):
        words = [word + random.choice(endings) for word in random.choice(WORDS.split(), 24)]
        language, sex = random.choice(["en", "en-us", "de", "it"]), random.choice(["m", "f"])
        voice = f"{language}+{sex}{random.integers(1, 6)}"
        pitch_and_speed = ["-p", str(random.integers(20, 90)), "-s", str(random.integers(130, 210))]
        command = ["espeak-ng", "--stdout", "-v", voice, *pitch_and_speed, " ".join(words)]
        spoken = subprocess.run(command, capture_output=True, check=True).stdout
        samples, rate = soundfile.read(io.BytesIO(spoken), dtype="float32")
        yield soxr.resample(samples / np.std(samples), rate, RATE)


def _verified_pitch(samples: np.ndarray, key: int) -> float | None:
    """Return the measured pitch near `key`, or None if the note is silent or in another octave."""
    steady = samples[RATE // 12 : RATE // 2]
    spectrum = np.abs(np.fft.rfft(steady * np.hanning(len(steady)), 4 * RATE))
    # Try every cent within half a semitone of the key.
    trial_pitches = key + np.arange(-50, 51) / 100

    def magnitudes_at(multiples: list[float]) -> np.ndarray:
        # The FFT is four seconds long, so it has four bins per Hz.
        bins = 4 * 440 * np.outer(multiples, 2 ** ((trial_pitches - 69) / 12))
        return np.interp(bins, np.arange(len(spectrum)), spectrum, right=0)

    harmonics = magnitudes_at(list(range(1, 9)))
    pitch = trial_pitches[np.argmax(harmonics[:4].sum(axis=0))]
    explains_peak = harmonics.max() > max(0.7 * spectrum.max(), 1e-2)
    # A note an octave higher would lack the odd harmonics, and one an octave lower would have
    # partials between the harmonics.
    not_higher = harmonics[::2].max() > 0.15 * harmonics.max()
    not_lower = magnitudes_at([0.5, 1.5, 2.5]).max() < 0.12 * harmonics.max()
    if explains_peak and not_higher and not_lower and abs(pitch - key) < 0.4:
        return pitch
    return None
