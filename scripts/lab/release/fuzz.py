"""Build scripts/lab/c/fuzz.c with the core and the plugin, under the sanitizers."""

import os
from pathlib import Path

from support.c_build import PLUGIN, PROGRAMS, compile_with_core

FLAGS = [
    "-O1",
    "-g",
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
]


def build(out: Path, *flags: str) -> Path:
    compile_with_core(out, [PROGRAMS / "fuzz.c", *PLUGIN.glob("*.c")], [*FLAGS, *flags])
    return out


if __name__ == "__main__":
    os.environ["CC"] = "clang"
    build(Path("fuzz"), "-fsanitize=fuzzer", "-fno-sanitize-coverage=trace-cmp")
