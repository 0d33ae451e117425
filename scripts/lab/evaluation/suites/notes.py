"""The suites that judge what people see and hear: notes and chords."""

import itertools

import numpy as np
import soundfile as sf
from mir_eval import transcription
from scipy.signal import fftconvolve

from polypitch import ChordTracker, NoteTracker

from .common import (
    RATE,
    beside,
    cents,
    held_out_notes,
    hz,
    measures,
    performances,
    read,
    stream,
    suite,
)


def transcribe(make, samples, rate):
    """Return rows of start, end and Hz. An offline peer has `transcribe`; else notes are tracked."""
    if whole := getattr(make(rate), "transcribe", None):
        return whole(samples)
    tracker = NoteTracker()
    found = [note for frame in stream(make, samples, rate) for note in tracker.process(frame)]
    rows = [(n.start, max(n.end, n.start + 0.01), n.hz) for n in found + tracker.flush()]
    return np.array(rows).reshape(-1, 3)


def count_notes(found, played):
    """Return (right, reported, true) note counts: the right pitch, starting within 50 ms."""
    pairs = transcription.match_notes(
        played[:, :2], hz(played[:, 2]), found[:, :2], found[:, 2], offset_ratio=None
    )
    return np.array([len(pairs), len(found), len(played)])


@suite
def notes(make, corpus):
    """Note F, as the piano roll and MIDI show them: the right pitch, starting within 50 ms."""
    result = {
        kind: measures(
            [
                count_notes(transcribe(make, samples, rate), played)
                for samples, rate, played in performances(corpus, kind)
            ]
        )["f"]
        for kind in ("piano", "guitarset", "chorales", "trios")
    }
    return {**result, "mean": np.mean(list(result.values()))}


@suite
def singles(make, corpus):
    """Share of the real test notes, each alone, that give exactly one note at the right pitch."""
    alone = []
    for samples, f0, _ in held_out_notes(corpus):
        found = transcribe(make, np.r_[np.zeros(RATE // 4), samples, np.zeros(RATE // 4)], RATE)
        alone.append(len(found) == 1 and abs(cents(found[0, 2], f0)) < 60)
    return {"exact": np.mean(alone)}


@suite
def chords(make, corpus):
    """Share of the time, 0.3 to 1 s after a real chord starts, that ChordTracker names it rightly.

    Root and quality must both be right (Am7 is not Am); the bass is not judged. `wrong` is the
    share with another name, and `changes` how often per chord the name changes, bass included.
    """
    result, wrong, changes = {}, [], []
    for folder in sorted(corpus.glob("chords/*")):
        right = []
        for path in sorted(folder.glob("*.flac")):
            samples, rate = sf.read(path, dtype="float32")
            start = np.argmax(abs(samples) > 0.2 * abs(samples).max()) / rate
            tracker, true = ChordTracker(), path.stem.split("-")[0]
            shown = [(frame.time, tracker.process(frame)) for frame in stream(make, samples, rate)]
            names = [chord and chord.name for t, chord in shown if 0.3 < t - start < 1] or [None]
            right.append(np.mean([(name or "").split("/")[0] == true for name in names]))
            wrong.append(np.mean([bool(name) for name in names]) - right[-1])
            names = [chord.name for _, chord in shown if chord]
            changes.append(sum(a != b for a, b in itertools.pairwise(names)))
        result[folder.name] = np.mean(right)
    mean = np.mean(list(result.values()))
    return {**result, "mean": mean, "wrong": np.mean(wrong), "changes": np.mean(changes)}


@suite
def venue(make, corpus):
    """Note F of guitar and chorales in real rooms, and beside real drums 6 dB down.

    false_per_minute: notes reported for the drums and the applause alone.
    """
    rooms, drums = (sorted(corpus.glob(f"venue/{kind}-*")) for kind in ("room", "drums"))
    counts = {"rooms": [], "drums": []}
    music = [*performances(corpus, "guitarset"), *performances(corpus, "chorales")]
    for number, (samples, rate, played) in enumerate(music):
        room = read(rooms[number % len(rooms)], rate)
        direct = np.argmax(abs(room) > 0.3 * abs(room).max())
        wet = fftconvolve(samples, room)[direct : direct + len(samples)]
        loud = beside(samples, read(drums[number % len(drums)], rate), 6)
        for name, sound in (("rooms", wet), ("drums", loud)):
            counts[name].append(
                count_notes(transcribe(make, sound / 2 / abs(sound).max(), rate), played)
            )
    noises = [read(path) for path in (*drums, corpus / "venue/crowd.flac")]
    false = sum(len(transcribe(make, sound, RATE)) for sound in noises)
    return {
        **{name: measures(rows)["f"] for name, rows in counts.items()},
        "false_per_minute": 60 * RATE * false / sum(map(len, noises)),
    }
