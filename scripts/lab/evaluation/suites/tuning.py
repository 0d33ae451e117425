"""The suites that judge a tuner's readings, in cents."""

import numpy as np
import soxr

from .common import RATE, beside, cents, held_out_notes, hz, read, rms, stream, suite
from .frames import heard


def readings(frames, start, stop):
    """Return the first pitch of each frame between two times, NaN where there is none."""
    chosen = [frame for frame in frames if start <= frame.time <= stop]
    return np.array([f.pitches[0].hz if len(f.pitches) else np.nan for f in chosen] or [np.nan])


def fundamental(samples, near):
    """Return the frequency of the strongest spectral peak within a semitone of `near`."""
    spectrum = abs(np.fft.rfft(samples * np.hanning(len(samples)), 2**22))
    low, high = (int(near * 2 ** (side / 12) * 2**22 / RATE) for side in (-1, 1))
    return (low + np.argmax(spectrum[low:high])) * RATE / 2**22


@suite
def tuner(make, corpus):
    """Single notes.

    cents: 95th percentile of the error of every reading from 0.5 to 1 s of decaying harmonic
    tones, A0 to C8, 40 dB above white noise, a quarter of the low ones with no fundamental.
    notes: share of readings from 0.25 to 0.6 s of the real test notes that name the right note.
    strings, jitter_cents: that share from 0.3 to 2 s of real guitar strings, and the median
    over the strings of the RMS step between readings 50 ms apart.
    """
    random, errors = np.random.default_rng(0), []
    for midi in range(21, 109):
        rate = (44100, 48000, 96000)[midi % 3]
        f0, t = hz(midi + random.uniform(-0.4, 0.4)), np.arange(int(1.2 * rate)) / rate
        first = 2 if midi < 60 and midi % 4 == 0 else 1
        tone = sum(
            random.uniform(0.3, 1)
            / m
            * np.exp(-t * (0.5 + 0.1 * m))
            * np.sin(2 * np.pi * m * f0 * t + random.uniform(0, 2 * np.pi))
            for m in range(first, 13)
            if m * f0 < 16000
        )
        frames = stream(make, 0.1 * (tone / rms(tone) + 0.01 * random.normal(size=len(t))), rate)
        errors += list(np.nan_to_num(abs(cents(readings(frames, 0.5, 1), f0)), nan=1200))
    right = [
        np.mean(abs(cents(readings(stream(make, samples[:RATE]), 0.25, 0.6), f0)) < 50)
        for samples, f0, _ in held_out_notes(corpus)
    ]
    strings, jitter = [], []
    for path in sorted(corpus.glob("guitar/*.flac")):
        frames = stream(make, read(path)[: int(2.2 * RATE)])
        off = cents(readings(frames, 0.3, 2), hz(int(path.stem.split("midi")[1])))
        strings.append(np.mean(abs(off) < 50))
        steps = np.diff(off[np.linspace(0, len(off) - 1, 35).astype(int)])
        jitter.append(rms(np.nan_to_num(steps, nan=100)))
    return {
        "cents": np.percentile(errors, 95),
        "notes": np.mean(right),
        "strings": np.mean(strings),
        "jitter_cents": np.median(jitter),
    }


@suite
def strum(make, corpus):
    """Error in cents per string over 20 strums of six real strings, each detuned up to 30 cents.

    The engine gets `targets`, the strings' nominal Hz. Its reading is the median from 0.7 to
    1.7 s; the truth is the string's own fundamental, measured alone over the same span.
    """
    paths = [min(corpus.glob(f"guitar/string{number}-*")) for number in range(1, 7)]
    targets = [float(hz(int(path.stem.split("midi")[1]))) for path in paths]
    random, errors, span = np.random.default_rng(0), [], slice(int(0.7 * RATE), int(1.7 * RATE))
    for _ in range(20):
        strings = []
        for number, path in enumerate(paths):
            detuned = soxr.resample(read(path), RATE * 2 ** (random.uniform(-30, 30) / 1200), RATE)
            strings.append(np.r_[np.zeros(600 * number), detuned, np.zeros(RATE)][: 2 * RATE])
        frames = stream(make, sum(strings) / 4, targets=targets)
        found = np.concatenate([[], *(heard(f) for f in frames if 0.7 <= f.time <= 1.7)])
        for string, target in zip(strings, targets, strict=True):
            own = found[abs(cents(found, target)) < 100]
            truth = fundamental(string[span], target)
            errors.append(abs(cents(np.median(own), truth)) if len(own) else 100)
    return {"median_cents": np.median(errors), "p90_cents": np.percentile(errors, 90)}


@suite
def din(make, corpus):
    """Tuning real strings at a sound check: talk, drums, applause, buzz or rumble 15 dB down.

    Of the frames from 0.5 to 2.5 s after the pluck, `right` read within 5 cents of the string's
    own fundamental, and `wrong` read anything else. The rest show nothing.
    """
    random, t = np.random.default_rng(0), np.arange(3 * RATE) / RATE
    white = np.fft.rfft(random.normal(size=len(t)))
    others = {
        "talk": read(corpus / "venue/speech.flac")[RATE:],
        "drums": read(min(corpus.glob("venue/drums-*"))),
        "applause": read(corpus / "venue/crowd.flac")[RATE:],
        "buzz": sum(np.sin(2 * np.pi * 60 * m * t + m * m) / m**0.7 for m in range(1, 12)),
        "rumble": np.fft.irfft(white / np.maximum(np.fft.rfftfreq(len(t), 1 / RATE), 20)),
    }
    right, wrong = {name: [] for name in others}, []
    for number, path in enumerate(sorted(corpus.glob("guitar/*.flac"))):
        string, note = read(path)[: int(2.7 * RATE)], int(path.stem.split("midi")[1])
        if note > 76:  # these die away within the span
            continue
        truth = fundamental(string[RATE // 2 : int(2.5 * RATE)], hz(note))
        for name, other in others.items():
            sound = beside(string, np.roll(other, -number * RATE), 15) / 2
            off = abs(cents(readings(stream(make, sound), 0.5, 2.5), truth))
            right[name].append(np.mean(off < 5))
            wrong.append(np.mean(off >= 5))
    right = {name: np.mean(shares) for name, shares in right.items()}
    return {**right, "right": np.mean(list(right.values())), "wrong": np.mean(wrong)}
