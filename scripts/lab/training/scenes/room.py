"""The recording chain of a scene: amplifiers, a room, a microphone and background noise."""

import numpy as np
from scipy import fft, signal

from . import RATE, SAMPLES, noise
from .bank import Bank
from .voices import Player, equalizer_gains, to_hz

RESPONSE_SAMPLES = 2 * RATE
FFT_SIZE = 98_304  # long enough for a scene and its reverberation
HZ = fft.rfftfreq(FFT_SIZE, 1 / RATE)
TIME_S = np.arange(RESPONSE_SAMPLES, dtype=np.float32) / RATE
OPEN_STRINGS = np.array([40, 45, 50, 55, 59, 64])  # a guitar's, as MIDI keys
MAX_POSITIONS = 4  # places in the room; any further players reuse them


class Room:
    """A random room: early echoes, then a reverberant tail whose high frequencies decay first.

    A `roomy` one is less often anechoic, and may reverberate longer and louder.
    """

    def __init__(self, random: np.random.Generator, roomy: bool) -> None:
        self._random = random
        reverberant = random.random() < 0.2
        self._anechoic = not reverberant and random.random() > (0.9 if roomy else 0.6)
        if reverberant:
            decay_s = random.uniform(0.4, 2.8)
            wet_db = random.uniform(-4, 9)
        else:
            decay_s = random.uniform(0.15, 1.4 if roomy else 1)
            wet_db = random.uniform(-18, 6 if roomy else 0)
        self._wet = 10 ** (wet_db / 20)
        # Each envelope falls by 60 dB in its decay time.
        self._low_decay = 10 ** (-3 * TIME_S / decay_s)
        self._high_decay = 10 ** (-3 * TIME_S / (decay_s * random.uniform(0.4, 1)))

    def response(self) -> np.ndarray:
        """Return the impulse response of a new random position in the room."""
        random, response = self._random, np.zeros(RESPONSE_SAMPLES, np.float32)
        if not self._anechoic:
            white = random.standard_normal(RESPONSE_SAMPLES, np.float32)
            lows = signal.lfilter([0.35], [1, -0.65], white)
            response += lows * self._low_decay + (white - lows) * self._high_decay
            # The tail starts after a gap of 2 to 19 ms.
            response[: random.integers(30, 300)] = 0
            response /= np.linalg.norm(response)
            echoes = random.integers(20, 1200, random.integers(0, 12))
            response[echoes] += random.normal(0, 0.25, len(echoes)) * self._low_decay[echoes]
            response *= self._wet / np.linalg.norm(response)
        response[0] = 1  # the direct sound
        return response


def amplified(random: np.random.Generator, dry: np.ndarray, drive: float) -> np.ndarray:
    """Return `dry` soft-clipped, at three times the sample rate to keep aliasing low."""
    oversampled = signal.resample_poly(dry / (np.std(dry) + 1e-9), 3, 1)
    # Half of the amplifiers clip asymmetrically.
    bias = random.uniform(0, 0.4) * (random.random() < 0.5)
    return signal.resample_poly(np.tanh(drive * oversampled + bias) - np.tanh(bias), 1, 3) * np.std(
        dry
    )


def _guitar_body(random: np.random.Generator) -> np.ndarray:
    """Return the frequency response of a guitar's air and plate resonances.

    It includes open strings that ring in sympathy.
    """
    body, sympathy = np.zeros(RESPONSE_SAMPLES, np.float32), random.uniform(0, 0.3)
    # Each mode is (Hz, decay time constant in s, gain).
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
    return fft.rfft(body, FFT_SIZE)


def compressed(random: np.random.Generator, sound: np.ndarray) -> np.ndarray:
    """Return `sound` through a dynamic range compressor."""
    smoothing = 1 / (random.uniform(0.03, 0.2) * RATE)
    power = signal.lfilter([smoothing], [1, smoothing - 1], sound**2)
    return sound * (power + 0.02) ** -random.uniform(0.15, 0.35)


