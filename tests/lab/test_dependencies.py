"""Tests the dependency check with the real pip, using a folder of empty wheels as the index."""

import zipfile

import pytest

from lab.release.dependencies import SYSTEMS, check_system

SYSTEMS_BY_NAME = {system.name: system for system in SYSTEMS}


def wheel(folder, name, *lines):
    """Write a wheel that holds only metadata, including the extra `lines`, and return its path."""
    path = folder / f"{name}-1-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as archive:
        metadata = ["Metadata-Version: 2.1", f"Name: {name}", "Version: 1", *lines]
        archive.writestr(f"{name}-1.dist-info/METADATA", "\n".join(metadata))
        archive.writestr(f"{name}-1.dist-info/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any")
    return path


@pytest.mark.parametrize(
    ("system", "python", "passes", "detail"),
    [
        ("Windows x86-64", "3.13", False, "absent"),
        ("macOS 13 x86_64", "3.14", True, "known exception: numba"),
    ],
)
@pytest.mark.slow
def test_markers_are_evaluated_for_the_target_platform(
    tmp_path, monkeypatch, system, python, passes, detail
):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    wheel(tmp_path, "numba")
    requirements = ["numba; python_version < '3.14'", "absent; sys_platform == 'win32'"]
    product = wheel(tmp_path, "product", *(f"Requires-Dist: {each}" for each in requirements))
    result = check_system(product, SYSTEMS_BY_NAME[system], python, tmp_path)
    assert result[0] == passes and detail in result[1], result
