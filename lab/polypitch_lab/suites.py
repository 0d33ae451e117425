"""The scoring suites. Each one's docstring is its protocol.

Audio is fed in blocks, as a sound card would. A pitch is right within 50 cents.
"""

import csv
import time

import numpy as np
import soundfile as sf
import soxr
from mir_eval import multipitch

RATE = 44100
STEMS = ("violin", "clarinet", "saxophone", "bassoon")
SUITES = {}


def suite(function):
    SUITES[function.__name__] = function
    return function


def hz(midi):
    return 440 * 2 ** ((np.asarray(midi) - 69) / 12)


def cents(frequency, reference):
    return 1200 * np.log2(np.asarray(frequency, float) / reference)


def rms(samples):
    return np.sqrt(np.mean(samples**2))


def read(path, rate=RATE):
    samples, native = sf.read(path, dtype="float32")
    return samples if native == rate else soxr.resample(samples, native, rate)


def stream(make, samples, rate=RATE, **options):
    """Return every frame that a fresh engine gives for the samples."""
    samples = np.ascontiguousarray(samples, np.float32)
    engine = make(rate, channels=1 if samples.ndim == 1 else samples.shape[1], **options)
    blocks = (samples[at : at + 1024] for at in range(0, len(samples), 1024))
    return [frame for block in blocks for frame in engine.process(block)] + list(engine.flush())


def heard(frame, voice=None):
    return np.array([p.hz for p in frame.pitches if voice is None or p.voice == voice], float)


def count(frames, times, truth, voice=None):
    """Return (right, reported, true) pitch counts on the reference's time grid."""
    found = multipitch.resample_multipitch(
        np.array([frame.time for frame in frames]), [heard(f, voice) for f in frames], times
    )
    truth = [row[row > 0] for row in truth]
    as_midi = multipitch.frequencies_to_midi
    right = multipitch.compute_num_true_positives(as_midi(truth), as_midi(found)).sum()
    return np.array([right, sum(map(len, found)), sum(map(len, truth))])


def measures(counts):
    right, reported, true = np.sum(counts, axis=0)
    return {
        "precision": right / max(reported, 1),
        "recall": right / true,
        "accuracy": right / (reported + true - right),
        "f": 2 * right / (reported + true),
    }


def pieces(corpus):
    """Yield (stems as columns, reference times, reference Hz per stem) for each chorale."""
    for folder in sorted(corpus.glob("chorales/*")):
        table = np.loadtxt(folder / "f0.tsv")
        stems = np.stack([read(folder / f"{stem}.flac") for stem in STEMS], axis=1)
        yield stems, table[:, 0], table[:, 1:]


def held_out_notes(corpus):
    """Return (samples, Hz, instrument) for each test note from 40 to 2100 Hz."""
    with open(corpus / "notes/index.csv") as index:
        rows = [row for row in csv.DictReader(index) if row["split"] == "test"]
    notes = [(read(corpus / "notes" / r["file"]), float(r["hz"]), r["instrument"]) for r in rows]
    return [note for note in notes if 40 <= note[1] <= 2100 and len(note[0]) > 0.6 * RATE]


def readings(frames, start, stop):
    """Return the first pitch of each frame between two times, NaN where there is none."""
    chosen = [frame for frame in frames if start <= frame.time <= stop]
    return np.array([f.pitches[0].hz if len(f.pitches) else np.nan for f in chosen] or [np.nan])


@suite
def chorales(make, corpus):
    """Four instruments mixed to mono, polyphony unknown, every 10 ms frame."""
    return measures([count(stream(make, s.sum(1) / 2), t, f0) for s, t, f0 in pieces(corpus)])


@suite
def solos(make, corpus):
    """Each chorale instrument alone."""
    return measures(
        [
            count(stream(make, s[:, i]), t, f0[:, [i]])
            for s, t, f0 in pieces(corpus)
            for i in range(4)
        ]
    )


@suite
def duets(make, corpus):
    """Violin + bassoon (far apart), clarinet + saxophone (close). Voice 0 must be the lower."""
    result = {}
    for name, upper, lower in (("far", 0, 3), ("close", 1, 2)):
        counts = []
        for stems, times, f0 in pieces(corpus):
            frames = stream(make, stems[:, upper] + stems[:, lower])
            pair = np.sort(f0[:, [lower, upper]], axis=1)
            counts += [count(frames, times, pair[:, [voice]], voice) for voice in (0, 1)]
        result[name] = measures(counts)["f"]
    return result


@suite
def stereo(make, corpus):
    """Share of pitches missed with polyphony 4 given: panned, and the same mix in mono.

    Pan angles are 30, 30, 60 and 60 degrees (left = cos, right = sin); the right channel of the
    first two and the left of the others is 125 microseconds late.
    """
    panned, mono = [], []
    angles, lag = np.radians([30, 30, 60, 60]), round(RATE / 8000)
    for stems, times, f0 in pieces(corpus):
        late = np.roll(stems, lag, axis=0)
        left = np.c_[stems[:, :2], late[:, 2:]] @ np.cos(angles)
        right = np.c_[late[:, :2], stems[:, 2:]] @ np.sin(angles)
        panned.append(count(stream(make, np.c_[left, right] / 2, polyphony=4), times, f0))
        mono.append(count(stream(make, stems.sum(1) / 2, polyphony=4), times, f0))
    return {"error": 1 - measures(panned)["recall"], "error_mono": 1 - measures(mono)["recall"]}


