"""Turn one written note into sound, with a sampled or an additive voice."""

from dataclasses import dataclass

import numba
import numpy as np

from . import RATE
from .bank import Sampled

CONTROL_STEP = 64  # samples between points of the pitch and gain curves


@dataclass(frozen=True)
class Additive:
    """A made-up instrument. `plain` ones are the steady tones of a synthesizer or test bench."""

    family: str
    plain: bool
    slope: float
    even_gain: float
    partials: int
    stiffness: float
    body_db: np.ndarray
    pitches: np.ndarray


Voice = Sampled | Additive


@dataclass(frozen=True)
class Written:
    """A note of the score."""

    voice: Voice
    pitch: float
    start_s: float
    length_s: float
    level_db: float
    vibrato: float = 0.0  # semitones
    scoop: float = 0.0  # semitones off at the start
    wander: float = 0.004  # semitones per control step
    slurred: bool = False


def to_hz(pitch: np.ndarray | float) -> np.ndarray:
    return 440 * 2 ** ((np.asarray(pitch) - 69) / 12)


def colour(points_db: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """Gains at `hz` of a curve whose points are spread evenly in pitch."""
    knots = np.linspace(np.log(30), np.log(RATE / 2), len(points_db))
    return 10 ** (np.interp(np.log(hz + 1), knots, points_db) / 20)


def invent(random: np.random.Generator, family: str, plain: bool = False) -> Additive:
    return Additive(
        family=family,
        plain=plain,
        slope=random.choice([0.0, 0.5, 1, 1, 1, 1.5, 2]) if plain else random.uniform(0.3, 2.2),
        even_gain=random.choice([1, 1, 1, 1, 0.0 if plain else 0.12]),
        partials=random.choice([1, 1, 2, 3, 4, 5, 6, 8, 10, 12, 20, 60]) if plain else 50,
        stiffness=0.0 if plain or family == "held" else 10 ** random.uniform(-5, -3.4),
        body_db=np.zeros(2) if plain else random.normal(0, 7, 18),
        pitches=np.array([23, 104]),
    )


def perform(random: np.random.Generator, note: Written) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples, and the pitch at each control step for as long as the note counts."""
    voice = note.voice
    held = voice.family == "held"
    plain = isinstance(voice, Additive) and voice.plain
    release_s = random.uniform(0.008, 0.05) if held else random.uniform(0.02, 0.09)
    if plain:
        release_s = random.uniform(0.001, 0.02)
    elif voice.family == "piano":  # dampers are slow on bass strings, and the top ones have none
        release_s *= random.uniform(1, 1.8) * (1 + (note.pitch < 48 or note.pitch > 88))
    time_s = np.arange(0, note.length_s + 5 * release_s + 0.01, CONTROL_STEP / RATE)
    pitch = np.full(len(time_s), note.pitch)
    gain_db = note.level_db - 8.7 * np.maximum(time_s - note.length_s, 0) / release_s
    if held:
        swing = np.sin(2 * np.pi * (random.uniform(4.5, 7) * time_s + random.random()))
        swing *= np.minimum(time_s / random.uniform(0.05, 0.5), 1)
        pitch += note.vibrato * swing + note.scoop * np.exp(-time_s / random.uniform(0.015, 0.07))
        gain_db += note.vibrato * random.normal(0, 4) * swing
    if held and not plain:
        pitch += np.cumsum(random.normal(0, note.wander, len(time_s)))
        gain_db += np.interp(time_s, np.linspace(0, time_s[-1], 4), random.normal(0, 2, 4))
    elif not held:
        gain_db -= random.uniform(0, 5) * time_s
    gain = 10 ** (gain_db / 20)

    if isinstance(voice, Additive):
        attack_s = random.uniform(0.008, 0.05) if held and not plain else 0.004
        samples = _additive(random, voice, pitch, gain * np.minimum(time_s / attack_s, 1))
    else:
        distance = np.abs(voice.pitches - note.pitch) + random.uniform(0, 3, len(voice.pitches))
        nearest = np.argmin(distance)
        source = voice.notes[nearest]
        if held and note.slurred:
            source = source[int(random.uniform(0.05, 0.3) * RATE) :]
            gain *= np.minimum(time_s / random.uniform(0.008, 0.05), 1)
        samples = _replay(source, 2 ** ((pitch - voice.pitches[nearest]) / 12), gain)
    counted_s = min(note.length_s + (release_s if held else 0), _audible_s(samples))
    return samples, pitch[time_s < counted_s]


def _audible_s(samples: np.ndarray) -> float:
    """Time until the note has fallen 42 dB for good."""
    loud = np.flatnonzero(np.abs(samples) > 0.008 * np.abs(samples).max(initial=0))
    return loud[-1] / RATE if len(loud) else 0.0


def _additive(
    random: np.random.Generator, voice: Additive, pitch: np.ndarray, gain: np.ndarray
) -> np.ndarray:
    hz = to_hz(pitch)
    number = np.arange(1, min(voice.partials, int(7400 / hz.max())) + 1)
    amplitude = number**-voice.slope * colour(voice.body_db, number * hz[0])
    amplitude[1 : None if voice.plain else 4 : 2] *= voice.even_gain
    amplitude *= 10 ** (
        random.normal(0, random.choice([0, 2]) if voice.plain else 3, len(number)) / 20
    )
    if len(number) > 5 and pitch[0] < 55 and random.random() < 0.08:
        amplitude[0] *= 0.03  # a small microphone or loudspeaker
    ratio = number * np.sqrt((1 + voice.stiffness * number**2) / (1 + voice.stiffness))
    decay = (voice.family != "held") * random.uniform(0.3, 3) * (1 + 0.2 * number)
    phasors = (
        amplitude / np.sqrt(np.sum(amplitude**2) / 2) * 1j ** random.uniform(0, 4, len(number))
    )
    samples = _oscillate(hz, gain, ratio, phasors, decay)
    breath = 0 if voice.plain else random.uniform(0, 0.1)
    return samples * (1 + breath * random.standard_normal(len(samples), np.float32))


@numba.njit(fastmath=True, cache=True)
def _oscillate(
    hz: np.ndarray, gain: np.ndarray, ratio: np.ndarray, phasors: np.ndarray, decay: np.ndarray
) -> np.ndarray:
    out = np.zeros((len(hz) - 1) * CONTROL_STEP, np.float32)
    real, imag = phasors.real.copy(), phasors.imag.copy()
    for step in range(len(hz) - 1):
        turn = np.exp((2j * np.pi * hz[step] * ratio - decay) / RATE)
        cos, sin = turn.real.copy(), turn.imag.copy()
        for i in range(CONTROL_STEP):
            total = 0.0
            for m in range(len(real)):
                turned = real[m] * cos[m] - imag[m] * sin[m]
                imag[m] = real[m] * sin[m] + imag[m] * cos[m]
                real[m] = turned
                total += turned
            level = gain[step] + (gain[step + 1] - gain[step]) * i / CONTROL_STEP
            out[step * CONTROL_STEP + i] = total * level
    return out


@numba.njit(fastmath=True, cache=True)
def _replay(source: np.ndarray, speed: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Read `source` at a varying speed with Lagrange interpolation, fading where it runs out."""
    out = np.zeros((len(speed) - 1) * CONTROL_STEP, np.float32)
    position = 1.0
    for i in range(len(out)):
        k, step = int(position), i // CONTROL_STEP
        if k + 2 >= len(source):
            return out[:i]
        t = position - k
        outer = t * (t - 1) * (source[k + 2] * (t + 1) - source[k - 1] * (t - 2)) / 6
        inner = (t + 1) * (t - 2) * (source[k] * (t - 1) - source[k + 1] * t) / 2
        level = gain[step] + (gain[step + 1] - gain[step]) * (i % CONTROL_STEP) / CONTROL_STEP
        out[i] = (outer + inner) * level * min(1.0, (len(source) - position) / 400)
        position += speed[step]
    return out
