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


@dataclass(frozen=True, eq=False)
class Player:
    """One instrument in one scene."""

    voice: Voice
    twin: float = 0.0  # the gain of a second string or reed, which beats with the first
    twin_apart: float = 0.0  # semitones
    knock_db: float = -99.0  # of the pick or the hammer, against the note
    drive: float = 0.0  # into an amplifier that clips at 1, with its RMS at 1


@dataclass
class Written:
    """A note of the score."""

    player: Player
    pitch: float
    start_s: float
    length_s: float
    level_db: float
    vibrato: float = 0.0  # semitones
    scoop: float = 0.0  # semitones off at the start
    bend: float = 0.0  # semitones that it has risen by its end
    wander: float = 0.004  # semitones per control step
    slurred: bool = False
    release_s: float | None = None
    damping_db_s: float = 0.0
    muted: bool = False  # only the knock sounds, so it is no note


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
        partials=random.choice([1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 20, 20, 60]) if plain else 50,
        stiffness=0.0 if plain or family == "held" else 10 ** random.uniform(-5, -3.4),
        body_db=np.zeros(2) if plain else random.normal(0, 7, 18),
        pitches=np.array([16, 104]),
    )


def perform(random: np.random.Generator, note: Written) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples, and the pitch at each control step for as long as the note counts."""
    player, voice = note.player, note.player.voice
    if note.muted:
        return _knock(random, note), np.zeros(0)
    held = voice.family == "held"
    release_s = note.release_s or _release_s(random, note)
    time_s = np.arange(0, note.length_s + 5 * release_s + 0.01, CONTROL_STEP / RATE)
    pitch, gain_db = _gestures(random, note, time_s)
    gain = 10 ** ((gain_db - 8.7 * np.maximum(time_s - note.length_s, 0) / release_s) / 20)
    if player.twin:
        apart = player.twin_apart * random.uniform(0.5, 1.5) / (1 + player.twin**2)
        one, other = (
            _sound(random, note, pitch + shift, gain) for shift in (-apart * player.twin**2, apart)
        )
        length = min(len(one), len(other))
        samples = (one[:length] + player.twin * other[:length]) / np.hypot(1, player.twin)
    else:
        samples = _sound(random, note, pitch, gain)
    if held and not _is_plain(voice) and random.random() < 0.2:
        samples = _thin_start(random, note, samples)
    counted_s = min(note.length_s + (release_s if held else 0), _audible_s(samples))
    if player.knock_db > -60 and not note.slurred:
        knock = _knock(random, note)
        samples = np.pad(samples, (0, max(0, len(knock) - len(samples))))
        samples[: len(knock)] += knock
    return samples, pitch[time_s < counted_s]


def _is_plain(voice: Voice) -> bool:
    return isinstance(voice, Additive) and voice.plain


def _release_s(random: np.random.Generator, note: Written) -> float:
    voice = note.player.voice
    if _is_plain(voice):
        return random.uniform(0.001, 0.02)
    if voice.family == "held":
        return random.uniform(0.008, 0.05)
    if voice.family == "piano":  # dampers are slow on bass strings, and the top ones have none
        slow = note.pitch < 48 or note.pitch > 88
        return random.uniform(0.02, 0.09) * random.uniform(1, 1.8) * (1 + slow)
    return random.uniform(0.012, 0.08)


def _gestures(
    random: np.random.Generator, note: Written, time_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pitch, and the gain in dB before the release."""
    held, plain = note.player.voice.family == "held", _is_plain(note.player.voice)
    swing = np.sin(2 * np.pi * (random.uniform(4.5, 7) * time_s + random.random()))
    swing *= np.minimum(time_s / random.uniform(*((0.001, 0.1) if plain else (0.05, 0.5))), 1)
    pitch = note.pitch + note.vibrato * swing
    pitch += note.scoop * np.exp(-time_s / random.uniform(0.015, 0.07))
    pitch += note.bend * np.clip((time_s - 0.1) / max(0.15, 0.6 * note.length_s), 0, 1)
    gain_db = note.level_db - note.damping_db_s * time_s
    if not held:
        return pitch, gain_db - random.uniform(0, 5) * time_s
    gain_db += min(note.vibrato, 0.5) * random.normal(0, 4) * swing
    if not plain:
        pitch += np.cumsum(random.normal(0, note.wander, len(time_s)))
        gain_db += np.interp(time_s, np.linspace(0, time_s[-1], 4), random.normal(0, 2, 4))
        gain_db += swing * random.uniform(0, 4) * (random.random() < 0.1)  # a flute's tremolo
    return pitch, gain_db


