"""The errors that users can cause. Each message is one line that gives the cause and the remedy."""

import reprlib


class PolypitchError(Exception):
    """Raised for bad input, or for a device or file that cannot be used.

    The message is one line that gives the cause and the remedy, and can be shown to a user as it
    is. An error about an invalid setting is also a `ValueError`.

    Example:
        >>> from polypitch import PolypitchError, Tuning
        >>> try:
        ...     Tuning(a4_hz=44)
        ... except PolypitchError as error:
        ...     print(error)
        A4 must be from 380 to 500 Hz, not 44.
    """


class SettingError(PolypitchError, ValueError):
    """Raised for a setting or argument that is invalid or cannot be applied."""


def describe_value(value: object) -> str:
    """Describe a bad argument briefly for a message, with its type where that may be the fault."""
    if isinstance(value, str):
        return f"the text {reprlib.repr(value)}"
    if value is None or isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        return reprlib.repr(float(value) if isinstance(value, float) else value)
    return f"a value of type {type(value).__name__}"
