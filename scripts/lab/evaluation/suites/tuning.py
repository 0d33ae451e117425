"""The suites that score a tuner's readings, in cents."""

import numpy as np
import soxr

from .common import RATE, cents, held_out_notes, hz, mix_below, read, rms, stream, suite
from .frames import frame_hz

FFT_SIZE = 2**22  # zero-padded, for a precise reference frequency
# The part of a strum that is scored, in seconds and in samples.
STRUM_SPAN_S = (0.7, 1.7)
STRUM_SPAN = slice(int(STRUM_SPAN_S[0] * RATE), int(STRUM_SPAN_S[1] * RATE))


def key_of(path):
    """Return the MIDI key in the name of a recording of a guitar string."""
    return int(path.stem.split("midi")[1])


def open_strings(corpus):
    """Return the paths and the MIDI keys of the guitar's six open strings, from the lowest."""
    paths = [min(corpus.glob(f"guitar/string{number}-*")) for number in range(1, 7)]
    return paths, [key_of(path) for path in paths]


def readings(frames, start, stop):
    """Return the first pitch of each frame between two times, NaN where there is none."""
    chosen = [frame for frame in frames if start <= frame.time <= stop]
    return np.array([f.pitches[0].hz if len(f.pitches) else np.nan for f in chosen] or [np.nan])


def fundamental_hz(samples, near):
    """Return the frequency of the strongest spectral peak within a semitone of `near`."""
    spectrum = abs(np.fft.rfft(samples * np.hanning(len(samples)), FFT_SIZE))
    low, high = (int(near * 2 ** (side / 12) * FFT_SIZE / RATE) for side in (-1, 1))
    return (low + np.argmax(spectrum[low:high])) * RATE / FFT_SIZE


def synthetic_errors_cents(make_engine):
    """Return the error of every reading of a decaying tone near each piano key.

    A frame with no reading counts as 1200 cents.
    """
    random, errors = np.random.default_rng(0), []
    for midi in range(21, 109):
        rate = (44100, 48000, 96000)[midi % 3]
        f0 = hz(midi + random.uniform(-0.4, 0.4))
        t = np.arange(int(1.2 * rate)) / rate
        first_harmonic = 2 if midi < 60 and midi % 4 == 0 else 1
        tone = np.zeros(len(t))
        for m in range(first_harmonic, 13):
            if m * f0 < 16000:
                envelope = random.uniform(0.3, 1) / m * np.exp(-t * (0.5 + 0.1 * m))
                tone += envelope * np.sin(2 * np.pi * m * f0 * t + random.uniform(0, 2 * np.pi))
        samples = 0.1 * (tone / rms(tone) + 0.01 * random.normal(size=len(t)))
        frames = stream(make_engine, samples, rate)
        errors += list(np.nan_to_num(abs(cents(readings(frames, 0.5, 1), f0)), nan=1200))
    return errors


@suite
def tuner(make_engine, corpus):
    """Score the readings of single notes.

    cents: 95th percentile of the error of every reading from 0.5 to 1 s of decaying harmonic
    tones, A0 to C8, 40 dB above white noise, a quarter of the low ones with no fundamental.
    notes: share of readings from 0.25 to 0.6 s of the real test notes that name the right note.
    strings, jitter_cents: that share from 0.3 to 2 s of real guitar strings, and the median
    over the strings of the RMS step between readings 50 ms apart.
    """
    errors = synthetic_errors_cents(make_engine)
    correct = [
        np.mean(abs(cents(readings(stream(make_engine, samples[:RATE]), 0.25, 0.6), f0)) < 50)
        for samples, f0, _ in held_out_notes(corpus)
    ]
    strings, jitter = [], []
    for path in sorted(corpus.glob("guitar/*.flac")):
        frames = stream(make_engine, read(path)[: int(2.2 * RATE)])
        error_cents = cents(readings(frames, 0.3, 2), hz(key_of(path)))
        strings.append(np.mean(abs(error_cents) < 50))
        # 35 readings from 0.3 to 2 s are 50 ms apart. A missing one counts as a 100-cent step.
        steps = np.diff(error_cents[np.linspace(0, len(error_cents) - 1, 35).astype(int)])
        jitter.append(rms(np.nan_to_num(steps, nan=100)))
    return {
        "cents": np.percentile(errors, 95),
        "notes": np.mean(correct),
        "strings": np.mean(strings),
        "jitter_cents": np.median(jitter),
    }


