"""The suites that judge the pitches in each frame, and how soon and how cheaply they come."""

import time

import numpy as np
import soundfile as sf
from mir_eval import multipitch

from .common import (
    RATE,
    cents,
    held_out_notes,
    hz,
    measures,
    performances,
    pieces,
    read,
    rms,
    stream,
    suite,
)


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


def count_frames(frames, played):
    times = np.arange(0, played[:, 1].max(), 0.01)
    truth = []
    for t in times:
        sounding = played[(played[:, 0] <= t) & (t < played[:, 1]), 2]
        truth.append(hz(sounding[np.unique(np.round(sounding), return_index=True)[1]]))
    return count(frames, times, truth)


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
def bands(make, corpus):
    """Frame F on played guitar, and on trios with piano."""
    return {
        kind: measures(
            [
                count_frames(stream(make, samples, rate), played)
                for samples, rate, played in performances(corpus, kind)
            ]
        )["f"]
        for kind in ("guitarset", "trios")
    }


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
def speed(make, corpus):
    """Seconds of the first chorale analysed per second of CPU, all threads, best of three."""
    mix, spent = next(pieces(corpus))[0].sum(1) / 2, []
    for _ in range(3):
        start = time.process_time()
        frames = stream(make, mix)
        spent.append(time.process_time() - start)
    return {"frames_per_s": len(frames) * RATE / len(mix), "realtime": len(mix) / RATE / min(spent)}
