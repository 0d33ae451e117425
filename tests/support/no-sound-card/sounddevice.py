"""A sounddevice without devices, for Windows and macOS, where nothing else can hide the cards."""

_initialized = 0


def query_hostapis():
    return []


def query_devices():
    return []
