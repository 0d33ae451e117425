"""The check of dependencies, with the real pip and a folder of empty wheels for an index."""

import zipfile

import pytest

from lab.release.dependencies import SYSTEMS, judge

NAMED = {system.name: system for system in SYSTEMS}


def wheel(folder, name, *lines):
    path = folder / f"{name}-1-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as archive:
        about = ["Metadata-Version: 2.1", f"Name: {name}", "Version: 1", *lines]
        archive.writestr(f"{name}-1.dist-info/METADATA", "\n".join(about))
        archive.writestr(f"{name}-1.dist-info/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any")
    return path


@pytest.mark.parametrize(
    ("system", "python", "holds", "detail"),
    [
        ("Windows x86-64", "3.13", False, "absent"),
        ("macOS 13 x86_64", "3.14", True, "known exception: numba"),
    ],
)
def test_markers_are_those_of_the_platform(tmp_path, monkeypatch, system, python, holds, detail):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    wheel(tmp_path, "numba")
    needs = ["numba; python_version < '3.14'", "absent; sys_platform == 'win32'"]
    product = wheel(tmp_path, "product", *(f"Requires-Dist: {each}" for each in needs))
    verdict = judge(product, NAMED[system], python, tmp_path)
    assert verdict[0] == holds and detail in verdict[1], verdict
