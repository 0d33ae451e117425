"""Builds the C core into the package.

Set POLYPITCH_TARGET to a key of TARGETS in native/compile.py to build a wheel for another platform.
"""

import os
import runpy
from pathlib import Path

from setuptools import Command, Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build import build

COMPILE = runpy.run_path("native/compile.py")
TARGET = os.environ.get("POLYPITCH_TARGET")


class BuildCore(Command):
    """Compiles the core, in the source tree if the installation is editable."""

    editable_mode = False

    def initialize_options(self) -> None:
        self.build_lib = None

    def finalize_options(self) -> None:
        self.set_undefined_options("build", ("build_lib", "build_lib"))

    def run(self) -> None:
        root = "native" if self.editable_mode else self.build_lib
        COMPILE["core"](Path(root, "polypitch_native"), TARGET)


class Build(build):
    """The standard build, followed by BuildCore."""

    sub_commands = [*build.sub_commands, ("build_core", None)]  # noqa: RUF012


class Wheel(bdist_wheel):
    """Tags the wheel for one platform and any Python 3, since the core uses no Python API."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", COMPILE["TARGETS"][TARGET].tag if TARGET else super().get_tag()[2]


class PlatformDistribution(Distribution):
    """Marks the package as platform-specific, although it has no extension module."""

    def has_ext_modules(self) -> bool:
        return True


setup(
    cmdclass={"build": Build, "build_core": BuildCore, "bdist_wheel": Wheel},
    distclass=PlatformDistribution,
    setup_requires=[] if COMPILE["own_compiler"]() and not TARGET else [COMPILE["ZIG"]],
)
