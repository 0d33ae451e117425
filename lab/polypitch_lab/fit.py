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
from .scenes.store import PLAIN

# method: sets of mixed scenes, sets of plain ones, and steps.
# One and two voices use only the scenes that have so few.
EFFORT = {
    "iterative": (14, 3, 24_000), "twm": (24, 0, 6000), "duet": (24, 0, 6000),
    "direct": (4, 0, 20_000), "joint": (4, 1, 20_000), "yeh": (3, 0, 6000),
    "pertusa": (4, 1, 20_000), "stereo": (4, 1, 20_000),
}  # fmt: skip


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
    parser.add_argument("methods", nargs="+", choices=EFFORT)
    parser.add_argument("--work", type=Path, default=Path("work"), help="for the scenes")
    args = parser.parse_args()
    for method in args.methods:
        mixed, plain, steps = EFFORT[method]
        sets = [*range(2, 2 + mixed), *range(PLAIN, PLAIN + plain)]
        if method == "stereo":
            fit_default_codebook(args.corpus)
        for frame_ms in METHODS[method].frames_ms:
            if method == "yeh":
                fit_yeh(frame_ms, args.corpus)
            fit_judge(method, frame_ms, sets, steps, args.corpus, args.work)


if __name__ == "__main__":
    main()
