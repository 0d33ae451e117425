"""The suites that score notes, as they are shown and sent to users."""

import numpy as np
from mir_eval import transcription
from scipy.signal import fftconvolve

from polypitch import NoteTracker

from .common import (
    RATE,
    cents,
    held_out_notes,
    hz,
    mix_below,
    performances,
    precision_recall,
    read,
    stream,
    suite,
)


def transcribe(make_engine, samples, rate):
    """Return the notes in `samples` as rows of start (s), end (s) and Hz.

    An offline peer with a `transcribe` method finds its own notes. Otherwise a NoteTracker does.
    """
    if transcribe_offline := getattr(make_engine(rate), "transcribe", None):
        return transcribe_offline(samples)
    tracker = NoteTracker()
    found = [
        note for frame in stream(make_engine, samples, rate) for note in tracker.process(frame)
    ]
    rows = [(n.start, max(n.end, n.start + 0.01), n.hz) for n in found + tracker.flush()]
    return np.array(rows).reshape(-1, 3)


def count_notes(found, played, within_s=0.05):
    """Return (correct, reported, true) counts. A correct note starts in time, at its pitch."""
    pairs = transcription.match_notes(
        played[:, :2], hz(played[:, 2]), found[:, :2], found[:, 2], within_s, offset_ratio=None
    )
    return np.array([len(pairs), len(found), len(played)])


@suite
def notes(make_engine, corpus):
    """Score the F-measure of notes, as the piano roll and MIDI give them.

    A note is correct if it has the right pitch and starts within 50 ms.
    """
    result = {}
    for kind in ("piano", "guitarset", "chorales", "trios"):
        counts = [
            count_notes(transcribe(make_engine, samples, rate), played)
            for samples, rate, played in performances(corpus, kind)
        ]
        result[kind] = precision_recall(counts)["f"]
    return {**result, "mean": np.mean(list(result.values()))}


@suite
def players(make_engine, corpus):
    """Score the note F-measure of amateur singers, solo flute, solo violin and pedalled piano.

    A start must be within 50 ms, or 100 ms for the voice and the violin, whose labels are less exact.
    """
    result = {}
    for kind, within_s in (("voice", 0.1), ("flute", 0.05), ("violin", 0.1), ("pedal", 0.05)):
        counts = [
            count_notes(transcribe(make_engine, samples, rate), played, within_s)
            for samples, rate, played in performances(corpus, kind)
        ]
        result[kind] = precision_recall(counts)["f"]
    return {**result, "mean": np.mean(list(result.values()))}


def _sent_notes(engine, samples, rate):
    """Return the time at which each note is first reported, and its MIDI key at that moment."""
    tracker, sent, block = NoteTracker(), {}, round(0.0015 * rate)
    for end in range(block, len(samples), block):
        for frame in engine.process(samples[end - block : end]):
            tracker.process(frame)
            for note in tracker.sounding:
                sent.setdefault(note.id, (end / rate, np.round(69 + cents(note.hz, 440) / 100)))
    return np.array(list(sent.values())).T


@suite
def midi(make_engine, corpus):
    """Score played guitar as a synthesizer receives it, in blocks of 1.5 ms.

    A note keeps the key with which it was first sent. It is correct if it is sent from 20 ms before
    to 120 ms after its start. The delays are those of the correct notes, in ms of audio.
    """
    counts, delays_ms = [], []
    for samples, rate, played in performances(corpus, "guitarset"):
        sent_s, keys = _sent_notes(make_engine(rate), samples, rate)
        # That span is 70 ms either side of a point 50 ms after the start.
        true = played[:, :2] + 0.05, hz(np.round(played[:, 2]))
        found = np.c_[sent_s, sent_s + 1], hz(keys)
        pairs = transcription.match_notes(*true, *found, 0.07, offset_ratio=None)
        counts.append([len(pairs), len(sent_s), len(played)])
        delays_ms += [1000 * (sent_s[sent] - played[note, 0]) for note, sent in pairs]
    median_ms, p90_ms = np.percentile(delays_ms, [50, 90])
    return {"f": precision_recall(counts)["f"], "median_ms": median_ms, "p90_ms": p90_ms}


@suite
def singles(make_engine, corpus):
    """Measure the share of real test notes that, alone, give exactly one note at their pitch."""
    is_exact = []
    for samples, f0, _ in held_out_notes(corpus):
        found = transcribe(
            make_engine, np.r_[np.zeros(RATE // 4), samples, np.zeros(RATE // 4)], RATE
        )
        is_exact.append(len(found) == 1 and abs(cents(found[0, 2], f0)) < 60)
    return {"exact": np.mean(is_exact)}


@suite
def venue(make_engine, corpus):
    """Score the note F-measure of guitar and chorales in real rooms, and with drums 6 dB down.

    `false_per_minute` counts the notes reported for the real drums and the applause alone.
    """
    rooms, drums = (sorted(corpus.glob(f"venue/{kind}-*")) for kind in ("room", "drums"))
    counts = {"rooms": [], "drums": []}
    music = [*performances(corpus, "guitarset"), *performances(corpus, "chorales")]
    for number, (samples, rate, played) in enumerate(music):
        room = read(rooms[number % len(rooms)], rate)
        # Cut the room's delay before the direct sound, so that the labels stay aligned.
        direct = np.argmax(abs(room) > 0.3 * abs(room).max())
        wet = fftconvolve(samples, room)[direct : direct + len(samples)]
        with_drums = mix_below(samples, read(drums[number % len(drums)], rate), 6)
        for name, sound in (("rooms", wet), ("drums", with_drums)):
            counts[name].append(
                count_notes(transcribe(make_engine, sound / 2 / abs(sound).max(), rate), played)
            )
    noises = [read(path) for path in (*drums, corpus / "venue/crowd.flac")]
    false_notes = sum(len(transcribe(make_engine, sound, RATE)) for sound in noises)
    return {
        **{name: precision_recall(rows)["f"] for name, rows in counts.items()},
        "false_per_minute": 60 * RATE * false_notes / sum(map(len, noises)),
    }