@suite
def strum(make_engine, corpus):
    """Measure each string's error in 20 strums of six real strings, detuned by up to 30 cents.

    The engine gets `targets`, the strings' nominal Hz. Its reading is the median from 0.7 to
    1.7 s; the truth is the string's own fundamental, measured alone over the same span.
    """
    paths, keys = open_strings(corpus)
    targets = [float(hz(key)) for key in keys]
    random, errors = np.random.default_rng(0), []
    start_s, stop_s = STRUM_SPAN_S
    for _ in range(20):
        strings = []
        for number, path in enumerate(paths):
            detuned = soxr.resample(read(path), RATE * 2 ** (random.uniform(-30, 30) / 1200), RATE)
            # Each string starts 600 samples (14 ms) after the one below it.
            strings.append(np.r_[np.zeros(600 * number), detuned, np.zeros(RATE)][: 2 * RATE])
        frames = stream(make_engine, sum(strings) / 4, targets=targets)
        found = np.concatenate([[], *(frame_hz(f) for f in frames if start_s <= f.time <= stop_s)])
        for string, target in zip(strings, targets, strict=True):
            near_target = found[abs(cents(found, target)) < 100]
            truth = fundamental_hz(string[STRUM_SPAN], target)
            # A string with no reading counts as 100 cents off.
            errors.append(abs(cents(np.median(near_target), truth)) if len(near_target) else 100)
    return {"median_cents": np.median(errors), "p90_cents": np.percentile(errors, 90)}


@suite
def din(make_engine, corpus):
    """Score real strings in background noise 15 dB down: talk, drums, applause, buzz or rumble.

    Of the frames from 0.5 to 2.5 s after the pluck, `right` read within 5 cents of the string's
    own fundamental, and `wrong` read anything else. The rest show nothing.
    """
    random, t = np.random.default_rng(0), np.arange(3 * RATE) / RATE
    white = np.fft.rfft(random.normal(size=len(t)))
    noises = {
        "talk": read(corpus / "venue/speech.flac")[RATE:],
        "drums": read(min(corpus.glob("venue/drums-*"))),
        "applause": read(corpus / "venue/crowd.flac")[RATE:],
        "buzz": sum(np.sin(2 * np.pi * 60 * m * t + m * m) / m**0.7 for m in range(1, 12)),
        "rumble": np.fft.irfft(white / np.maximum(np.fft.rfftfreq(len(t), 1 / RATE), 20)),
    }
    correct, wrong = {name: [] for name in noises}, []
    for number, path in enumerate(sorted(corpus.glob("guitar/*.flac"))):
        string, note = read(path)[: int(2.7 * RATE)], key_of(path)
        if note > 76:  # such high notes die away before the scored span ends
            continue
        truth = fundamental_hz(string[RATE // 2 : int(2.5 * RATE)], hz(note))
        for name, noise in noises.items():
            sound = mix_below(string, np.roll(noise, -number * RATE), 15) / 2
            error_cents = abs(cents(readings(stream(make_engine, sound), 0.5, 2.5), truth))
            correct[name].append(np.mean(error_cents < 5))
            wrong.append(np.mean(error_cents >= 5))
    correct = {name: np.mean(shares) for name, shares in correct.items()}
    return {**correct, "right": np.mean(list(correct.values())), "wrong": np.mean(wrong)}
