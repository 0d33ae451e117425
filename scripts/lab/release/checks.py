"""What the release checks share: the form of their results, and their cache folder."""

import os
from collections.abc import Iterator
from pathlib import Path

import platformdirs

Checks = Iterator[tuple[str, bool, str]]  # a description, whether it passed, and a detail


def cache_folder() -> Path:
    """Return the folder that keeps Wine's Python and other downloads from one run to the next."""
    return Path(os.environ.get("POLYPITCH_CHECK") or platformdirs.user_cache_dir("polypitch-check"))


def print_checks(checks: Checks) -> int:
    """Print each result as soon as it is ready, and return the number of failures."""
    failures = 0
    for description, passed, detail in checks:
        line = f"{description}: {detail}" if detail else description
        print("pass" if passed else "FAIL", line, flush=True)
        failures += not passed
    return failures
