"""numba has no wheel for some systems. Without it, only the methods that use it may fail.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import sys

import pytest

from polypitch import Engine
from polypitch.methods.table import METHODS
from support.processes import assert_refused, run
from support.signals import RATE, hz, save, string

WITHOUT_NUMBA = """
import runpy, sys
sys.modules["numba"] = None
runpy.run_module("polypitch", None, "__main__")
"""
CLI = [sys.executable, "-c", WITHOUT_NUMBA]


@pytest.mark.parametrize("method", ["iterative", "learned"])
def test_the_core_methods_need_no_numba(triad, method):
    result = run("analyze", triad, "--method", method, program=CLI)
    assert result.returncode == 0, result.stderr
    assert all(name in result.stdout for name in ("C4", "E4", "G4"))


def test_the_tuner_needs_no_numba():
    save("a.wav", string(hz("A2"), 1))
    result = run("tune", "a.wav", program=CLI)
    assert result.returncode == 0, result.stderr
    assert "A2" in result.stdout


@pytest.mark.parametrize("method", [name for name, info in METHODS.items() if info.needs_numba])
def test_each_other_method_says_what_to_install(monkeypatch, method):
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(
        ValueError, match=f"{method} needs numba, which is not installed.*iterative"
    ):
        Engine(RATE, 2, method)


def test_a_numba_that_cannot_load_gives_its_reason(monkeypatch, tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('Numba needs NumPy 2.1 or less.\\nMore')")
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ValueError, match=r"cannot load \(Numba needs NumPy 2.1 or less\)\. Use"):
        Engine(RATE, method="twm")


def test_the_codebook_command_says_that_it_needs_numba(triad):
    assert_refused(run("codebook", triad, "-o", "book.json", program=CLI), "stereo needs numba")
