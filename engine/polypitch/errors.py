"""The failures that users can cause. Each message is one line: the cause and the way out."""

import reprlib


class PolypitchError(Exception):
    """Bad input, or a device or file that cannot be used."""


class SettingError(PolypitchError, ValueError):
    """A setting that cannot be honoured."""


def describe_value(value: object) -> str:
    """A wrong argument, for a message: short, and with its type where that may be the fault."""
    if isinstance(value, str):
        return f"the text {reprlib.repr(value)}"
    if value is None or isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        return reprlib.repr(float(value) if isinstance(value, float) else value)
    return f"a value of type {type(value).__name__}"
