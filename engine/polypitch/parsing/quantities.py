"""Parses quantities and names as people type them: "442,5 Hz", "2k", "46ms", "Solfège"."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import SettingError


@dataclass(frozen=True)
class Unit:
    """A kind of quantity, and the ways in which it may be written."""

    noun: str  # for error messages, as are the examples
    examples: str
    suffixes: dict[str, float]  # the factor from each suffix to the base unit
    # The comma in "2,100" separates thousands if the result is at most this value, and is a decimal
    # comma otherwise. None means that both readings are plausible, so the text is refused.
    max_grouped: float | None = 0


_HZ = {"hz": 1, "hertz": 1, "k": 1e3, "khz": 1e3}
_SECONDS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
_CENTS = dict.fromkeys(("c", "¢", "ct", "cent", "cents"), 1.0)
# Where a unit has a fourth argument, that is its `max_grouped`.
HZ = Unit("a frequency", "442,5 or 2kHz", _HZ, 20_000)
RATE_HZ = Unit("a sample rate", "48000 or 44.1kHz", _HZ, 999_999)
MS = Unit("a time", "46, 46ms or 0.1s", {"ms": 1, "msec": 1} | dict.fromkeys(_SECONDS, 1000), 2000)
SECONDS = Unit("a time", "2.5, 90s or 3min", _SECONDS | {"ms": 0.001, "min": 60, "h": 3600}, None)
DB = Unit("a level", "-50 or -50dB", {"db": 1, "dbfs": 1})
BPM = Unit("a tempo", "96 or 96bpm", {"bpm": 1})
FRACTION = Unit("a share", "0.7 or 70%", {"%": 0.01})
DEGREES = Unit("an angle", "30 or 30°", {"°": 1, "deg": 1, "degrees": 1})
SEMITONES = Unit("a number of semitones", "2 or -12", {"st": 1, "semitone": 1, "semitones": 1})
CENTS = Unit("a number of cents", "2 or 0,5 cents", _CENTS)
COUNT = Unit("a number", "2", {})
SUFFIXES = {name for unit in (HZ, MS, SECONDS, DB, BPM, FRACTION, CENTS) for name in unit.suffixes}

# A sign, the digits with their separators, and a suffix.
_QUANTITY = re.compile(r"([-+]?) ?([\d.,'_ ]*\d[.,]?(?:e[-+]?\d+)?|inf(?:inity)?) ?(\D*)")
# Digits with one possible thousands separator, and an optional fraction.
_GROUPED = re.compile(r"[1-9]\d{0,2}([,' ])\d{3}(\.\d*)?")


def normalize_text(text: str) -> str:
    """Return the text in lower case, without accents, with ASCII digits, spaces and minus signs."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.sub("[−–‐]", "-", letters).replace("’", "'").split())


def parse_quantity(text: str, unit: Unit) -> float:
    """Return the text's value in the base unit. The caller checks its range."""
    invalid = SettingError(f'"{text}" is not {unit.noun}. Write it like {unit.examples}.')
    if not (match := _QUANTITY.fullmatch(normalize_text(text))):
        raise invalid
    sign, digits, suffix = match.groups()
    if not (factor := unit.suffixes.get(suffix) if suffix else 1):
        raise invalid
    decimal = digits.replace(",", ".")
    if thousands := _GROUPED.fullmatch(digits):
        separator, fraction = thousands.groups()
        joined = digits.replace(separator, "")
        if separator != "," or fraction:
            decimal = joined
        elif unit.max_grouped is None:
            raise SettingError(f'"{text}" may be {joined} or {decimal}. Write one.')
        elif float(joined) * factor <= unit.max_grouped:
            decimal = joined
    try:
        value = float(sign + decimal)
    except ValueError:
        raise invalid from None
    # Rounding removes the product's floating-point error, so 44.1 kHz is a whole number of Hz.
    return value if factor == 1 else round(value * factor, 9)


def parse_integer(text: str, unit: Unit) -> int:
    if not (value := parse_quantity(text, unit)).is_integer():
        raise SettingError(f'"{text}" is not a whole number. Write it like {unit.examples}.')
    return int(value)


def match_name(text: object, names: Iterable[str]) -> str | None:
    """Return the name that matches, ignoring case, accents, spaces and punctuation, or None."""

    def letters(name: str) -> str:
        return "".join(filter(str.isalnum, normalize_text(name)))

    if not isinstance(text, str):
        return None
    return next((name for name in names if letters(name) == letters(text)), None)


def parse_choice(text: object, names: Iterable[str], noun: str) -> str:
    """Return the name that matches, or raise a SettingError that lists the names."""
    if name := match_name(text, names):
        return name
    raise SettingError(f'There is no {noun} "{text}". Use one of: {", ".join(names)}.')


def parse_optional(text: str | None) -> str | None:
    """Return the text, or None if it is empty or "none", which turns a saved choice off."""
    return None if normalize_text(text or "") in ("none", "") else text
