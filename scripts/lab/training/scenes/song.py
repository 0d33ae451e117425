"""What the players of one scene share: tempo, tuning, scale and chords.

A scene is a training clip of about four seconds. Pitches and keys are MIDI numbers.
The family "held" is the instruments that sustain a note: bowed strings, winds and singers.
A "voice" is the sound source of one instrument: a set of samples, or a sum of partials.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from . import SECONDS
from .bank import Bank
from .voices import NO_ATTACK_NOISE_DB, Player, ScoreNote, random_additive_voice

MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
MINOR_SCALE = np.array([0, 2, 3, 5, 7, 8, 11])
KEYS = np.arange(21, 109)  # the piano's keys, A0 to C8
# For each family: the chance of asking for a recorded voice rather than a soundfont's, and the
# chance that an additive voice replaces either.
VOICE_CHANCES = {
    "piano": (0.55, 0.05),
    "guitar": (0.55, 0.17),
    "plucked": (0.3, 0.1),
    "held": (0.3, 0.22),
}


def nearest_key(classes: Iterable[int], near: float) -> int:
    """Return the piano key that is nearest to `near` and has one of these pitch classes."""
    keys = KEYS[np.isin(KEYS % 12, list(classes))]
    return int(keys[np.argmin(np.abs(keys - near))])


class Song:
    """The random musical context of one scene, from which styles draw players and notes."""

    def __init__(self, random: np.random.Generator, bank: Bank) -> None:
        self.random, self.bank = random, bank
        self.beat_s = random.uniform(0.3, 1.1)
        # The time of the first beat.
        self.origin_s = random.uniform(0, 0.4) * (random.random() < 0.7)
        # Semitones from A4 = 440 Hz.
        self.tuning = random.normal(0, 0.1) if random.random() < 0.8 else random.uniform(-0.5, 0.5)
        self._stretch = random.uniform(0, 0.65)  # a piano's top key is this many semitones sharp
        self._scale = (MAJOR_SCALE if random.random() < 0.6 else MINOR_SCALE) + random.integers(12)
        self._chords = [self._random_chord() for _ in range(40)]  # one for each beat

    def _random_chord(self) -> np.ndarray:
        """Return the pitch classes of a triad or seventh of the scale, or rarely any five."""
        random = self.random
        if random.random() < 0.08:
            return random.permutation(12)[:5]
        degrees = random.integers(7) + np.array([0, 2, 4, 6][: random.choice([3, 3, 3, 4])])
        return self._scale[degrees % 7] % 12

    def key(self, time_s: float, near: float, passing: float) -> int:
        """Return the key nearest to `near` in the chord at `time_s`.

        With probability `passing`, any note of the scale may be chosen, as a passing note.
        """
        # Adding 0.05 beats gives a note that is on a beat, or just ahead of it, that beat's chord.
        chord = self._chords[int((time_s - self.origin_s) / self.beat_s + 0.05)]
        classes = self._scale % 12 if self.random.random() < passing else chord
        return nearest_key(classes, near)

    def player(self, family: str, near: float, beating: float = 0.12) -> Player:
        """Return a random player of `family` who can reach the key `near`.

        `beating` is the chance of doubled strings or reeds. It is higher for a piano.
        """
        random = self.random
        recorded_chance, additive_chance = VOICE_CHANCES[family]
        recorded = random.random() < recorded_chance
        choices = [
            voice
            for voice in self.bank.instruments
            if (voice.family, voice.recorded) == (family, recorded)
            and voice.pitches.min() - 2 <= near <= voice.pitches.max() + 2
        ]
        if not choices or random.random() < additive_chance:
            voice = random_additive_voice(random, family)
        else:
            voice = choices[random.integers(len(choices))]
        beats = random.random() < beating + 0.25 * (family == "piano")
        unison_gain = random.uniform(0.3, 1) * beats
        # The second string or reed is 1 to 22 cents off if the notes are held, and else 1 to 8.
        if family == "held":
            unison_detune = 10 ** random.uniform(-2, -0.65)
            attack_noise_db = NO_ATTACK_NOISE_DB
        else:
            unison_detune = 10 ** random.uniform(-2, -1.1)
            attack_noise_db = random.uniform(-30, -6 if family == "piano" else 0)
        return Player(voice, unison_gain, unison_detune, attack_noise_db)

    def note(
        self,
        player: Player,
        key: int,
        start_s: float,
        length_s: float,
        level_db: float,
        **articulation: float,
    ) -> ScoreNote:
        """Return a note near `key`, moved by octaves into the player's range and slightly mistuned.

        `articulation` sets further fields of the ScoreNote.
        """
        voice = player.voice
        # A voice may play up to four semitones beyond the pitches that it has.
        while key < voice.pitches.min() - 4:
            key += 12
        while key > min(voice.pitches.max() + 4, 108):
            key -= 12
        pitch = key + self.tuning + self.random.normal(0, 0.08 if voice.family == "held" else 0.03)
        if voice.family == "piano":
            # Stretch tuning: zero at middle C (60), and the whole stretch at the top key (108).
            pitch += self._stretch * ((key - 60) / 48) ** 3
        # The cap of 108.8 keeps the pitch within TOP_KEY_RADIUS (train.py) of the top key, 108. A
        # pitch beyond that radius would be labelled as no key at all.
        return ScoreNote(player, min(pitch, 108.8), start_s, length_s, level_db, **articulation)

    def line(
        self, player: Player, centre: float, breath_beat: int, free: bool = False
    ) -> Iterator[ScoreNote]:
        """Yield a melody that wanders around the key `centre`.

        The note that reaches `breath_beat` is cut short. A `free` melody has quicker notes and more
        ornament.
        """
        random, held = self.random, player.voice.family == "held"
        vibrato = held * random.choice([0, 0, 0.1, 0.25]) * random.uniform(0.5, 2 if free else 1.2)
        part_db = random.normal(0, 3.5)
        start_s = self.origin_s + abs(random.normal(0, 0.02))
        key, beat = centre, 0.0
        detune_spread = 0.5 if free else 0.2
        repeats = False
        while start_s < SECONDS:
            beats = 0.5 if beat % 1 else random.choice([0.5, 0.5, 1, 1, 1, 1, 1, 1, 2, 2, 3])
            if free and random.random() < 0.3:
                beats = 0.25
            # Take a random step, pulled halfway back to the centre.
            last_key, near = key, 0.5 * (key + centre) + random.normal(0, 2.7)
            if not repeats:
                # On a beat, 5% of the notes may leave the chord. Between beats, 80% may.
                key = self.key(self.origin_s + beat * self.beat_s, near, 0.8 if beat % 1 else 0.05)
            repeats = random.random() < 0.08
            breathes = beat < breath_beat <= beat + beats
            beat += beats
            next_s = self.origin_s + beat * self.beat_s + random.normal(0, 0.025)
            # The fraction of the time until the next note for which this one sounds.
            duty = 0.6 if breathes else random.choice([1, 1, 1, 0.95, 0.8])
            if random.random() > 0.05:  # otherwise a rest
                # A note ends 15 ms early, but lasts at least 50 ms.
                yield self.note(
                    player, key, start_s, max(0.05, duty * (next_s - start_s) - 0.015),
                    part_db + random.normal(0, 2), vibrato=vibrato,
                    slurred=held and random.random() < (0.3 if key == last_key else 0.6),
                    start_detune=held * random.normal(0, detune_spread) * (random.random() < 0.5),
                )  # fmt: skip
            start_s = max(next_s, start_s + 0.07)  # notes start at least 70 ms apart
