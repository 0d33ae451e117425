"""What the suites share: their registry, reading the corpus, and feeding an engine."""

import csv

import numpy as np
import soundfile as sf
import soxr

RATE = 44100
BLOCK_SAMPLES = 1024
STEMS = ("violin", "clarinet", "saxophone", "bassoon")
SUITES = {}


def suite(function):
    """Register the decorated function in SUITES under its name."""
    SUITES[function.__name__] = function
    return function


def hz(midi):
    return 440 * 2 ** ((np.asarray(midi) - 69) / 12)


def cents(frequency, reference):
    return 1200 * np.log2(np.asarray(frequency, float) / reference)


def rms(samples):
    return np.sqrt(np.mean(samples**2))


def read(path, rate=RATE):
    """Return a file's samples, resampled to `rate`."""
    samples, file_rate = sf.read(path, dtype="float32")
    return samples if file_rate == rate else soxr.resample(samples, file_rate, rate)


def mix_below(samples, other, below_db):
    """Return `samples` plus `other`, which is looped and scaled to be `below_db` dB quieter."""
    matched = np.resize(other, len(samples)) * rms(samples) / rms(other)
    return samples + matched / 10 ** (below_db / 20)


def stream(make_engine, samples, rate=RATE, **options):
    """Return every frame that a fresh engine gives for the samples."""
    samples = np.ascontiguousarray(samples, np.float32)
    engine = make_engine(rate, channels=1 if samples.ndim == 1 else samples.shape[1], **options)
    blocks = (samples[at : at + BLOCK_SAMPLES] for at in range(0, len(samples), BLOCK_SAMPLES))
    return [frame for block in blocks for frame in engine.process(block)] + list(engine.flush())


def chorale_stems(corpus):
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


def performances(corpus, kind):
    """Yield (samples, rate, rows of onset, offset and MIDI note) for one kind of music."""
    if kind == "chorales":
        for folder in sorted(corpus.glob("chorales/*")):
            mix = sum(read(folder / f"{stem}.flac") for stem in STEMS) / 2
            yield mix, RATE, np.loadtxt(folder / "notes.tsv")
        return
    for path in sorted(corpus.glob(f"{kind}/*.flac")):
        samples, rate = sf.read(path, dtype="float32")
        played = np.loadtxt(path.with_suffix(".tsv"))
        if kind in ("piano", "pedal"):
            played[:, :2] += label_lag_s(samples, rate, played[:, 0])
        yield samples, rate, played


def label_lag_s(samples, rate, onsets):
    """Return the seconds by which the audio's attacks follow the labelled `onsets`.

    In the MAPS piano recordings, this lag is up to 40 ms, varying by piece. It is found as the
    shift that puts the most spectral flux at the onsets.
    """
    # Windows of 16 ms, every 2 ms. The flux is the rise over four hops, timed at their middle.
    size, hop = rate // 64, rate // 500
    windows = np.lib.stride_tricks.sliding_window_view(samples, size)[::hop] * np.hanning(size)
    level = np.log1p(100 * abs(np.fft.rfft(windows)))
    flux = np.maximum(level[4:] - level[:-4], 0).sum(axis=1)
    times = (size / 2 + hop * (2 + np.arange(len(flux)))) / rate
    return max(
        np.arange(-0.02, 0.07, 0.002), key=lambda lag: np.interp(onsets + lag, times, flux).sum()
    )


def precision_recall(counts):
    """Pool rows of (correct, reported, true) counts into precision, recall, accuracy and F."""
    correct, reported, true = np.sum(counts, axis=0)
    return {
        "precision": correct / max(reported, 1),
        "recall": correct / true,
        "accuracy": correct / (reported + true - correct),
        "f": 2 * correct / (reported + true),
    }
