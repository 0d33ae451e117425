"""The advice in error messages that differs between Linux, macOS and Windows."""

import sys
from typing import NamedTuple


class Remedies(NamedTuple):
    """One platform's advice for each fault. All but `no_answer` complete a longer message."""

    no_answer: str  # the sound system has hung
    no_signal: str  # the input is silent
    no_microphone: str
    input_refused: str  # the input device cannot be opened
    ffmpeg: str  # a file's format needs ffmpeg
    qt_library: str  # Qt cannot be imported
    qt_display: str  # Qt cannot open the display
    debug_hint: str  # how to turn on debugging output


_QT_PACKAGES = "sudo apt-get install libegl1 libgl1 libxcb-cursor0 libxkbcommon-x11-0"
_ALLOW_ON_MACOS = "allow your terminal in System Settings > Privacy & Security > Microphone"
_ALLOW_ON_WINDOWS = "allow desktop apps in Settings > Privacy & security > Microphone"

_LINUX = Remedies(
    no_answer="The sound server does not answer. Restart it, then try again.",
    no_signal="Check the cable, the gain, the mute switch and microphone permission.",
    no_microphone="Plug one in, or try --demo.",
    input_refused="Close what else uses it, or pick another.",
    ffmpeg="install ffmpeg.",
    qt_library=f"On Debian: {_QT_PACKAGES}",
    qt_display=f"Check that it runs; on Debian: {_QT_PACKAGES}",
    debug_hint="Run it again with POLYPITCH_DEBUG=1 to see why.",
)
_MACOS = _LINUX._replace(
    no_answer="Core Audio does not answer. If macOS asks about the microphone, allow it and try "
    "again. Else run: sudo killall coreaudiod",
    no_signal=f"Check the cable, the gain and the mute switch, and {_ALLOW_ON_MACOS}.",
    input_refused=f"Close what else uses it, {_ALLOW_ON_MACOS}, or pick another.",
    ffmpeg="install ffmpeg (brew install ffmpeg).",
    qt_library="Run: pip install --force-reinstall PySide6-Essentials",
    qt_display="Start it from the desktop's own terminal, or use: polypitch listen",
)
_WINDOWS = _MACOS._replace(
    no_answer="The sound driver does not answer. Plug the device in again, or restart the "
    "Windows Audio service.",
    no_signal=f"Check the cable, the gain and the mute switch, and {_ALLOW_ON_WINDOWS}.",
    no_microphone="Plug one in, enable it in Settings > System > Sound, or try --demo.",
    input_refused=f"Close what else uses it, {_ALLOW_ON_WINDOWS}, or pick another.",
    ffmpeg="install ffmpeg (winget install Gyan.FFmpeg).",
    debug_hint="To see why, run it again after: set POLYPITCH_DEBUG=1 "
    "(in PowerShell, $env:POLYPITCH_DEBUG=1).",
)


def remedies_for(platform: str) -> Remedies:
    return {"darwin": _MACOS, "win32": _WINDOWS}.get(platform, _LINUX)


REMEDIES = remedies_for(sys.platform)
