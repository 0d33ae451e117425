"""Renders a piece as a recording: its parts, amplifiers, drums, a room and a microphone."""

from collections import defaultdict

import numpy as np
from scipy import fft, signal

from ..scenes import RATE, noise, room
from ..scenes.song import Song
from ..scenes.voices import render_note
from . import SAMPLES, SCENES_PER_SONG
from .piece import Piece

MICROPHONE_TAPS = 1024


def _dry_mix(song: Song, piece: Piece) -> np.ndarray:
    parts = defaultdict(lambda: np.zeros(SAMPLES, np.float32))
    for note in piece.notes:
        samples, _ = render_note(song.random, note)
        span = parts[note.player][round(note.start_s * RATE) :][: len(samples)]
        span += samples[: len(span)]
    sound = np.zeros(SAMPLES, np.float32)
    for player, dry in parts.items():
        sound += room.amplified(song.random, dry, player.drive) if player.drive else dry
    return sound / (np.std(sound) + 1e-9)


def render(song: Song, piece: Piece) -> np.ndarray:
    """Return the samples of a piece, at a random level."""
    random, sound = song.random, _dry_mix(song, piece)
    if piece.drums_db is not None:
        drums = np.tile(noise.drums(random, song.bank), SCENES_PER_SONG)
        sound += drums * 10 ** (piece.drums_db / 20)
    if piece.is_talk:
        sources = random.choice([noise.speech, noise.applause], SCENES_PER_SONG, p=[0.8, 0.2])
        sound += np.concatenate([source(random, song.bank) for source in sources])
    if random.random() < 0.9:  # otherwise the sound comes through a cable
        microphone = np.roll(fft.irfft(room.microphone(random)), MICROPHONE_TAPS // 2)
        microphone = microphone[:MICROPHONE_TAPS] * np.hanning(MICROPHONE_TAPS)
        response = signal.fftconvolve(room.Room(random, roomy=False).response(), microphone)
        sound = signal.oaconvolve(sound, response.astype(np.float32))
        sound = sound[MICROPHONE_TAPS // 2 :][:SAMPLES]
        sound /= np.std(sound) + 1e-9
        if random.random() < 0.3:
            sound = room.compressed(random, sound)
        ambience = np.tile(noise.ambience(random), SCENES_PER_SONG)
        sound += ambience * 10 ** (-random.uniform(18, 65) / 20)
    return (10 ** random.uniform(-1.7, -1) * sound).astype(np.float32)
