"""The suites that score chords: single ones, those of songs, and those where there are none."""

import itertools
from collections import defaultdict

import numpy as np
import soundfile as sf
from mir_eval import chord as harte

from polypitch import ChordTracker, Tuning
from polypitch.music.chords import QUALITIES
from polypitch.music.harmony.chart import ChartTracker
from polypitch.music.song_key import DIMINISHED, MINOR

from .common import mix_below, stream, suite

REACTION_S = 0.3  # a live display is compared with the chart of this long ago


def _follow(frames, style):
    """Return each frame's time with the chord that is shown from then on."""
    tracker = ChordTracker(style=style)
    return [(frame.time, tracker.process(frame)) for frame in frames]


@suite
def chords(make_engine, corpus):
    """Measure the share of the time, 0.3 to 1 s into a real chord, that it is named correctly.

    Root and quality must both be correct (Am7 is not Am), but the bass is ignored. `wrong` is the
    share with another name. `changes` is how often per chord the name changes, bass included.
    `song` is the share of the chords that the style `song` names correctly at 0.8 s.
    """
    result, wrong, changes, in_song_style = {}, [], [], []
    for folder in sorted(corpus.glob("chords/*")):
        correct = []
        for path in sorted(folder.glob("*.flac")):
            samples, rate = sf.read(path, dtype="float32")
            onset_s = np.argmax(abs(samples) > 0.2 * abs(samples).max()) / rate
            # A file's name starts with its chord's name, up to a hyphen.
            true_name, frames = path.stem.split("-")[0], stream(make_engine, samples, rate)
            shown = _follow(frames, "exact")
            names = [chord and chord.name for t, chord in shown if 0.3 < t - onset_s < 1] or [None]
            correct.append(np.mean([(name or "").split("/")[0] == true_name for name in names]))
            wrong.append(np.mean([bool(name) for name in names]) - correct[-1])
            names = [chord.name for _, chord in shown if chord]
            changes.append(sum(a != b for a, b in itertools.pairwise(names)))
            *_, last = (chord for t, chord in _follow(frames, "song") if t < onset_s + 0.8)
            in_song_style.append(bool(last) and last.name.split("/")[0] == true_name)
        result[folder.name] = np.mean(correct)
    mean = np.mean(list(result.values()))
    means = {"wrong": wrong, "changes": changes, "song": in_song_style}
    return {**result, "mean": mean, **{name: np.mean(values) for name, values in means.items()}}


def _songs(corpus):
    """Yield (kind, samples, rate, chart) for each song. A chart has rows of start, end and label."""
    for kind, folder in (("guitar", "guitarset"), ("band", "band")):
        for path in sorted(corpus.glob(f"{folder}/*.lab")):
            samples, rate = sf.read(path.with_suffix(".flac"), dtype="float32")
            rows = map(str.split, path.read_text().splitlines())
            chart = [(float(start), float(end), label) for start, end, label in rows]
            yield kind, samples, rate, chart
            solo = path.with_name(path.stem.replace("_comp", "_solo") + ".flac")
            if path.stem.endswith("_comp") and solo.exists():
                yield kind, mix_below(samples, sf.read(solo)[0], 0) / 2, rate, chart


def _agreements(shown, chart):
    """Yield, for every 20 ms of a chart's major and minor chords, whether the shown chord agrees."""
    times_s = [time_s for time_s, _ in shown]
    for start_s, end_s, label in chart:
        root, has_step, _ = harte.encode(label)
        if root >= 0 and (has_step[3] or has_step[4]):
            for index in np.searchsorted(times_s, np.arange(start_s, end_s, 0.02), "right"):
                chord = shown[max(index - 1, 0)][1]
                is_minor = bool(chord) and QUALITIES[chord.quality].third in (MINOR, DIMINISHED)
                yield bool(chord) and (chord.root, is_minor) == (root, not has_step[4])


def _score_songs(corpus, name_chords):
    """Score `name_chords(samples, rate)`, which returns rows of a time and a chord or None."""
    agreements, name_counts = defaultdict(list), np.zeros(2)
    for kind, samples, rate, chart in _songs(corpus):
        shown, labels = name_chords(samples, rate), [label for *_, label in chart]
        agreements[kind] += _agreements(shown, chart)
        if "X" not in labels:  # "X" marks a span whose chord is not known
            both = [c.name for _, c in shown if c], [label for label in labels if label != "N"]
            name_counts += [len(list(itertools.groupby(names))) for names in both]
    shares = {kind: np.mean(values) for kind, values in agreements.items()}
    return {**shares, "names": name_counts[0] / name_counts[1]}


@suite
def songs(make_engine, corpus):
    """Measure the share of the time that the live chord agrees with a song's chart, 0.3 s late.

    The root must agree, and whether the chord is major or minor. `guitar` is an accompanist, alone
    and under a solo. `names` is how many names are shown for each chord of the chart.
    """

    def name_chords(samples, rate):
        shown = _follow(stream(make_engine, samples, rate), "song")
        return [(time_s - REACTION_S, chord) for time_s, chord in shown]

    return _score_songs(corpus, name_chords)


@suite
def charts(make_engine, corpus):
    """Score the chords that are exported for a whole file, as `songs` does, but on time."""

    def name_chords(samples, rate):
        tracker = ChartTracker(Tuning(), "song")
        for frame in stream(make_engine, samples, rate):
            tracker.process(frame)
        return tracker.chart()

    return _score_songs(corpus, name_chords)


@suite
def no_chords(make_engine, corpus):
    """Measure the share of the time that the style `song` shows a chord where none is played.

    `duets` are the violin and the bassoon of each chorale, and `noise` is talk, drums and applause.
    """
    patterns = {
        "noise": "venue/[cds]*.flac", "voice": "voice/*.flac", "flute": "flute/*.flac",
        "bass": "bass/*.flac", "guitar_solos": "guitarset/*_solo.flac",
    }  # fmt: skip
    sounds = {name: list(map(sf.read, corpus.glob(pattern))) for name, pattern in patterns.items()}
    sounds["duets"] = []
    for folder in corpus.glob("chorales/*"):
        (upper, rate), (lower, _) = (sf.read(folder / f"{n}.flac") for n in ("violin", "bassoon"))
        sounds["duets"].append((upper + lower, rate))
    return {
        name: np.mean(
            [bool(c) for sound in found for _, c in _follow(stream(make_engine, *sound), "song")]
        )
        for name, found in sounds.items()
    }
