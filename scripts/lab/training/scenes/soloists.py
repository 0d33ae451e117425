"""Solo styles with habits of their own: singers, wind players, whistlers, and tines and bars.

Each public function is a style: it takes a Song and yields the notes of one scene.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from . import RATE, SECONDS
from .song import Song
from .voices import AdditiveVoice, Player, ScoreNote, random_additive_voice

# The first three formants of a, e, i, o and u for a man, and of a hummed m.
FORMANTS_HZ = (
    (730, 1090, 2440), (530, 1840, 2480), (290, 2250, 3000), (520, 850, 2410), (310, 870, 2240),
    (250, 1100, 2300),
)  # fmt: skip
LOWEST_OVERBLOWN_KEY = 74  # D5, on a concert flute
FORMANT_POINTS = 96  # of the frequency response that draws a vowel
# The ratios of the modes of a kalimba's or a music box's tine, a marimba's bar, a xylophone's, a
# glockenspiel's and an electric piano's tine.
MODE_RATIOS = ((1, 6.27, 17.5), (1, 3.95, 9.9), (1, 3, 6.2), (1, 2.76, 5.4, 8.93), (1, 2, 7.1))


def _vowel(
    random: np.random.Generator, singer: AdditiveVoice, formant_scale: float
) -> AdditiveVoice:
    """Return the singer's voice with the resonances of a random vowel."""
    hz = np.geomspace(30, RATE / 2, FORMANT_POINTS)
    formants_hz = np.array(FORMANTS_HZ[random.integers(len(FORMANTS_HZ))]) * formant_scale
    gains = np.ones(FORMANT_POINTS)
    for formant_hz in [*formants_hz * random.normal(1, 0.06, 3), 3500 * formant_scale]:
        ratio = hz / formant_hz
        gains /= np.hypot(1 - ratio**2, ratio * (90 + 0.05 * formant_hz) / formant_hz)
    return replace(singer, body_db=20 * np.log10(gains + 1e-3))


def syllables(song: Song) -> Iterator[ScoreNote]:
    """Yield a sung tune, with scoops, falls, legato, consonants and breaths.

    Half of its notes begin a syllable. The others are reached by a glide on the same vowel.
    """
    random, time_s = song.random, song.origin_s
    centre, formant_scale = random.uniform(46, 74), random.uniform(0.95, 1.3)
    singer = replace(
        random_additive_voice(random, "held"), slope=random.uniform(0.8, 2), even_gain=1
    )
    unit_s, scoop_chance = random.uniform(0.13, 0.35), random.uniform(0.1, 0.7)
    key, pitch, player, is_joined = centre, centre, None, False
    while time_s < SECONDS:
        span_s = unit_s * random.choice([1, 1, 1, 2, 2, 3, 6]) * random.uniform(0.85, 1.15)
        last_key, last_pitch = key, pitch
        if random.random() > 0.22 or player is None:
            key = song.key(time_s, 0.7 * key + 0.3 * centre + random.normal(0, 2.4), 0.9)
        pitch = key + song.tuning + random.normal(0, 0.2)
        is_legato = is_joined and key != last_key
        if not is_legato or random.random() < 0.5:
            player = Player(_vowel(random, singer, formant_scale))
        detune = np.clip(last_pitch - pitch, -4, 4) if is_legato else random.normal(0, 0.3)
        if not is_legato and random.random() < scoop_chance:
            detune = -random.uniform(0.5, 3)
        gap_s = random.choice([0, 0, 0, 0.03, 0.06, 0.1, 0.45]) * random.uniform(0.7, 1.3)
        length_s, level_db = max(0.09, span_s - min(gap_s, 0.1)), random.normal(0, 3)
        yield ScoreNote(
            player, pitch, time_s, length_s, level_db,
            vibrato=random.uniform(0, 0.6) * (length_s > 0.45), start_detune=detune,
            glide_s=random.uniform(0.02, 0.09), pitch_drift=random.uniform(0.008, 0.025),
            end_detune=random.normal(-0.8, 1) * (gap_s > 0 and random.random() < 0.5),
            release_s=random.uniform(0.006, 0.015 if gap_s < 0.2 else 0.05), slurred=True,
            swell_s=0 if is_legato else random.choice([0, 0.03, 0.08]),
        )  # fmt: skip
        time_s, is_joined = time_s + length_s + gap_s, gap_s == 0
        if gap_s and random.random() < 0.6:  # a consonant or a breath before the next note
            noisy = Player(singer, attack_noise_db=random.uniform(-28, -6))
            hiss_s = min(gap_s, 0.3)
            yield ScoreNote(noisy, pitch, time_s - hiss_s, hiss_s, level_db, muted=True)


