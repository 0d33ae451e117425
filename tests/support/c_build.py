"""Exposes the functions of native/compile.py, which is a script and cannot be imported by name."""

import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]
PROGRAMS = ROOT / "scripts/lab/c"
_build = runpy.run_path(str(ROOT / "native/compile.py"))
PLUGIN: Path = _build["PLUGIN"]
compile_with_core, build_plugin = _build["compile_with_core"], _build["plugin"]
TARGETS, weights_source = _build["TARGETS"], _build["weights_source"]
