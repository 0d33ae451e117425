"""The suites that score the pitches in each frame, their delay and their CPU cost."""

import time

import numpy as np
import soundfile as sf
from mir_eval import multipitch

from .common import (
    RATE,
    cents,
    chorale_stems,
    held_out_notes,
    hz,
    performances,
    precision_recall,
    read,
    rms,
    stream,
    suite,
)

GRID_S = 0.01  # the time between reference frames
MISSED_DELAY_MS = 500.0  # the delay that is counted for a note that is never detected
DELAY_BLOCK_SAMPLES = 64


def frame_hz(frame, voice=None):
    """Return the frequencies in a frame, or only those of one `voice`."""
    return np.array([p.hz for p in frame.pitches if voice is None or p.voice == voice], float)


def count_pitches(frames, times, truth, voice=None):
    """Return (correct, reported, true) pitch counts at the reference's `times`.

    `truth` has a row of frequencies in Hz for each time, in which 0 stands for no pitch.
    """
    found = multipitch.resample_multipitch(
        np.array([frame.time for frame in frames]), [frame_hz(f, voice) for f in frames], times
    )
    truth = [row[row > 0] for row in truth]
    as_midi = multipitch.frequencies_to_midi
    correct = multipitch.compute_num_true_positives(as_midi(truth), as_midi(found)).sum()
    return np.array([correct, sum(map(len, found)), sum(map(len, truth))])


def count_pitches_of_notes(frames, played):
    """Return `count_pitches` against rows of onset, offset and MIDI key. Unisons count once."""
    times = np.arange(0, played[:, 1].max(), GRID_S)
    truth = []
    for t in times:
        sounding = played[(played[:, 0] <= t) & (t < played[:, 1]), 2]
        truth.append(hz(sounding[np.unique(np.round(sounding), return_index=True)[1]]))
    return count_pitches(frames, times, truth)


@suite
def chorales(make_engine, corpus):
    """Score four instruments mixed to mono, every 10 ms, with the polyphony unknown."""
    counts = [
        count_pitches(stream(make_engine, stems.sum(1) / 2), times, f0)
        for stems, times, f0 in chorale_stems(corpus)
    ]
    return precision_recall(counts)


@suite
def solos(make_engine, corpus):
    """Score each instrument of the chorales alone."""
    counts = [
        count_pitches(stream(make_engine, stems[:, part]), times, f0[:, [part]])
        for stems, times, f0 in chorale_stems(corpus)
        for part in range(4)
    ]
    return precision_recall(counts)


@suite
def duets(make_engine, corpus):
    """Score the F-measure of each voice in duets. Voice 0 must be the lower.

    `far` is violin with bassoon, and `close` is clarinet with saxophone.
    """
    result = {}
    # The numbers are columns of `stems`: violin, clarinet, saxophone and bassoon.
    for name, upper, lower in (("far", 0, 3), ("close", 1, 2)):
        counts = []
        for stems, times, f0 in chorale_stems(corpus):
            frames = stream(make_engine, stems[:, upper] + stems[:, lower])
            pair = np.sort(f0[:, [lower, upper]], axis=1)
            counts += [count_pitches(frames, times, pair[:, [voice]], voice) for voice in (0, 1)]
        result[name] = precision_recall(counts)["f"]
    return result


@suite
def stereo(make_engine, corpus):
    """Measure the fraction of pitches missed in panned chorales, and in mono, given polyphony 4.

    Pan angles are 30, 30, 60 and 60 degrees (left = cos, right = sin); the right channel of the
    first two and the left of the others is 125 microseconds late.
    """
    panned, mono = [], []
    angles, lag = np.radians([30, 30, 60, 60]), round(RATE / 8000)
    for stems, times, f0 in chorale_stems(corpus):
        late = np.roll(stems, lag, axis=0)
        left = np.c_[stems[:, :2], late[:, 2:]] @ np.cos(angles)
        right = np.c_[late[:, :2], stems[:, 2:]] @ np.sin(angles)
        panned.append(
            count_pitches(stream(make_engine, np.c_[left, right] / 2, polyphony=4), times, f0)
        )
        mono.append(count_pitches(stream(make_engine, stems.sum(1) / 2, polyphony=4), times, f0))
    return {
        "error": 1 - precision_recall(panned)["recall"],
        "error_mono": 1 - precision_recall(mono)["recall"],
    }


@suite
def piano(make_engine, corpus):
    """Score real piano at 16 kHz, played with little pedal. A note lasts while its key is down."""
    counts = []
    for path in sorted(corpus.glob("piano/*.flac")):
        samples, rate = sf.read(path)
        onset, offset, midi = np.loadtxt(path.with_suffix(".tsv")).T
        times = np.arange(0, len(samples) / rate, GRID_S)
        truth = [hz(np.unique(midi[(onset <= t) & (t < offset)])) for t in times]
        counts.append(count_pitches(stream(make_engine, samples, rate), times, truth))
    return precision_recall(counts)