def _sound(
    random: np.random.Generator, note: Written, pitch: np.ndarray, gain: np.ndarray
) -> np.ndarray:
    voice = note.player.voice
    held, time_s = voice.family == "held", np.arange(len(pitch)) * CONTROL_STEP / RATE
    if isinstance(voice, Additive):
        attack_s = random.uniform(0.008, 0.06) if held and not voice.plain else 0.004
        return _additive(random, voice, pitch, gain * np.minimum(time_s / attack_s, 1))
    distance = np.abs(voice.pitches - note.pitch) + random.uniform(0, 3, len(voice.pitches))
    nearest = np.argmin(distance)
    source = voice.notes[nearest]
    if note.slurred:
        source = source[int(random.uniform(0.05, 0.3 if held else 0.15) * RATE) :]
        gain = gain * np.minimum(time_s / random.uniform(0.008, 0.05 if held else 0.012), 1)
    samples = replay(source, 2 ** ((pitch - voice.pitches[nearest]) / 12), gain)
    # Where and how hard a string is touched shapes its partials: a comb, and a low-pass.
    hz = to_hz(note.pitch)
    comb = random.uniform(0, 0.7 if voice.family == "guitar" else 0.3) * random.choice([-1, 1])
    delay = max(1, int(random.uniform(0.05, 0.5) * RATE / hz))
    corner_hz = max(2 * hz, 10 ** random.uniform(2.7, 4.5))
    return _shape(samples, delay, comb, np.exp(-2 * np.pi * corner_hz / RATE))


def _thin_start(random: np.random.Generator, note: Written, samples: np.ndarray) -> np.ndarray:
    """Under a bow or a reed, the lowest partials may be the last to speak."""
    pole, thin = np.exp(-2 * np.pi * min(2000, 2.5 * to_hz(note.pitch)) / RATE), samples
    for _ in range(2):
        thin = thin - _shape(thin, 1, 0.0, pole)
    share = np.exp(np.arange(len(samples), dtype=np.float32) / (-RATE * random.uniform(0.02, 0.2)))
    return samples + share * (thin - samples)


def _knock(random: np.random.Generator, note: Written) -> np.ndarray:
    """The noise of a pick or a hammer. In a piano's top octaves it is louder than the string."""
    piano = note.player.voice.family == "piano"
    decay_s = random.uniform(0.015, 0.07) if piano else random.uniform(0.003, 0.02)
    time_s = np.arange(int(5 * decay_s * RATE)) / RATE
    corner_hz = random.uniform(150, 900) if piano else random.uniform(300, 5000)
    noise = random.standard_normal(len(time_s), np.float32)
    for _ in range(2):
        noise = _shape(noise, 1, 0.0, np.exp(-2 * np.pi * corner_hz / RATE))
    level_db = note.level_db + note.player.knock_db + random.normal(0, 3)
    level_db += 0.8 * max(0, note.pitch - 80) * piano
    return np.float32(10 ** (level_db / 20) * noise / noise.std() * np.exp(-time_s / decay_s))


def _audible_s(samples: np.ndarray) -> float:
    """Time until the note has fallen 42 dB for good."""
    loud = np.flatnonzero(np.abs(samples) > 0.008 * np.abs(samples).max(initial=0))
    return loud[-1] / RATE if len(loud) else 0.0


def _additive(
    random: np.random.Generator, voice: Additive, pitch: np.ndarray, gain: np.ndarray
) -> np.ndarray:
    hz = to_hz(pitch)
    number = np.arange(1, max(1, min(voice.partials, int(7400 / hz.max()))) + 1)
    amplitude = number**-voice.slope * colour(voice.body_db, number * hz[0])
    amplitude[1 : None if voice.plain else 4 : 2] *= voice.even_gain
    scatter_db = random.choice([0, 0, 2]) if voice.plain else 3
    amplitude *= 10 ** (random.normal(0, scatter_db, len(number)) / 20)
    if voice.family != "held" and not voice.plain:  # the point at which it is plucked
        amplitude *= 0.1 + np.abs(np.sin(np.pi * number * random.uniform(0.08, 0.3)))
    if len(number) > 5 and random.random() < (0.4 if pitch[0] < 31 else 0.08 * (pitch[0] < 55)):
        amplitude[0] *= random.choice([0, 0.03, 0.1])  # a small microphone or loudspeaker
    ratio = number * np.sqrt((1 + voice.stiffness * number**2) / (1 + voice.stiffness))
    decay = (voice.family != "held") * 10 ** random.uniform(-0.6, 0.6) * (1 + 0.25 * number)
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
def _shape(samples: np.ndarray, delay: int, comb: float, pole: float) -> np.ndarray:
    out, low = np.empty_like(samples), 0.0
    for i in range(len(samples)):
        combed = samples[i] + (comb * samples[i - delay] if i >= delay else 0.0)
        low = pole * low + (1 - pole) * combed
        out[i] = low
    return out


@numba.njit(fastmath=True, cache=True)
def replay(source: np.ndarray, speed: np.ndarray, gain: np.ndarray) -> np.ndarray:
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
