"""The suites that judge which strings of a strum are shown."""

import numpy as np
import soxr

from polypitch.music.instruments import parse_strings

from ...training.scenes import strums
from .common import RATE, cents, hz, read, rms, stream, suite
from .tuning import fundamental

PRESETS = (
    "guitar", "guitar-7", "guitar-12", "guitar-drop-d", "guitar-dadgad", "guitar-open-d",
    "guitar-open-e", "guitar-open-g", "guitar-open-a", "guitar-open-c", "ukulele-baritone",
    "ukulele", "bass",
)  # fmt: skip


def play(make, random, strings, targets, rate):
    """Strum {index: samples} up or down.

    Return each target's reading, NaN if it is not shown, and whether any frame at all had it.
    """
    mix, gap = 1e-4 * random.normal(size=int(2.15 * rate)), random.uniform(0.005, 0.03) * rate
    for order, index in enumerate(list(strings)[:: random.choice([1, -1])]):
        late = np.pad(strings[index], (int(order * gap), len(mix)))[: len(mix)]
        mix += 10 ** (random.uniform(-10, 0) / 20) * late / 4
    frames = stream(make, mix, rate, targets=list(targets), hop_ms=46)
    ever = np.isin(range(len(targets)), [p.voice for frame in frames for p in frame.pitches])
    frames = [frame for frame in frames if 0.7 <= frame.time <= 1.7]
    pitches = [pitch for frame in frames for pitch in frame.pitches]
    found = [[p.hz for p in pitches if p.voice == voice] for voice in range(len(targets))]
    return np.array([np.median(f) if len(f) > len(frames) / 2 else np.nan for f in found]), ever


@suite
def partial_strums(make, corpus):
    """Which strings are shown, in 450 strums of some of six real strings, 0 to 10 dB down.

    Any strings are played, or the lowest or the highest few. A string is shown if it is in most
    frames from 0.7 to 1.7 s. top_3, top_10, top_30: share of strums with the top B or E missed or
    invented, when strings are up to so many cents off. missed, invented: shares of the B and E
    strings played and not played. others: strums with another string missed or invented.
    flashed: strums with an unplayed string in any frame at all, which the window would hold.
    misread: share of the played and shown strings that read over 3 cents off.
    """
    paths = [min(corpus.glob(f"guitar/string{number}-*")) for number in range(1, 7)]
    targets = hz([int(path.stem.split("midi")[1]) for path in paths])
    takes, span = (
        [read(path)[: 3 * RATE] for path in paths],
        slice(int(0.7 * RATE), int(1.7 * RATE)),
    )
    own_hz = [fundamental(take[span], near) for take, near in zip(takes, targets, strict=True)]
    random, rows = np.random.default_rng(0), []
    for spread in np.repeat([3, 10, 30], 150):
        played = strums.choose_strings(random, 6)
        true_hz = targets * 2 ** (random.uniform(-spread, spread, 6) / 1200)
        strings = {
            n: soxr.resample(takes[n], RATE * true_hz[n] / own_hz[n], RATE)
            for n in np.flatnonzero(played)
        }
        read_hz, ever = play(make, random, strings, targets, RATE)
        rows.append((played, abs(cents(read_hz, true_hz)), ever))
    played, off, ever = map(np.array, zip(*rows, strict=True))
    shown = np.isfinite(off)
    wrong = shown != played
    tops = wrong[:, 4:].any(1).reshape(3, -1).mean(1)
    return {
        **dict(zip(("top_3", "top_10", "top_30"), tops, strict=True)),
        "missed": wrong[:, 4:][played[:, 4:]].mean(),
        "invented": wrong[:, 4:][~played[:, 4:]].mean(),
        "others": wrong[:, :4].any(1).mean(),
        "flashed": (ever & ~played).any(1).mean(),
        "misread": np.mean(off[shown & played] > 3),
    }


@suite
def preset_strums(make, corpus):
    """Share of strings wrong in 40 strums of each preset's synthesized strings. No corpus is read.

    Half play every string and half some; half are within 3 cents and half within 30. A string is
    wrong if it is missed, invented or read over 3 cents off.
    """
    tunings = {name: np.array(parse_strings(name)) for name in PRESETS}
    tunings |= {f"capo-{fret}": tunings["guitar"] + fret for fret in (2, 7)}
    random, result = np.random.default_rng(1), {}
    for name, keys in tunings.items():
        wrong = []
        for number in range(40):
            played = strums.choose_strings(random, len(keys)) | (number < 20)
            true_hz = hz(keys + random.uniform(-1, 1, len(keys)) * (0.03, 0.3)[number % 2])
            strings = {n: strums.stiff_string(random, true_hz[n]) for n in np.flatnonzero(played)}
            strings = {n: 0.1 * s / rms(s[: strums.RATE]) for n, s in strings.items()}
            off = abs(cents(play(make, random, strings, hz(keys), strums.RATE)[0], true_hz))
            wrong.append(np.where(played, ~(off <= 3), np.isfinite(off)))
        result[name] = np.mean(wrong)
    return result
