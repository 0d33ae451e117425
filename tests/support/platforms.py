"""Lists the tests that cannot run on systems other than Linux, and what each needs."""

import shutil
import sys
from fnmatch import fnmatch

# Each table maps a requirement to the tests that have it, as patterns for FILE::NAME.
NEEDS_LINUX = {
    "a C compiler, its sanitizers or bash": (
        "test_sanitizers.py::*",
        "test_plugin.py::*",
        "test_plugin_formats.py::*",
        "*::test_racing_threads_*",
        "*::test_the_manuals_c_example_*",
    ),
    "XDG_CACHE_HOME": ("*::test_numba_caches_in_the_users_folder_*",),
    "ALSA": ("*::test_an_alsa_device_that_hides_*", "*::test_without_a_server_alsas_*"),
    "glibc": ("*::test_a_library_that_ends_*", "*::test_debugging_shows_*", "*::test_an_abort_in_*",
              "*::test_a_library_that_hangs_*"),
}  # fmt: skip
NEEDS_POSIX = {
    "a pseudo-terminal": ("*::test_a_terminal_shows_*",),
    "a signal to one process": ("*::test_ctrl_c_leaves_no_half_written_file",),
    "a pipe with a name": ("*::test_quitting_during_an_export_*",),
}
NEEDS_FFMPEG = {
    "ffmpeg": ("*::*ffmpeg*", "test_audio.py::*pipe*", "*::test_what_is_not_audio_is_named")
}
# Windows cannot import test_live.py, which names signals that Windows lacks. No test is lost,
# because all of that file's tests need Linux's sound servers.
NOT_IMPORTED = ["live/test_live.py"] if sys.platform == "win32" else []


def lacking(item):
    """Return what the pytest item needs but this platform lacks, or None."""
    if sys.platform == "linux":
        return None
    if item.get_closest_marker("server"):
        return "a server that the tests can start only on Linux"
    needs = NEEDS_LINUX | (NEEDS_POSIX if sys.platform == "win32" else {})
    needs |= {} if shutil.which("ffmpeg") else NEEDS_FFMPEG
    name = f"{item.path.name}::{item.originalname}"
    return next((need for need, some in needs.items() if any(fnmatch(name, p) for p in some)), None)
