"""Fit the weights of Yeh and Röbel's score by an evolutionary search, as their section 4.1 does."""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np

from polypitch.engine import build_method
from polypitch.methods.candidates import SearchLimits
from polypitch.methods.settings import resolve_settings
from polypitch.methods.yeh import CONSTANTS_PATH, fitted_constants
from polypitch.methods.yeh.search import Constants, Spectra, propose
from polypitch_native.postfilter import CHOSEN, HZ, Candidates

from .scenes import RATE
from .scenes.bank import read_train_notes

# The centre of the search's first generation.
START = Constants(
    p_mbw=0.6, p_dur=0.3, p_dev=0.2, alpha=0.015, attenuation=1, compression=0.5, flattening=0.6
)
# Each generation scores CHILDREN sets of constants on CHORDS chords, and averages the best PARENTS.
CHORDS, GENERATIONS, CHILDREN, PARENTS = 300, 14, 14, 4
MIN_HZ, MAX_HZ = 40.0, 2100.0
QUARTER_TONE = 1 / 24  # in octaves

Chord = tuple[np.ndarray, Spectra]  # the true F0s in Hz, and one frame's spectra


def random_chords(corpus: Path, frame_ms: int) -> list[Chord]:
    """Return chords of two to four equally loud notes from the corpus's `train` split."""
    random, instruments = np.random.default_rng(0), defaultdict(list)
    for name, hz, samples in read_train_notes(corpus):
        if MIN_HZ <= hz <= MAX_HZ and len(samples) > RATE // 2:
            instruments[name].append((hz, samples[: RATE // 2] / np.std(samples[: RATE // 4])))
    groups, chords = list(instruments.values()), []
    # `paper=True` loads no post-filter weights, which are fitted after these constants.
    settings = resolve_settings(RATE, method="yeh", frame_ms=frame_ms, paper=True)
    while len(chords) < CHORDS:
        picked = [groups[i] for i in random.integers(len(groups), size=2 + len(chords) % 3)]
        hz, clips = zip(*(group[random.integers(len(group))] for group in picked), strict=True)
        if np.diff(np.log2(sorted(hz))).min() > QUARTER_TONE:
            estimator = build_method(settings)
            # The last frame is centred 80 to 250 ms after the notes' common onset.
            end = int((random.uniform(0.08, 0.25) + estimator.framer.latency_s) * RATE)
            count = estimator.framer.push(0.03 * sum(clips)[:end])
            estimator.analyze(count)
            chords.append((np.array(hz), estimator.spectra(count - 1)))
    return chords


def error_rate(constants: Constants, chords: list[Chord]) -> float:
    """Return the fraction of the notes that are missed when the number of notes is given."""
    out, missed = Candidates().array[0], []
    for true_hz, spectra in chords:
        out[:] = 0
        propose(spectra, SearchLimits(MIN_HZ, MAX_HZ, len(true_hz)), constants, out)
        found = out[out[:, CHOSEN] > 0, HZ]
        missed += [not np.any(np.abs(np.log2(found / hz)) < QUARTER_TONE) for hz in true_hz]
    return float(np.mean(missed))


def fit_yeh(frame_ms: int, corpus: Path) -> None:
    """Fit and store the constants for one frame length.

    The search is a (μ/μ, λ) evolution strategy on their logarithms, with a shrinking step.
    """
    chords = random_chords(corpus, frame_ms)
    random, centre = np.random.default_rng(0), np.log(START)

    def constants(log_values: np.ndarray) -> Constants:
        return Constants(*np.exp(log_values).round(4).tolist())

    for step in np.geomspace(0.5, 0.12, GENERATIONS):
        children = centre + step * random.normal(size=(CHILDREN, len(centre)))
        errors = [error_rate(constants(child), chords) for child in children]
        centre = children[np.argsort(errors)[:PARENTS]].mean(axis=0)
    fitted = constants(centre)
    print(f"yeh at {frame_ms} ms: error {error_rate(fitted, chords):.3f}, {fitted}")
    stored = json.loads(CONSTANTS_PATH.read_text()) | {str(frame_ms): fitted._asdict()}
    CONSTANTS_PATH.write_text(json.dumps(stored, indent=2) + "\n")
    fitted_constants.cache_clear()
