"""Checks that pip finds a wheel of every dependency, for each platform and Python version.

pip's --platform and --python-version options select wheel files, but pip still evaluates
environment markers for the machine that it runs on. So this module runs pip with the marker values
replaced. Only the wheels' metadata is read. (uv evaluates markers for the target, but it ignores a
package's upper bound on the Python version.)
"""

import json
import os
import re
import subprocess
import sys
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from email import message_from_bytes
from pathlib import Path
from typing import NamedTuple

from .checks import Checks

PYTHONS = ("3.11", "3.12", "3.13", "3.14")
PIP = "pip>=25.3"  # from this version on, a dry run downloads no wheels
QT = "pyside6-essentials"
REPORTED_PACKAGES = (QT, "numba", "numpy")
# This program runs pip with the marker values that its first argument gives as JSON.
RUN_PIP = """
import json, sys
from pip._vendor.packaging import markers
values = markers.default_environment() | json.loads(sys.argv[1])
markers.default_environment = values.copy
from pip._internal.cli.main import main
sys.exit(main(sys.argv[2:]))
"""


class System(NamedTuple):
    """An operating system version and processor on which polypitch should install."""

    name: str
    target: str  # a key of TARGETS in native/compile.py
    tags: list[str]  # the wheel platform tags that the system accepts
    markers: dict[str, str]
    has_new_qt: bool  # whether it can run PySide6 6.10, the first version for Python 3.14


def _markers(platform: str, system: str, machine: str) -> dict[str, str]:
    return {
        "sys_platform": platform,
        "platform_system": system,
        "platform_machine": machine,
        "os_name": "nt" if platform == "win32" else "posix",
    }


def _linux(name: str, machine: str, glibc_minor: int) -> System:
    """Describe a Linux system. The older manylinux tags are listed, as pip does not infer them."""
    is_arm = machine == "aarch64"
    tags = [f"manylinux_2_{minor}_{machine}" for minor in range(glibc_minor, 16, -1)]
    return System(
        f"{name} (glibc 2.{glibc_minor})",
        "linux-arm64" if is_arm else "linux-x86_64",
        [*tags, f"manylinux2014_{machine}"],
        _markers("linux", "Linux", machine),
        # PySide6 6.10 needs this version of glibc.
        glibc_minor >= (39 if is_arm else 34),
    )


def _macos(machine: str, version: int) -> System:
    return System(
        f"macOS {version} {machine}",
        f"macos-{machine}",
        [f"macosx_{version}_0_{machine}"],
        _markers("darwin", "Darwin", machine),
        version >= 13,
    )


# For each platform, the oldest supported system and the oldest that works with Python 3.14.
SYSTEMS = (
    _linux("Linux x86-64", "x86_64", 28),
    _linux("Linux x86-64", "x86_64", 34),
    _linux("Raspberry Pi OS 11", "aarch64", 31),
    _linux("Raspberry Pi OS 12", "aarch64", 36),
    _linux("Linux arm64", "aarch64", 39),
    System(
        "Windows x86-64",
        "windows-x86_64",
        ["win_amd64"],
        _markers("win32", "Windows", "AMD64"),
        True,
    ),
    *(_macos(machine, version) for machine in ("arm64", "x86_64") for version in (12, 13)),
)


class ResolutionError(Exception):
    """pip could not resolve the requirements. The message is pip's reason."""


def requirements(wheel: Path) -> list[str]:
    """Return the wheel's requirements, without those of its extras."""
    with zipfile.ZipFile(wheel) as archive:
        name = next(name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        listed = message_from_bytes(archive.read(name)).get_all("Requires-Dist", [])
    return [each for each in listed if "extra ==" not in each]


def resolve(wanted: list[str], system: System, python: str, work: Path) -> dict[str, str]:
    """Return the version that pip would install of each package.

    If `work` has a copy of pip in its subfolder "pip", that copy is used.
    """
    markers = system.markers | {"python_version": python, "python_full_version": f"{python}.0"}
    arguments = ["install", "--dry-run", "--quiet", "--report=-", "--ignore-installed"]
    arguments += ["--only-binary=:all:", "--use-feature=fast-deps", f"--target={work / 'unused'}"]
    arguments += [f"--python-version={python}", *(f"--platform={tag}" for tag in system.tags)]
    result = subprocess.run(
        [sys.executable, "-c", RUN_PIP, json.dumps(markers), *arguments, *wanted],
        env=os.environ | {"PYTHONPATH": str(work / "pip"), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    if result.returncode:
        errors = re.findall(r"^ERROR: (.*)", result.stderr, re.MULTILINE)
        causes = [each for each in errors if each.startswith(("No matching", "Cannot install"))]
        raise ResolutionError((causes or errors or [result.stderr.strip()[-200:]])[-1])
    found = (each["metadata"] for each in json.loads(result.stdout)["install"])
    return {each["name"].lower().replace("_", "-"): each["version"] for each in found}


def check_system(wheel: Path, system: System, python: str, work: Path) -> tuple[bool, str]:
    """Return whether the wheel's dependencies resolve on this system and Python, and a detail.

    A known exception passes only if it fails for the known reason and everything else resolves.
    """
    exceptions = []
    try:
        try:
            versions = resolve([str(wheel)], system, python, work)
        except ResolutionError as error:
            if system.has_new_qt or python != "3.14" or QT not in str(error).lower():
                raise
            exceptions.append("no PySide6 serves both this system and Python 3.14, so use 3.13")
            without_qt = [each for each in requirements(wheel) if not each.lower().startswith(QT)]
            versions = resolve(without_qt, system, python, work)
    except ResolutionError as error:
        return False, str(error)
    if "numba" not in versions:
        if (system.target, python) != ("macos-x86_64", "3.14"):
            return False, "numba is left out"
        exceptions.append("numba has only a beta wheel, so only iterative, learned and tuner run")
    if exceptions:
        return True, f"known exception: {'; '.join(exceptions)}"
    return True, ", ".join(
        f"{name} {versions[name]}" for name in REPORTED_PACKAGES if name in versions
    )


def check(wheel_for: Callable[[str], Path], work: Path) -> Checks:
    """Yield (description, passed, detail) for each system and Python version.

    `wheel_for` returns the wheel for a target's name.
    """
    install = ["-m", "pip", "install", "--quiet", "--upgrade", f"--target={work / 'pip'}", PIP]
    result = subprocess.run([sys.executable, *install], capture_output=True, text=True)
    if result.returncode:
        yield f"installing {PIP}", False, result.stderr.strip().rpartition("\n")[2]
        return
    with ThreadPoolExecutor(len(PYTHONS)) as pool:
        for system in SYSTEMS:
            wheel = wheel_for(system.target)
            futures = {
                each: pool.submit(check_system, wheel, system, each, work) for each in PYTHONS
            }
            for python, future in futures.items():
                yield f"{system.name}, Python {python}", *future.result()
