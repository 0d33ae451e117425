"""Takes the place of the real one on Windows and macOS, where nothing else can hide the cards."""

_initialized = 0


def query_hostapis():
    return []


def query_devices():
    return []
