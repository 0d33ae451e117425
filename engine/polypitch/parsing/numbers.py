"""Validates numeric settings. Each function raises SettingError with a message about `name`."""

from numbers import Real
from typing import cast

from ..errors import SettingError, describe_value


def check_number(name: str, value: object, low: float, high: float, unit: str = "") -> float:
    """Return `value` as a float, after checking that it is from `low` to `high` inclusive."""
    require_number(name, value)
    if not low <= cast(float, value) <= high:
        shown = f"{value:.10g}" if isinstance(value, float) else value
        raise SettingError(f"{name} must be from {low:g} to {high:g}{unit}, not {shown}.")
    return float(cast(float, value))


def require_number(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise SettingError(f"{name} must be a number, not {describe_value(value)}.")


def check_integer(name: str, value: object, low: int, high: int, unit: str = "") -> int:
    """Return `value` as an int, after checking that it is whole and from `low` to `high`."""
    checked = check_number(name, value, low, high, unit)
    if not checked.is_integer():
        expected = f"a whole number from {low} to {high}{unit}"
        raise SettingError(f"{name} must be {expected}, not {value}.")
    return int(checked)