def _interference(random: np.random.Generator, bank: Bank, alone: bool) -> np.ndarray | None:
    """Return drums, speech, applause or None, scaled for music at unit RMS.

    `alone` means that the scene has no notes.
    """
    # Each source has a range of levels, in dB below the music.
    sources = ((noise.drums, (0, 14)), (noise.speech, (12, 26)), (noise.applause, (8, 25)))
    chances = (0.45, 0, 0.25, 0.3) if alone else (0.12, 0.04, 0.02, 0.82)  # the last is for None
    choice = random.choice(len(chances), p=chances)
    if choice == len(sources):
        return None
    source, below_db = sources[choice]
    return source(random, bank) * 10 ** (-random.uniform(*below_db) / 20)


def microphone(random: np.random.Generator, is_small: bool = False) -> np.ndarray:
    """Return the gains at HZ of a random microphone with a bass roll-off.

    A small one is a laptop's or a phone's, which has no bass. One in eight is small anyway.
    """
    gains = equalizer_gains(random.normal(0, random.uniform(0, 4.5), 12), HZ)
    gains /= np.sqrt(1 + (random.choice([15, 30, 60, 150]) / (HZ + 1)) ** 4)
    if random.random() < 0.12 or is_small:
        gains /= np.sqrt(1 + (random.uniform(150, 400) / (HZ + 1)) ** random.choice([4, 8, 8]))
    if random.random() < 0.1:  # a low sample rate or a lossy file cuts the treble off
        gains *= random.uniform(3400, 6000) > HZ
    return gains.astype(np.float32)


def _through_room(
    random: np.random.Generator,
    bank: Bank,
    sources: list[tuple[Player, np.ndarray]],
    music_rms: float,
    roomy: bool,
    small_microphone: bool,
) -> np.ndarray:
    """Return what a microphone records of `sources`, each at its own position in a room."""
    interference = _interference(random, bank, alone=not sources)
    room = Room(random, roomy)

    def reverberated_spectrum(dry: np.ndarray) -> np.ndarray:
        return fft.rfft(dry, FFT_SIZE) * fft.rfft(room.response(), FFT_SIZE)

    spectrum = np.zeros(len(HZ), np.complex64)
    if interference is not None:
        spectrum += reverberated_spectrum(interference * (music_rms or 1))
    for player, dry in sources:
        wet = reverberated_spectrum(dry)
        if player.voice.family == "guitar" and not player.drive and random.random() < 0.7:
            wet *= _guitar_body(random)
            wet *= np.std(dry) / (np.std(fft.irfft(wet)) + 1e-9)
        spectrum += wet * equalizer_gains(random.normal(0, random.uniform(0, 3), 24), HZ)
    return fft.irfft(spectrum * microphone(random, small_microphone))[:SAMPLES]


def record(
    random: np.random.Generator,
    bank: Bank,
    parts: dict[Player, np.ndarray],
    direct: bool,
    roomy: bool,
    small_microphone: bool = False,
) -> np.ndarray:
    """Return a recording of the players' dry parts, at unit RMS.

    A `direct` recording comes through a cable, with no room or microphone. See `Room` for `roomy`,
    and `microphone` for `small_microphone`.
    """
    positions = [np.zeros(SAMPLES, np.float32) for _ in range(min(len(parts), MAX_POSITIONS))]
    for number, (player, dry) in enumerate(parts.items()):
        if player.low_cut_hz:
            dry = signal.sosfilt(
                signal.butter(2, player.low_cut_hz, "high", fs=RATE, output="sos"), dry
            )
        part = amplified(random, dry, player.drive) if player.drive else dry
        positions[number % MAX_POSITIONS] += part
    sound = sum(positions, np.zeros(SAMPLES, np.float32))
    if not direct:
        sources = list(zip(parts, positions, strict=False))
        sound = _through_room(random, bank, sources, np.std(sound), roomy, small_microphone)
    sound /= np.std(sound) + 1e-9
    if not direct and random.random() < 0.08:
        sound = compressed(random, sound)
    if not direct or not parts or random.random() < 0.4:
        below_db = random.uniform(3, 25) if random.random() < 0.16 else random.uniform(25, 70)
        sound += noise.ambience(random) * 10 ** (-below_db / 20)
    if not direct and parts and random.random() < 0.1:
        sound += noise.hum(random) * 10 ** (-random.uniform(28, 55) / 20)
    return sound / np.std(sound)
