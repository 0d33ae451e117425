"""The pitch ranges of instruments and voices, the tuner's string presets, and parsers for both."""

import contextlib
import re
from typing import Any

from polypitch_native.binding import lib

from ..errors import SettingError
from ..parsing.quantities import match_name, normalize_text
from .names import key_to_hz, looks_like_note, parse_hz, parse_key, to_letter_names

RANGES = {
    "soprano": "B3 C6", "mezzo": "G3 A5", "alto": "E3 F5", "tenor": "B2 C5", "baritone": "G2 G4",
    "bass": "D2 E4", "violin": "G3 C7", "viola": "C3 E6", "cello": "C2 A5", "double-bass": "E1 G4",
    "guitar": "D2 C6", "bass-guitar": "B0 G4", "piccolo": "D5 B7", "flute": "B3 C7",
    "recorder": "F4 D7", "oboe": "Bb3 G6", "clarinet": "D3 Bb6", "bass-clarinet": "Bb1 G5",
    "bassoon": "Bb1 Eb5", "saxophone": "Ab2 A5", "soprano-saxophone": "Ab3 E6",
    "alto-saxophone": "Db3 A5", "tenor-saxophone": "Ab2 E5", "baritone-saxophone": "C2 A4",
    "trumpet": "E3 D6", "horn": "B1 F5", "trombone": "E2 F5", "tuba": "D1 F4",
}  # fmt: skip
STRINGS = {
    "guitar": "E2 A2 D3 G3 B3 E4",
    "guitar-drop-d": "D2 A2 D3 G3 B3 E4",
    "guitar-dadgad": "D2 A2 D3 G3 A3 D4",
    "guitar-7": "B1 E2 A2 D3 G3 B3 E4",
    "guitar-12": "E2 E3 A2 A3 D3 D4 G3 G4 B3 E4",  # the top two courses are unisons
    "guitar-half-down": "Eb2 Ab2 Db3 Gb3 Bb3 Eb4",
    "guitar-open-d": "D2 A2 D3 F#3 A3 D4",
    "guitar-open-e": "E2 B2 E3 G#3 B3 E4",
    "guitar-open-g": "D2 G2 D3 G3 B3 D4",
    "guitar-open-a": "E2 A2 E3 A3 C#4 E4",
    "guitar-open-c": "C2 G2 C3 G3 C4 E4",
    "bass": "E1 A1 D2 G2",
    "bass-5": "B0 E1 A1 D2 G2",
    "ukulele": "G4 C4 E4 A4",
    "ukulele-baritone": "D3 G3 B3 E4",
    "mandolin": "G3 D4 A4 E5",
    "banjo": "G4 D3 G3 B3 D4",
    "violin": "G3 D4 A4 E5",
    "viola": "C3 G3 D4 A4",
    "cello": "C2 G2 D3 A3",
    "double-bass": "E1 A1 D2 G2",
}
# The name of each preset in lists, where it is not simply the capitalized key.
_TITLES = {
    "guitar-drop-d": "Guitar, drop D",
    "guitar-dadgad": "Guitar, DADGAD",
    "guitar-7": "Guitar, 7 strings",
    "guitar-12": "Guitar, 12 strings",
    "guitar-half-down": "Guitar, half a step down",
    **{f"guitar-open-{chord}": f"Guitar, open {chord.upper()}" for chord in "degac"},
    "bass": "Bass guitar",
    "bass-5": "Bass guitar, 5 strings",
    "ukulele-baritone": "Ukulele, baritone",
}
STRINGS_TITLES = {name: _TITLES.get(name, name.replace("-", " ").capitalize()) for name in STRINGS}
RANGES_TITLES = {name: name.replace("-", " ").capitalize() for name in RANGES}
MAX_STRINGS: int = lib.PP_MAX_STRINGS
# The separators between a range's ends, in the order in which they are tried. The space and the
# comma come last, because a space may precede a unit and a comma may be a decimal comma.
_RANGE_SEPARATORS = (r"\.{2,3}|[-:;]| to ", ", ", " ", ",")
# Strings are separated by punctuation, or by nothing after an octave, as in "E2A2".
_STRING_SEPARATOR = re.compile(r"[ ,;]+|(?<=\d)[-/]?(?=[^\W\d])")


def parse_range(given: object) -> tuple[float, float]:
    """Return a range's ends in Hz, from "cello", "C2-A4", "65-440" or a pair.

    An end that is given as a note is widened by a semitone, so that the note may be out of tune.
    """
    candidates: list[Any] = [given]
    if isinstance(given, str):
        text = RANGES.get(match_name(given, RANGES) or "") or normalize_text(given)
        matches = (match for pattern in _RANGE_SEPARATORS for match in re.finditer(pattern, text))
        candidates = [(text[: m.start()].strip(), text[m.end() :].strip()) for m in matches]
    for ends in candidates:
        with contextlib.suppress(TypeError, ValueError):
            low, high = ends
            low_hz, high_hz = parse_hz(low) / _margin(low), parse_hz(high) * _margin(high)
            break
    else:
        raise SettingError(
            f'"{given}" is not a range. Write it like C2-A4 or 65-440, or use: {", ".join(RANGES)}.'
        )
    if not 0 < low_hz < high_hz:
        raise SettingError(f'The range "{given}" is empty. Give its lower end first.')
    return low_hz, high_hz


def _margin(end: object) -> float:
    """Return the frequency ratio by which to widen one end of a range."""
    return key_to_hz(1) / key_to_hz(0) if looks_like_note(end) else 1


def strings_preset(text: str) -> str | None:
    """Return the key in STRINGS of the preset that `text` names, or None."""
    name = match_name(text, STRINGS) or match_name(f"guitar {text}", STRINGS)
    return name if text.strip() else None


def parse_strings(text: str) -> list[int]:
    """Return the keys of a preset's open strings, or of a list of notes such as "D2 A2 D3"."""
    name = strings_preset(text)
    notes = STRINGS[name] if name else to_letter_names(normalize_text(text))
    try:
        keys = [parse_key(word) for word in _STRING_SEPARATOR.split(notes.strip(" ,;"))]
    except SettingError:
        raise SettingError(
            f'There is no instrument "{text}". List notes with octaves, '
            f'as in "D2 A2 D3", or use: {", ".join(STRINGS)}.'
        ) from None
    if len(keys) > MAX_STRINGS:
        raise SettingError(f"{len(keys)} strings are too many. List {MAX_STRINGS} at most.")
    return keys
