"""Loads the C core. It does not use Python's C API, so one build serves every Python version."""

import ctypes
import sys
from pathlib import Path
from typing import Any

from ._declarations import ffi as ffi

_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
PATH = Path(__file__).with_name(f"libcore{_SUFFIX}")

# cffi unloads a library when Python exits, even while an audio callback is running in it. ctypes
# never unloads one, so this extra reference keeps the core in memory.
ctypes.CDLL(str(PATH))
lib: Any = ffi.dlopen(str(PATH))
