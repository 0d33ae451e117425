"""Fit what the signal-processing methods ship with, on `train` notes and synthesized scenes.

For each method named: Yeh's constants or the stereo codebook where it has them, then its judges.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from polypitch.methods import METHODS
from polypitch.methods.stereo import codebook

from .fit_judge import fit_judge
from .fit_yeh import fit_yeh
from .scenes import RATE
from .scenes.bank import train_notes

# method: sets of scenes. One and two voices use only the scenes that have so few.
SETS = {
    "iterative": 16,
    "twm": 24,
    "duet": 24,
    "direct": 4,
    "joint": 4,
    "yeh": 3,
    "pertusa": 3,
    "stereo": 3,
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
    parser.add_argument("corpus", type=Path, help="a folder with notes/index.csv")
    parser.add_argument("methods", nargs="+", choices=SETS)
    parser.add_argument("--work", type=Path, default=Path("work"), help="for the scenes")
    args = parser.parse_args()
    for method in args.methods:
        if method == "stereo":
            fit_default_codebook(args.corpus)
        for frame_ms in METHODS[method].frames_ms:
            if method == "yeh":
                fit_yeh(frame_ms, args.corpus)
            fit_judge(method, frame_ms, SETS[method], args.corpus, args.work)


if __name__ == "__main__":
    main()
