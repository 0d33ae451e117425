"""Score methods on a corpus.

With no suite named, print the first table of docs/reference/accuracy.md, or one row of it.

scripts/score CORPUS
scripts/score CORPUS chorales piano method=joint frame_ms=46
scripts/score CORPUS chorales paper=True
scripts/score CORPUS chorales --peer basic_pitch
"""

import argparse
import ast
import functools
import json
from pathlib import Path

from polypitch import Engine
from polypitch.methods.table import METHODS
from polypitch_native.postfilter import CHOSEN, HZ

from .peers import PEERS
from .suites import SUITES

# For each heading: the suite, its figure, and the fewest voices that a method needs.
COLUMNS = {
    "Note F": ("notes", "mean", 4),
    "Frame F, chorales": ("chorales", "f", 4),
    "Frame F, piano": ("piano", "f", 4),
    "Frame F, solos": ("solos", "f", 1),
    "Missed of 4": ("mixtures", "error4", 6),
    "False alarms": ("noise", "false_alarms", 1),
    "Delay ms": ("delay", "median_ms", 1),
}


def duet_without_mismatch(sample_rate: int, **settings: object) -> Engine:
    """Return a `duet` engine that takes the first two trial pitches as its pair.

    The trial pitches come from Klapuri's iterative method. Comparing this engine with `duet` itself
    shows what the two-way mismatch search adds.
    """
    engine = Engine(sample_rate, **settings | {"method": "duet"})
    duet = engine._method

    def propose(count: int) -> None:
        duet.trial_pitches.run(duet.spectrum.magnitudes, count, duet.candidates.pointer)
        candidates = duet.candidates.array[:count]
        in_range = candidates[..., HZ] >= duet.settings.fmin
        candidates[..., CHOSEN] = in_range & (in_range.cumsum(axis=1) <= 2)

    duet.propose = propose
    return engine


def print_table(corpus: Path, methods: list[str]) -> None:
    """Print a Markdown table with a row of scores for each method."""
    print(f"| Method | {' | '.join(COLUMNS)} | Chorales with `--paper` |")
    print("|" + "---|" * (len(COLUMNS) + 2))
    for name in methods:
        info, make = METHODS[name], functools.partial(Engine, method=name)
        cells = [
            f"{SUITES[suite](make, corpus)[figure]:.3g}" if info.max_polyphony >= voices else "–"
            for suite, figure, voices in COLUMNS.values()
        ]
        # `paper=True` runs a method as it was published, without the fitted post-filter.
        as_published = functools.partial(make, paper=True)
        has_score = info.max_polyphony >= 4 and info.is_published
        cells.append(f"{SUITES['chorales'](as_published, corpus)['f']:.3g}" if has_score else "–")
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


def literal(text: str) -> object:
    """Return the Python value that `text` spells, or else `text` itself."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="scripts/score",
        description=__doc__,
        epilog="\n".join(f"{name}: {run.__doc__.splitlines()[0]}" for name, run in SUITES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("corpus", type=Path)
    parser.add_argument("words", nargs="*", metavar="SUITE|NAME=VALUE")
    parser.add_argument("--peer", choices=PEERS)
    parser.add_argument(
        "--without-mismatch", action="store_true", help="run `duet` without its two-way mismatch"
    )
    args = parser.parse_intermixed_args()
    suites = [word for word in args.words if "=" not in word]
    if unknown := set(suites) - set(SUITES):
        parser.error(f"there is no suite {unknown.pop()}; use {', '.join(SUITES)}")
    if not (args.corpus / "chorales").is_dir():
        parser.error(f"{args.corpus} has no chorales folder; see docs/reference/accuracy.md")
    pairs = (word.split("=", 1) for word in args.words if "=" in word)
    settings = {name: literal(value) for name, value in pairs}
    if not suites:
        print_table(args.corpus, [settings["method"]] if "method" in settings else list(METHODS))
    engine = duet_without_mismatch if args.without_mismatch else PEERS.get(args.peer, Engine)
    make = functools.partial(engine, **settings)
    for name in suites:
        result = {key: round(float(v), 4) for key, v in SUITES[name](make, args.corpus).items()}
        print(json.dumps({"suite": name, **result}), flush=True)


if __name__ == "__main__":
    main()