@suite
def bands(make_engine, corpus):
    """Score the frame F-measure on guitar performances, and on trios with piano."""
    result = {}
    for kind in ("guitarset", "trios"):
        counts = [
            count_pitches_of_notes(stream(make_engine, samples, rate), played)
            for samples, rate, played in performances(corpus, kind)
        ]
        result[kind] = precision_recall(counts)["f"]
    return result


@suite
def parts(make_engine, corpus):
    """Score the frame F-measure of electric bass lines, and of four singers of a choir.

    Programs made the labels. The times at which they disagreed hold NaN, and are left out.
    """
    result = {}
    for kind in ("bass", "choir"):
        counts = []
        for path in sorted(corpus.glob(f"{kind}/*.flac")):
            table = np.loadtxt(path.with_suffix(".tsv"))
            table = table[~np.isnan(table).any(axis=1)]
            frames = stream(make_engine, *sf.read(path))
            counts.append(count_pitches(frames, table[:, 0], table[:, 1:]))
        result[kind] = precision_recall(counts)["f"]
    return result


@suite
def singing(make_engine, corpus):
    """Score one unaccompanied voice."""
    counts = []
    for path in sorted(corpus.glob("singing/*.flac")):
        table = np.loadtxt(path.with_suffix(".tsv"))
        counts.append(count_pitches(stream(make_engine, *sf.read(path)), table[:, 0], table[:, 1:]))
    return precision_recall(counts)


@suite
def mixtures(make_engine, corpus):
    """Measure the fraction of pitches missed in random equal-level chords, given the polyphony.

    There are 200 chords of each size. One frame is scored, 0.1 s after the common onset. This is
    close to the protocols of Klapuri and of Yeh.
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
            frames = stream(
                make_engine, sum(0.03 * clip / rms(clip) for clip in clips), polyphony=size
            )
            counts.append(count_pitches(frames, np.array([0.1]), [truth]))
        result[f"error{size}"] = 1 - precision_recall(counts)["recall"]
    return result


@suite
def noise(make_engine, corpus):
    """Measure false alarms in noise alone, and the F-measure of the chorales at 10 dB SNR.

    `false_alarms` is the highest fraction of frames with a pitch in silence, white noise, rain or
    surf.
    """
    noises = [read(path) for path in sorted(corpus.glob("noise/*"))]
    white = np.random.default_rng(0).normal(size=5 * RATE)
    sounds = [
        np.zeros(RATE),
        *(0.03 * background / rms(background) for background in (white, *noises)),
    ]
    false_alarms = [
        np.mean([len(f.pitches) > 0 for f in stream(make_engine, sound)]) for sound in sounds
    ]
    counts = []
    for stems, times, f0 in chorale_stems(corpus):
        mix, background = stems.sum(1) / 2, np.resize(noises[-1], len(stems))
        noisy = mix + background * rms(mix) / rms(background) / 10**0.5  # 10 dB down
        counts.append(count_pitches(stream(make_engine, noisy), times, f0))
    return {"false_alarms": max(false_alarms), "f": precision_recall(counts)["f"]}


@suite
def delay(make_engine, corpus):
    """Measure the milliseconds of audio from a note's onset until the engine returns its pitch."""
    delays, lead = [], RATE // 4
    hiss = 1e-4 * np.random.default_rng(0).normal(size=lead + RATE // 2)
    for samples, f0, _ in held_out_notes(corpus):
        signal = (hiss + np.r_[np.zeros(lead), samples[: RATE // 2]]).astype(np.float32)
        engine, delay_ms = make_engine(RATE, channels=1), MISSED_DELAY_MS
        for end in range(DELAY_BLOCK_SAMPLES, len(signal), DELAY_BLOCK_SAMPLES):
            frames = engine.process(signal[end - DELAY_BLOCK_SAMPLES : end])
            if end > lead and any(np.any(abs(cents(frame_hz(f), f0)) < 50) for f in frames):
                delay_ms = 1000 * (end - lead) / RATE
                break
        delays.append(delay_ms)
    return {"median_ms": np.median(delays), "p90_ms": np.percentile(delays, 90)}


@suite
def speed(make_engine, corpus):
    """Measure the seconds of the first chorale that are analysed per second of CPU time.

    All threads count, and the best of three runs is kept.
    """
    mix, cpu_s = next(chorale_stems(corpus))[0].sum(1) / 2, []
    for _ in range(3):
        start = time.process_time()
        frames = stream(make_engine, mix)
        cpu_s.append(time.process_time() - start)
    return {"frames_per_s": len(frames) * RATE / len(mix), "realtime": len(mix) / RATE / min(cpu_s)}
