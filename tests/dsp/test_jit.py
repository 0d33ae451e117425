"""Tests of the cache of compiled kernels.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import os
import sys
from pathlib import Path

import pytest

from support.processes import run

KERNEL = "from polypitch.dsp.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
PROGRAM = "from toy.outer import outer; print(outer(), len(outer.stats.cache_hits))"


@pytest.mark.slow
def test_a_kernel_is_recompiled_only_when_a_file_that_it_depends_on_changes(monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("cache"))
    (toy := Path("toy")).mkdir()
    (toy / "inner.py").write_text(KERNEL.format("from . import sizes", "inner", "sizes.SIZE"))
    (toy / "outer.py").write_text(KERNEL.format("from .inner import inner", "outer", "inner()"))

    def value_and_hits(size):
        """Set the constant, and return the kernel's result and cache hits in a new process."""
        (toy / "sizes.py").write_text(f"SIZE = {size}")
        return run("-c", PROGRAM, program=[sys.executable]).stdout.split()

    assert [value_and_hits(size) for size in (1, 2, 2)] == [["1", "0"], ["2", "0"], ["2", "1"]]
    assert len(list(Path("cache").rglob("*.nb?"))) == 4  # Each kernel has an index and its code.
