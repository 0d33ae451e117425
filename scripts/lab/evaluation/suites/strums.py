"""The suites that score which strings of a strum the tuner shows."""

import numpy as np
import soxr

from polypitch.music.instruments import parse_strings

from ...training.scenes import strums
from .common import RATE, cents, hz, read, rms, stream, suite
from .tuning import STRUM_SPAN, STRUM_SPAN_S, fundamental_hz, open_strings

PRESETS = (
    "guitar", "guitar-7", "guitar-12", "guitar-drop-d", "guitar-dadgad", "guitar-open-d",
    "guitar-open-e", "guitar-open-g", "guitar-open-a", "guitar-open-c", "ukulele-baritone",
    "ukulele", "bass",
)  # fmt: skip
LOWER_STRINGS, TOP_STRINGS = slice(4), slice(4, None)  # of a guitar; the top two are B and E


def read_strum(make_engine, random, strings, targets, rate):
    """Mix `strings`, {index: samples}, into a strum up or down, and run the engine on it.

    Return two arrays with a value for each of `targets`: the reading in Hz, or NaN if the string is
    not shown, and whether any frame at all reported the string.
    """
    mix = 1e-4 * random.normal(size=int(2.15 * rate))
    gap = random.uniform(0.005, 0.03) * rate
    for order, index in enumerate(list(strings)[:: random.choice([1, -1])]):
        late = np.pad(strings[index], (int(order * gap), len(mix)))[: len(mix)]
        mix += 10 ** (random.uniform(-10, 0) / 20) * late / 4
    frames = stream(make_engine, mix, rate, targets=list(targets), hop_ms=46)
    ever_shown = np.isin(range(len(targets)), [p.voice for frame in frames for p in frame.pitches])
    frames = [frame for frame in frames if STRUM_SPAN_S[0] <= frame.time <= STRUM_SPAN_S[1]]
    pitches = [pitch for frame in frames for pitch in frame.pitches]
    found = [[p.hz for p in pitches if p.voice == voice] for voice in range(len(targets))]
    read_hz = [np.median(f) if len(f) > len(frames) / 2 else np.nan for f in found]
    return np.array(read_hz), ever_shown


@suite
def partial_strums(make_engine, corpus):
    """Score the strings shown in 450 strums of some of six real strings, each 0 to 10 dB down.

    A strum plays a random subset of the strings, or the lowest few, or the highest few. A string
    counts as shown if it is in most frames from 0.7 to 1.7 s. Every figure is a fraction:

    top_3, top_10, top_30: of strums with the top B or E missed or falsely shown, when the strings
        are up to that many cents out of tune.
    missed: of the played B and E strings that are not shown.
    invented: of the unplayed B and E strings that are shown.
    others: of strums with another string missed or falsely shown.
    flashed: of strums with an unplayed string in any frame at all. The tuner's display keeps
        each reading for a while, so one such frame would be seen.
    misread: of the played and shown strings that read over 3 cents off.
    """
    paths, keys = open_strings(corpus)
    targets = hz(keys)
    recordings = [read(path)[: 3 * RATE] for path in paths]
    recorded_hz = [
        fundamental_hz(samples[STRUM_SPAN], target)
        for samples, target in zip(recordings, targets, strict=True)
    ]
    random, rows = np.random.default_rng(0), []
    for spread in np.repeat([3, 10, 30], 150):
        played = strums.choose_strings(random, 6)
        true_hz = targets * 2 ** (random.uniform(-spread, spread, 6) / 1200)
        strings = {
            n: soxr.resample(recordings[n], RATE * true_hz[n] / recorded_hz[n], RATE)
            for n in np.flatnonzero(played)
        }
        read_hz, ever_shown = read_strum(make_engine, random, strings, targets, RATE)
        rows.append((played, abs(cents(read_hz, true_hz)), ever_shown))
    played, error_cents, ever_shown = map(np.array, zip(*rows, strict=True))
    shown = np.isfinite(error_cents)
    wrong = shown != played
    top_errors = wrong[:, TOP_STRINGS].any(1).reshape(3, -1).mean(1)
    return {
        **dict(zip(("top_3", "top_10", "top_30"), top_errors, strict=True)),
        "missed": wrong[:, TOP_STRINGS][played[:, TOP_STRINGS]].mean(),
        "invented": wrong[:, TOP_STRINGS][~played[:, TOP_STRINGS]].mean(),
        "others": wrong[:, LOWER_STRINGS].any(1).mean(),
        "flashed": (ever_shown & ~played).any(1).mean(),
        "misread": np.mean(error_cents[shown & played] > 3),
    }


@suite
def preset_strums(make_engine, corpus):
    """Measure the share of wrong strings in 40 strums of each preset's synthesized strings.

    Half of the strums play every string, and half only some. Half are within 3 cents of being in
    tune, and half within 30. A string is wrong if it is missed, falsely shown or read over 3 cents
    off. The corpus is not read.
    """
    tunings = {name: np.array(parse_strings(name)) for name in PRESETS}
    tunings |= {f"capo-{fret}": tunings["guitar"] + fret for fret in (2, 7)}
    random, result = np.random.default_rng(1), {}
    for name, keys in tunings.items():
        wrong = []
        for number in range(40):
            played = strums.choose_strings(random, len(keys)) | (number < 20)
            spread = 0.3 if number % 2 else 0.03  # semitones
            true_hz = hz(keys + random.uniform(-1, 1, len(keys)) * spread)
            strings = {n: strums.stiff_string(random, true_hz[n]) for n in np.flatnonzero(played)}
            strings = {n: 0.1 * s / rms(s[: strums.RATE]) for n, s in strings.items()}
            read_hz, _ = read_strum(make_engine, random, strings, hz(keys), strums.RATE)
            error_cents = abs(cents(read_hz, true_hz))
            wrong.append(np.where(played, ~(error_cents <= 3), np.isfinite(error_cents)))
        result[name] = np.mean(wrong)
    return result