def wind(song: Song) -> Iterator[ScoreNote]:
    """Yield a breathy line, whose notes swell from nothing, waver in level and may scoop.

    Many of the lines are quick. Half are played on a flute, whose upper register is overblown.
    """
    random = song.random
    is_flute = random.random() < 0.5
    centre = random.uniform(70, 88) if is_flute else random.uniform(55, 90)
    player = song.player("held", centre, beating=0)
    if is_flute and random.random() < 0.6:  # a flute has few strong partials
        voice = replace(random_additive_voice(random, "held"), slope=random.uniform(1.5, 3))
        player = Player(voice)
    if random.random() < 0.4:
        song.beat_s = random.uniform(0.14, 0.3)
    undertone_db = random.uniform(-26, -10)
    tremolo_db = random.uniform(1, 8) * (random.random() < (0.7 if is_flute else 0.25))
    breath = replace(player, attack_noise_db=random.uniform(-30, -10))
    for note in song.line(player, centre, random.integers(2, 8), free=True):
        if random.random() < 0.3:
            note.start_detune, note.glide_s = -random.uniform(0.3, 1.2), random.uniform(0.03, 0.08)
        note.swell_s = random.choice([0, 0, 0.03, 0.1]) * (not note.slurred)
        note.tremolo_db = tremolo_db
        if is_flute and note.pitch > LOWEST_OVERBLOWN_KEY - 0.5 and random.random() < 0.7:
            note.undertone_db = undertone_db + random.normal(0, 4)
        yield note
        yield ScoreNote(breath, note.pitch, note.start_s, note.length_s, note.level_db, muted=True)


def whistle(song: Song) -> Iterator[ScoreNote]:
    """Yield a nearly pure tone, as high as C8."""
    random = song.random
    voice = replace(
        random_additive_voice(random, "held", plain=random.random() < 0.4),
        slope=random.uniform(3.5, 8),
        pitches=np.array([70, 104]),
    )
    for note in song.line(Player(voice), random.uniform(76, 105), random.integers(1, 6), free=True):
        note.swell_s = random.choice([0, 0.03, 0.08])
        yield note


def bars(song: Song) -> Iterator[ScoreNote]:
    """Yield struck tines or bars, whose inharmonic upper modes die away first."""
    random, time_s = song.random, song.origin_s
    ratios = np.array(MODE_RATIOS[random.integers(len(MODE_RATIOS))], float)
    voice = replace(random_additive_voice(random, "plucked"), body_db=np.zeros(2))
    centre, step_s = random.uniform(52, 90), random.uniform(0.15, 1.2)
    while time_s < SECONDS:
        ratios_now = ratios * np.r_[1, random.normal(1, 0.04, len(ratios) - 1)]
        player = Player(replace(voice, modes=ratios_now), attack_noise_db=random.uniform(-60, -10))
        for key in {
            song.key(time_s, centre + random.normal(0, 5), 0.5)
            for _ in range(random.choice([1, 1, 2]))
        }:
            yield song.note(player, key, time_s, random.uniform(0.3, 1.5), random.normal(0, 3))
        time_s += step_s * random.choice([1, 1, 2])
