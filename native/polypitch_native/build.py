"""Builds the extension. cffi reads its declarations from the C headers, so each stands once."""

import re
from pathlib import Path

from cffi import FFI

SOURCES = Path(__file__).parent / "src"
# setuptools wants paths relative to the project's root.
RELATIVE = Path("native/polypitch_native/src")
C_ONLY = "/* -- C only -- */"
FLAGS = ["-std=c11", "-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"]


def declarations(header: Path) -> str:
    """A header's part for Python, without the directives that cffi cannot read."""
    shared = header.read_text().split(C_ONLY)[0]
    return re.sub(r"^#(include|pragma).*$", "", shared, flags=re.MULTILINE)


def _in_order(headers: list[Path]) -> list[Path]:
    """Each header after the ones it includes."""
    ordered: list[Path] = []
    for header in headers:
        included = re.findall(r'#include "(.+)"', header.read_text())
        ordered += [*_in_order([SOURCES / name for name in included]), header]
    return list(dict.fromkeys(ordered))


_headers = _in_order(sorted(SOURCES.glob("*.h")))
ffibuilder = FFI()
ffibuilder.cdef("\n".join(map(declarations, _headers)))
ffibuilder.set_source(
    "polypitch_native._core",
    "\n".join(f'#include "{header.name}"' for header in _headers),
    sources=[str(RELATIVE / path.name) for path in sorted(SOURCES.glob("*.c"))],
    depends=[str(RELATIVE / path.name) for path in sorted(SOURCES.iterdir())],
    include_dirs=[str(RELATIVE)],
    extra_compile_args=FLAGS,
)
