"""Build a wheel and the plugins for every platform, by cross-compiling on this machine."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from support.c_build import ROOT, TARGETS, build_plugins

from .checks import cache_folder

BUILD = [sys.executable, "-m", "build", "--no-isolation", "--skip-dependency-check"]


def run_quietly(*command: object, **environment: str) -> None:
    """Run a build command. If it fails, show its output and exit."""
    done = subprocess.run(
        list(map(str, command)), env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}polypitch: The build failed; its reason is above.")


def build(folder: Path, names: list[str]) -> dict[str, Path]:
    """Build the named targets in `folder`, and return the path of each one's wheel.

    Each wheel is built from a fresh copy of the source archive, which proves the archive complete.
    """
    wheels = {}
    with tempfile.TemporaryDirectory() as scratch:
        run_quietly(*BUILD, "--sdist", "-o", scratch, ROOT)
        (archive,) = Path(scratch).glob("*.tar.gz")
        release = archive.name.removesuffix(".tar.gz")
        shutil.copy(archive, folder)
        for name in names:
            tree, tag = Path(scratch, name), TARGETS[name].tag
            shutil.unpack_archive(archive, tree)
            run_quietly(*BUILD, "--wheel", "-o", folder, tree / release, POLYPITCH_TARGET=name)
            wheels[name] = folder / f"{release}-py3-none-{tag}.whl"
            print(
                wheels[name], *build_plugins(folder / f"{release}-plugins-{tag}", name), flush=True
            )
    return wheels


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/wheels", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=ROOT / "dist")
    parser.add_argument("--only", choices=TARGETS, help="build for this platform alone")
    parser.add_argument(
        "--check", action="store_true", help="then install and try what can run here"
    )
    arguments = parser.parse_args()
    if arguments.check and arguments.only:
        parser.error("--check needs every platform's wheel; leave out --only")
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        sys.exit(
            f'polypitch: Cannot make "{arguments.folder}": {error.strerror}. Name another folder.'
        )
    wheels = build(
        arguments.folder.absolute(), [arguments.only] if arguments.only else list(TARGETS)
    )
    if arguments.check:
        from .wheel_checks import report

        sys.exit(not report(wheels, cache_folder()))


if __name__ == "__main__":
    main()
