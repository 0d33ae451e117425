"""Random scores: part-writing, keyboard textures, strums, solos and unrelated notes."""

from collections.abc import Iterator

import numpy as np

from . import SECONDS
from .bank import Sampled
from .voices import Voice, Written, invent

MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
MINOR_SCALE = np.array([0, 2, 3, 5, 7, 8, 11])
KEYS = np.arange(21, 109)


class Composer:
    """Writes one scene's notes over one chord progression. Each public method is a style."""

    def __init__(self, random: np.random.Generator, bank: list[Sampled]) -> None:
        self._random, self._bank = random, bank
        self._beat_s = random.uniform(0.3, 1.1)
        self._origin_s = random.uniform(0, 0.4) * (random.random() < 0.7)
        self._tuning = random.normal(0, 0.1) if random.random() < 0.8 else random.uniform(-0.5, 0.5)
        self._scale = (MAJOR_SCALE if random.random() < 0.6 else MINOR_SCALE) + random.integers(12)
        self._chords = [self._chord() for _ in range(40)]

    def ensemble(self) -> Iterator[Written]:
        random = self._random
        centres = [49, 57, 63, 69] if random.random() < 0.75 else np.sort(random.uniform(33, 92, 4))
        centres = np.r_[centres, random.uniform(36, 88, 2)] + random.normal(0, 2.5)
        count = random.choice([2, 2, 3, 4, 4, 4, 4, 4, 5, 6])
        breath_beat = random.integers(2, 14)
        for part in range(count) if count > 4 else random.permutation(4)[:count]:
            family = random.choice(["held", "plucked", "piano"], p=[0.9, 0.06, 0.04])
            yield from self._line(self._voice(family, centres[part]), centres[part], breath_beat)

    def solo(self) -> Iterator[Written]:
        random = self._random
        family = random.choice(["held", "plucked", "piano"], p=[0.7, 0.2, 0.1])
        centre = random.uniform(45, 80) if random.random() < 0.65 else random.uniform(24, 104)
        yield from self._line(self._voice(family, centre), centre, random.integers(1, 6), free=True)

    def singer(self) -> Iterator[Written]:
        random = self._random
        centre, time_s = random.uniform(45, 76), self._origin_s
        voice, pitch = self._voice("held", centre), centre
        while time_s < SECONDS:
            length_s, previous = random.uniform(0.1, 0.9), pitch
            pitch = 0.6 * pitch + 0.4 * centre + random.normal(0, 2.2)
            yield Written(
                voice if random.random() < 0.4 else invent(random, "held"),
                pitch, time_s, length_s, random.normal(0, 4), random.uniform(0, 0.6),
                scoop=np.clip(previous - pitch, -3, 3), wander=0.025, slurred=True,
            )  # fmt: skip
            time_s += length_s + 0.01 + random.choice([0, 0, 0.05, 0.12, 0.5])

    def keyboard(self) -> Iterator[Written]:
        random = self._random
        voice = self._voice("piano" if random.random() < 0.85 else "plucked", 60)
        pedalled = random.random() < 0.3
        hands = [
            (random.uniform(34, 58), -3),
            (random.uniform(52, 70), -5),
            (random.uniform(62, 92), 0),
        ]
        busy_until: dict[int, float] = {}
        for centre, hand_db in hands:
            if random.random() < 0.15:
                continue
            size, touch = random.choice([1, 1, 1, 2, 2, 3]), random.choice([0.4, 0.7, 1, 1, 1.2])
            step_s = max(self._beat_s * random.choice([0.25, 0.25, 0.5, 1, 2]), 0.09 * size)
            octaves, walk, time_s = random.random() < 0.15, centre, self._origin_s
            while time_s < SECONDS:
                span_s = step_s * random.choice([1, 1, 1, 1, 2, 3])
                length_s = max(0.05, span_s * touch * random.uniform(0.7, 1.2))
                if pedalled:
                    length_s = max(length_s, -(time_s - self._origin_s + 0.01) % (2 * self._beat_s))
                walk = 0.7 * walk + 0.3 * centre + random.normal(0, 3.5)
                keys = {
                    self._key(time_s, walk + random.normal(0, 4) * (n > 0), 0.25)
                    for n in range(size)
                }
                keys |= {min(keys) + 12} if octaves and min(keys) < 96 else set()
                for key in keys if random.random() > 0.08 else ():
                    if abs(busy_until.get(key, -1) - time_s) > 0.03:
                        busy_until[key] = time_s
                        level_db = hand_db + random.normal(0, 3.5) - 0.25 * max(0, key - 80)
                        start_s = time_s + random.uniform(0, 0.02)
                        yield self._note(voice, key, start_s, length_s, level_db)
                time_s += span_s
        if random.random() < 0.12:
            yield from self._line(self._voice("held", 68), 68, 4, free=True)

    def strums(self) -> Iterator[Written]:
        random = self._random
        voice, time_s = self._voice("plucked", 55), self._origin_s
        while time_s < SECONDS:
            length_s, spread_s = (
                self._beat_s * random.choice([1, 2, 4]),
                random.uniform(0.003, 0.04),
            )
            frets = np.array([41, 46, 51, 56, 60, 65])[random.integers(3) :] + random.integers(4)
            for order, key in enumerate(sorted({self._key(time_s, fret, 0) for fret in frets})):
                late_s = order * spread_s
                yield self._note(
                    voice, key, time_s + late_s, length_s - late_s, random.normal(0, 3)
                )
            time_s += length_s

    def unrelated(self) -> Iterator[Written]:
        """Chords of any notes on any instruments, at nearly equal levels."""
        random, time_s = self._random, self._origin_s
        while time_s < SECONDS:
            length_s = random.uniform(0.25, 0.8)
            for key in set(random.triangular(24, 62, 104, random.integers(1, 7)).astype(int)):
                voice = self._voice(random.choice(["held", "held", "plucked", "piano"]), key)
                yield self._note(voice, key, time_s, length_s, random.normal(0, 1.5))
            time_s += length_s + random.uniform(0.1, 0.4)

    def synthesizer(self) -> Iterator[Written]:
        """Steady or decaying plain tones, alone and in chords."""
        random, time_s = self._random, self._origin_s
        while time_s < SECONDS:
            voice = invent(random, random.choice(["held", "held", "plucked"]), plain=True)
            length_s, size = random.uniform(0.3, 2.2), random.choice([1, 1, 2, 3, 3, 4, 4, 5])
            lowest = random.uniform(23, 104) if size == 1 else random.uniform(36, 76)
            heights = lowest + np.r_[0, np.cumsum(random.choice([3, 4, 4, 5, 7, 9], size - 1))]
            vibrato = random.uniform(0, 0.6) * (random.random() < 0.2)
            for key in {self._key(time_s, height, 0.15) for height in heights}:
                pitch = key + self._tuning
                yield Written(voice, pitch, time_s, length_s, random.normal(0, 1.5), vibrato)
            time_s += length_s + random.choice([0, 0.05, 0.3])

    def nothing(self) -> Iterator[Written]:
        yield from ()

    def _chord(self) -> np.ndarray:
        random = self._random
        if random.random() < 0.08:
            return random.permutation(12)[:5]
        degrees = random.integers(7) + np.array([0, 2, 4, 6][: random.choice([3, 3, 3, 4])])
        return self._scale[degrees % 7] % 12

    def _key(self, time_s: float, near: float, passing: float) -> int:
        """The chord note nearest to `near`; with chance `passing`, the nearest of the scale."""
        chord = self._chords[int((time_s - self._origin_s) / self._beat_s + 0.05)]
        classes = self._scale % 12 if self._random.random() < passing else chord
        keys = KEYS[np.isin(KEYS % 12, classes)]
        return int(keys[np.argmin(np.abs(keys - near))])

    def _voice(self, family: str, near: float) -> Voice:
        random = self._random
        recorded = random.random() < (0.55 if family == "piano" else 0.3)
        choices = [
            voice
            for voice in self._bank
            if (voice.family, voice.recorded) == (family, recorded)
            and voice.pitches.min() <= near <= voice.pitches.max()
        ]
        if not choices or random.random() < (0.22 if family == "held" else 0.06):
            return invent(random, family)
        return choices[random.integers(len(choices))]

    def _note(
        self,
        voice: Voice,
        key: int,
        start_s: float,
        length_s: float,
        level_db: float,
        **manner: float,
    ) -> Written:
        while key < max(voice.pitches.min() - 4, 22):
            key += 12
        while key > min(voice.pitches.max() + 4, 107):
            key -= 12
        slip = self._random.normal(0, 0.08 if voice.family == "held" else 0.03)
        return Written(voice, key + self._tuning + slip, start_s, length_s, level_db, **manner)

    def _line(
        self, voice: Voice, centre: float, breath_beat: int, free: bool = False
    ) -> Iterator[Written]:
        random = self._random
        vibrato = random.choice([0, 0, 0.1, 0.25]) * random.uniform(0.5, 2 if free else 1.2)
        part_db, key, beat, start_s = random.normal(0, 3.5), centre, 0.0, self._origin_s
        while start_s < SECONDS:
            beats = 0.5 if beat % 1 else random.choice([0.5, 1, 1, 1, 2])
            if free and random.random() < 0.3:
                beats = 0.25
            passing = 0.8 if beat % 1 else 0.05
            near = 0.5 * (key + centre) + random.normal(0, 2.7)
            key = self._key(self._origin_s + beat * self._beat_s, near, passing)
            breathes = beat < breath_beat <= beat + beats
            beat += beats
            next_s = self._origin_s + beat * self._beat_s + random.normal(0, 0.025)
            share = 0.6 if breathes else random.choice([1, 1, 1, 0.95, 0.8])
            if random.random() > 0.05:
                yield self._note(
                    voice, key, start_s, max(0.05, share * (next_s - start_s) - 0.015),
                    part_db + random.normal(0, 2), vibrato=vibrato, slurred=random.random() < 0.6,
                    scoop=random.normal(0, 0.5 if free else 0.2) * (random.random() < 0.5),
                )  # fmt: skip
            start_s = max(next_s, start_s + 0.05)
