"""A stub of the `sounddevice` package that lists no devices.

tests/conftest.py puts it on the path on Windows and macOS, where nothing else hides sound cards.
"""

_initialized = 0  # tells polypitch that there is no PortAudio to shut down


def query_hostapis():
    return []


def query_devices():
    return []
