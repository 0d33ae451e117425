"""Fit what the signal-processing methods ship with, on `train` notes and synthesized scenes.

Name methods for their judges. `stereo` first fits its codebook, which takes the judge of `twm`.
`yeh-constants` fits the weights of that method's score, which its judges then depend on.
`strum` fits the tuner's choice of the strings that were played.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from polypitch.methods.stereo import codebook
from polypitch.methods.table import METHODS

from .fit_postfilter import fit_postfilter
from .fit_strum import fit_strum
from .fit_yeh import fit_yeh
from .scenes import RATE
from .scenes.bank import train_notes
from .scenes.store import DUETS, PLAIN, SOLOS

MIXED = 2  # the first set after those for validation
# method: how many sets of each programme, and steps.
# One and two voices use only the scenes that have so few.
EFFORT = {
    "iterative": ({MIXED: 14, PLAIN: 3}, 17_000),
    "twm": ({SOLOS: 7, PLAIN: 2, MIXED: 4}, 6000),
    "duet": ({DUETS: 8, SOLOS: 1, PLAIN: 2}, 8000),
    "direct": ({MIXED: 5, PLAIN: 1}, 6000),
    "joint": ({MIXED: 4, PLAIN: 1}, 6000),
    "yeh": ({MIXED: 2, PLAIN: 1}, 4000),
    "pertusa": ({MIXED: 4, PLAIN: 1}, 6000),
    "stereo": ({MIXED: 5, PLAIN: 1}, 6000),
}


def fit_default_codebook(corpus: Path) -> None:
    """Each instrument counts alike, however many notes it has."""
    vectors, random = defaultdict(list), np.random.default_rng(0)
    for name, _, samples in train_notes(corpus):
        vectors[name].extend(codebook.amplitude_vectors([samples[:RATE]], RATE, 1))
    even = np.concatenate([random.choice(own, 500) for own in vectors.values()])
    codebook.DEFAULT_PATH.write_bytes(codebook.dump_codebook(codebook.fit_codebook(even)))


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/fit", description=__doc__)
    parser.add_argument("corpus", type=Path, help="a folder with notes/ and guitar-parts.tsv")
    parser.add_argument("methods", nargs="+", choices=[*EFFORT, "yeh-constants", "strum"])
    parser.add_argument("--work", type=Path, default=Path("work"), help="for the scenes")
    args = parser.parse_args()
    for method in args.methods:
        if method == "strum":
            fit_strum(args.corpus)
            continue
        if method == "yeh-constants":
            for frame_ms in METHODS["yeh"].frames_ms:
                fit_yeh(frame_ms, args.corpus)
            continue
        if method == "stereo":
            fit_default_codebook(args.corpus)
        counts, steps = EFFORT[method]
        sets = [first + number for first, count in counts.items() for number in range(count)]
        for frame_ms in METHODS[method].frames_ms:
            fit_postfilter(method, frame_ms, sets, steps, args.corpus, args.work)


if __name__ == "__main__":
    main()
