"""Quantities and names as people type them: "442,5 Hz", "2k", "46ms", "Solfège"."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import SettingError


@dataclass(frozen=True)
class Unit:
    noun: str
    examples: str
    suffixes: dict[str, float]  # what each multiplies by
    # "2,100" is two thousand one hundred up to this value, and has a decimal comma beyond it.
    # With None, both would make sense.
    most_grouped: float | None = 0


_HZ = {"hz": 1, "hertz": 1, "k": 1e3, "khz": 1e3}
_SECONDS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
HZ = Unit("a frequency", "442,5 or 2kHz", _HZ, 20_000)
RATE_HZ = Unit("a sample rate", "48000 or 44.1kHz", _HZ, 999_999)
MS = Unit("a time", "46, 46ms or 0.1s", {"ms": 1, "msec": 1} | dict.fromkeys(_SECONDS, 1000), 2000)
SECONDS = Unit("a time", "2.5, 90s or 3min", _SECONDS | {"ms": 0.001, "min": 60, "h": 3600}, None)
DB = Unit("a level", "-50 or -50dB", {"db": 1, "dbfs": 1})
BPM = Unit("a tempo", "96 or 96bpm", {"bpm": 1})
SHARE = Unit("a share", "0.7 or 70%", {"%": 0.01})
DEGREES = Unit("an angle", "30 or 30°", {"°": 1, "deg": 1, "degrees": 1})
SEMITONES = Unit("a number of semitones", "2 or -12", {"st": 1, "semitone": 1, "semitones": 1})
CENTS = Unit(
    "a number of cents", "2 or 0,5 cents", {"c": 1, "¢": 1, "ct": 1, "cent": 1, "cents": 1}
)
COUNT = Unit("a number", "2", {})
SUFFIXES = {name for unit in (HZ, MS, SECONDS, DB, BPM, SHARE, CENTS) for name in unit.suffixes}

_QUANTITY = re.compile(r"([-+]?) ?([\d.,'_ ]*\d[.,]?(?:e[-+]?\d+)?|inf(?:inity)?) ?(\D*)")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,' ])\d{3}(\.\d*)?")


def plain(text: str) -> str:
    """In lower case, without accents, and with ordinary digits, spaces and minus signs."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.sub("[−–‐]", "-", letters).replace("’", "'").split())


def quantity(text: str, unit: Unit) -> float:
    """The value in the unit's own measure. Its range is for the caller to check."""
    wrong = SettingError(f'"{text}" is not {unit.noun}. Write it like {unit.examples}.')
    if not (match := _QUANTITY.fullmatch(plain(text))):
        raise wrong
    sign, digits, suffix = match.groups()
    if not (factor := unit.suffixes.get(suffix) if suffix else 1):
        raise wrong
    if grouped := _GROUPED.fullmatch(digits):
        joined = digits.replace(grouped[1], "")
        if grouped[1] != "," or grouped[2]:
            digits = joined
        elif unit.most_grouped is None:
            raise SettingError(
                f'"{text}" may be {joined} or {digits.replace(",", ".")}. Write one.'
            )
        elif float(joined) * factor <= unit.most_grouped:
            digits = joined
    try:
        value = float(sign + digits.replace(",", "."))
    except ValueError:
        raise wrong from None
    return value if factor == 1 else round(value * factor, 9)  # 44.1 kHz is a whole number of Hz


def whole_quantity(text: str, unit: Unit) -> int:
    if not (value := quantity(text, unit)).is_integer():
        raise SettingError(f'"{text}" is not a whole number. Write it like {unit.examples}.')
    return int(value)


def match_name(text: object, names: Iterable[str]) -> str | None:
    """The one of `names` that is meant, whatever the case, accents, spaces and hyphens."""

    def letters(name: str) -> str:
        return "".join(filter(str.isalnum, plain(name)))

    if not isinstance(text, str):
        return None
    return next((name for name in names if letters(name) == letters(text)), None)


def choice(text: object, names: Iterable[str], noun: str) -> str:
    if name := match_name(text, names):
        return name
    raise SettingError(f'There is no {noun} "{text}". Use one of: {", ".join(names)}.')


def unless_none(text: str | None) -> str | None:
    """The word none turns a remembered choice off."""
    return None if plain(text or "") in ("none", "") else text
