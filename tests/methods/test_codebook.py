"""Tests of reading damaged and oversized codebook files.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from polypitch.methods.stereo.codebook import DEFAULT_PATH, read_codebook
from support.damage import damaged, result_or_one_line_error


@settings(max_examples=100)
@given(damaged(DEFAULT_PATH.read_bytes()))
@pytest.mark.slow
def test_a_damaged_codebook_gives_valid_entries_or_a_one_line_error(data):
    Path("a.json").write_bytes(data)
    if (entries := result_or_one_line_error(lambda: read_codebook("a.json"))) is not None:
        assert np.linalg.norm(entries, axis=1) == pytest.approx(1, abs=1e-5)


def test_a_huge_codebook_is_refused_without_being_read():
    Path("a.json").touch()
    os.truncate("a.json", 2**36)
    with pytest.raises(ValueError, match="limit of 4 MB"):
        read_codebook("a.json")
