"""What lies between the players and the file: amplifiers, a room, a microphone and the din."""

import numpy as np
from scipy import fft, signal

from . import RATE, SAMPLES
from . import noise as din
from .bank import Bank
from .voices import Player, colour, to_hz

TAIL = 2 * RATE
SIZE = 98_304  # a scene and its reverberation
HZ = fft.rfftfreq(SIZE, 1 / RATE)
TIME_S = np.arange(TAIL, dtype=np.float32) / RATE
OPEN_STRINGS = np.array([40, 45, 50, 55, 59, 64])
MAX_SEATS = 4  # further players share one


class Room:
    """Early echoes, then a tail that loses its highs first. Each seat has a response of its own."""

    def __init__(self, random: np.random.Generator, roomy: bool) -> None:
        self._random = random
        lively = random.random() < 0.2
        self._dead = not lively and random.random() > (0.9 if roomy else 0.6)
        decay_s = random.uniform(0.4, 2.8) if lively else random.uniform(0.15, 1.4 if roomy else 1)
        wet_db = random.uniform(-4, 9) if lively else random.uniform(-18, 6 if roomy else 0)
        self._wet = 10 ** (wet_db / 20)
        self._lows, self._highs = (
            10 ** (-3 * TIME_S / (decay_s * share)) for share in (1, random.uniform(0.4, 1))
        )

    def response(self) -> np.ndarray:
        random, response = self._random, np.zeros(TAIL, np.float32)
        if not self._dead:
            white = random.standard_normal(TAIL, np.float32)
            lows = signal.lfilter([0.35], [1, -0.65], white)
            response += lows * self._lows + (white - lows) * self._highs
            response[: random.integers(30, 300)] = 0
            response /= np.linalg.norm(response)
            echoes = random.integers(20, 1200, random.integers(0, 12))
            response[echoes] += random.normal(0, 0.25, len(echoes)) * self._lows[echoes]
            response *= self._wet / np.linalg.norm(response)
        response[0] = 1
        return response


def _amplified(random: np.random.Generator, dry: np.ndarray, drive: float) -> np.ndarray:
    """Clipped at three times the rate, so that little aliases."""
    fast = signal.resample_poly(dry / (np.std(dry) + 1e-9), 3, 1)
    bias = random.uniform(0, 0.4) * (random.random() < 0.5)
    return signal.resample_poly(np.tanh(drive * fast + bias) - np.tanh(bias), 1, 3) * np.std(dry)


def _guitar_body(random: np.random.Generator) -> np.ndarray:
    """The air's and the plates' resonances, and open strings that ring in sympathy."""
    body, sympathy = np.zeros(TAIL, np.float32), random.uniform(0, 0.3)
    modes = [
        (random.uniform(*band_hz), random.uniform(0.015, 0.07), random.uniform(0, 2.5))
        for band_hz in ((90, 120), (175, 240), (240, 330), (350, 480))
    ]
    for open_hz in to_hz(OPEN_STRINGS[random.random(6) < 0.4]):
        modes += [(m * open_hz, random.uniform(0.2, 0.5), sympathy) for m in (1, 2, 3)]
    for hz, decay_s, gain in modes:
        ring = np.cos(np.float32(2 * np.pi * hz) * TIME_S) * np.exp(TIME_S / np.float32(-decay_s))
        body += np.float32(2 * gain / (decay_s * RATE)) * ring
    body[0] += 1
    return fft.rfft(body, SIZE)


def _compressed(random: np.random.Generator, sound: np.ndarray) -> np.ndarray:
    share = 1 / (random.uniform(0.03, 0.2) * RATE)
    power = signal.lfilter([share], [1, share - 1], sound**2)
    return sound * (power + 0.02) ** -random.uniform(0.15, 0.35)


def _din(random: np.random.Generator, bank: Bank, alone: bool) -> np.ndarray | None:
    """Drums, talk or applause, at their level against the music."""
    chances = (0.45, 0, 0.25, 0.3) if alone else (0.12, 0.04, 0.02, 0.82)
    kind = random.choice(4, p=chances)
    if kind == 3:
        return None
    sound = (din.drums, din.talk, din.applause)[kind](random, bank)
    return sound * 10 ** (-random.uniform(*((0, 14), (12, 26), (8, 25))[kind]) / 20)


def record(
    random: np.random.Generator,
    bank: Bank,
    parts: dict[Player, np.ndarray],
    clean: bool,
    roomy: bool,
) -> np.ndarray:
    """Return the players' dry parts as recorded, at unit RMS. `clean` is a cable with no room."""
    seats = [np.zeros(SAMPLES, np.float32) for _ in range(min(len(parts), MAX_SEATS))]
    for seat, (player, dry) in enumerate(parts.items()):
        seats[seat % MAX_SEATS] += _amplified(random, dry, player.drive) if player.drive else dry
    sound = sum(seats, np.zeros(SAMPLES, np.float32))
    other = None if clean else _din(random, bank, alone=not parts)
    if not clean:
        room, spectrum = Room(random, roomy), np.zeros(len(HZ), np.complex64)
        if other is not None:
            spectrum += fft.rfft(other * (np.std(sound) or 1), SIZE) * fft.rfft(
                room.response(), SIZE
            )
        for player, dry in zip(parts, seats, strict=False):
            heard = fft.rfft(dry, SIZE) * fft.rfft(room.response(), SIZE)
            if player.voice.family == "guitar" and not player.drive and random.random() < 0.7:
                heard *= _guitar_body(random)
                heard *= np.std(dry) / (np.std(fft.irfft(heard)) + 1e-9)
            spectrum += heard * colour(random.normal(0, random.uniform(0, 3), 24), HZ)
        microphone = colour(random.normal(0, random.uniform(0, 4.5), 12), HZ)
        microphone /= np.sqrt(1 + (random.choice([15, 30, 60, 150]) / (HZ + 1)) ** 4)
        if random.random() < 0.1:  # a low sample rate or a lossy file
            microphone *= random.uniform(3400, 6000) > HZ
        sound = fft.irfft(spectrum * microphone.astype(np.float32))[:SAMPLES]
    sound /= np.std(sound) + 1e-9
    if not clean and random.random() < 0.08:
        sound = _compressed(random, sound)
    if not clean or not parts or random.random() < 0.4:
        below_db = random.uniform(3, 25) if random.random() < 0.16 else random.uniform(25, 70)
        sound += din.bed(random) * 10 ** (-below_db / 20)
    if not clean and parts and random.random() < 0.1:
        sound += din.hum(random) * 10 ** (-random.uniform(28, 55) / 20)
    return sound / np.std(sound)