@suite
def piano(make, corpus):
    """Real piano at 16 kHz, played with little pedal; a note is true while its key is down."""
    counts = []
    for path in sorted(corpus.glob("piano/*.flac")):
        samples, rate = sf.read(path)
        onset, offset, midi = np.loadtxt(path.with_suffix(".tsv")).T
        times = np.arange(0, len(samples) / rate, 0.01)
        truth = [hz(np.unique(midi[(onset <= t) & (t < offset)])) for t in times]
        counts.append(count(stream(make, samples, rate), times, truth))
    return measures(counts)


@suite
def singing(make, corpus):
    """One unaccompanied voice."""
    counts = []
    for path in sorted(corpus.glob("singing/*.flac")):
        table = np.loadtxt(path.with_suffix(".tsv"))
        counts.append(count(stream(make, *sf.read(path)), table[:, 0], table[:, 1:]))
    return measures(counts)


@suite
def mixtures(make, corpus):
    """Share of pitches missed in 200 random equal-level chords per size, polyphony given.

    One frame is judged, 0.1 s after the common onset. Close to Klapuri's and Yeh's protocols.
    """
    notes, random, result = held_out_notes(corpus), np.random.default_rng(0), {}
    names = sorted({name for *_, name in notes})
    by_instrument = [[note for note in notes if note[2] == name] for name in names]
    for size in (1, 2, 3, 4, 6):
        counts = []
        while len(counts) < 200:
            groups = [by_instrument[i] for i in random.integers(len(names), size=size)]
            chord = [group[random.integers(len(group))] for group in groups]
            truth = np.sort([f0 for _, f0, _ in chord])
            if np.any(np.diff(cents(truth, 440)) < 50):
                continue
            clips = [samples[: RATE // 4] for samples, *_ in chord]
            frames = stream(make, sum(0.03 * clip / rms(clip) for clip in clips), polyphony=size)
            counts.append(count(frames, np.array([0.1]), [truth]))
        result[f"error{size}"] = 1 - measures(counts)["recall"]
    return result


@suite
def noise(make, corpus):
    """Share of frames with a pitch in silence, white noise, rain and surf; chorales at 10 dB SNR."""
    beds = [read(path) for path in sorted(corpus.glob("noise/*"))]
    white = np.random.default_rng(0).normal(size=5 * RATE)
    sounds = [np.zeros(RATE), *(0.03 * bed / rms(bed) for bed in (white, *beds))]
    false = [np.mean([len(f.pitches) > 0 for f in stream(make, sound)]) for sound in sounds]
    counts = []
    for stems, times, f0 in pieces(corpus):
        mix, bed = stems.sum(1) / 2, np.resize(beds[-1], len(stems))
        counts.append(count(stream(make, mix + bed * rms(mix) / rms(bed) / 10**0.5), times, f0))
    return {"false_alarms": max(false), "f": measures(counts)["f"]}


@suite
def delay(make, corpus):
    """Milliseconds of audio from a note's onset until the engine has returned its pitch."""
    delays, lead = [], RATE // 4
    hiss = 1e-4 * np.random.default_rng(0).normal(size=lead + RATE // 2)
    for samples, f0, _ in held_out_notes(corpus):
        signal = (hiss + np.r_[np.zeros(lead), samples[: RATE // 2]]).astype(np.float32)
        engine, waited = make(RATE, channels=1), 500.0
        for end in range(64, len(signal), 64):
            frames = engine.process(signal[end - 64 : end])
            if end > lead and any(np.any(abs(cents(heard(f), f0)) < 50) for f in frames):
                waited = 1000 * (end - lead) / RATE
                break
        delays.append(waited)
    return {"median_ms": np.median(delays), "p90_ms": np.percentile(delays, 90)}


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


def fundamental(samples, near):
    """Return the frequency of the strongest spectral peak within a semitone of `near`."""
    spectrum = abs(np.fft.rfft(samples * np.hanning(len(samples)), 2**22))
    low, high = (int(near * 2 ** (side / 12) * 2**22 / RATE) for side in (-1, 1))
    return (low + np.argmax(spectrum[low:high])) * RATE / 2**22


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
def speed(make, corpus):
    """Seconds of the first chorale analysed per second of CPU, all threads, best of three."""
    mix, spent = next(pieces(corpus))[0].sum(1) / 2, []
    for _ in range(3):
        start = time.process_time()
        frames = stream(make, mix)
        spent.append(time.process_time() - start)
    return {"frames_per_s": len(frames) * RATE / len(mix), "realtime": len(mix) / RATE / min(spent)}
