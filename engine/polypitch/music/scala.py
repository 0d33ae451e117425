"""Reads Scala's files: .scl scales and .kbm keyboard maps (huygens-fokker.org/scala)."""

import math
import re
import warnings
from pathlib import Path
from typing import NamedTuple

from ..errors import SettingError
from ..parsing.quantities import HZ, normalize_text, parse_quantity
from ..parsing.text_file import read_text
from .keymap import Keymap
from .temperaments import Scale

MAX_NOTES = 10_000
MAX_CENTS = 120_000
MAX_HARMONIC = 32  # a larger integer is more likely to be cents that lack their decimal point
# A value may be followed by text, but not by more of a number, as in "701,955" or "3/2/1".
_END = r"(?![\d/]|[.,:\\]\d|e[-+]?\d|\s*/)"
_CENTS = re.compile(r"[-+]?(\d{1,9}\.\d*|\.\d+)" + _END)
_RATIO = re.compile(r"\+?(\d{1,300})(?:\s*/\s*(\d{1,300}))?(?!\.)" + _END)
_INTEGER = re.compile(r"[-+]?\d{1,9}(?!\.)" + _END)
# The seven numbers that begin a keyboard map. The sixth is a frequency.
_KEYMAP_START = re.compile(r"(\d+\n){5}\d+\.\d*\n\d+\n")


class _Line(NamedTuple):
    """One line of a Scala file, with the location that messages about it cite."""

    path: Path
    number: int
    text: str

    def locate(self, problem: str) -> str:
        """Return the problem prefixed with the file's name and the line's number."""
        return f'"{self.path}", line {self.number}: {problem}'

    def error(self, problem: str) -> SettingError:
        return SettingError(f"{self.locate(problem)}.")

    def integer(self, noun: str, low: int, high: int) -> int:
        """Return the integer that begins the line. `noun` describes it in the error message."""
        match = _INTEGER.match(normalize_text(self.text))
        if not match or not low <= int(match[0]) <= high:
            raise self.error(f'expected {noun} from {low} to {high}, found "{self.text[:40]}"')
        return int(match[0])


def _read_lines(path: Path, noun: str) -> list[_Line]:
    """Return the lines that are not comments. `noun` describes the file in the error message."""
    try:
        text = read_text(path)
    except OSError as error:
        raise SettingError(f'Cannot read the {noun} "{path}": {error.strerror}.') from None
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return [_Line(path, number, line) for number, line in lines if not line.startswith("!")]


def read_scala(path: Path) -> Scale:
    """Read a .scl file: a description, the number of notes, then one pitch on each line."""
    lines = _read_lines(path, "scale")
    content = "".join(f"{line.text}\n" for line in lines if line.text)
    if path.suffix.lower() == ".kbm" or _KEYMAP_START.match(content):
        raise SettingError(
            f'"{path}" is a keyboard map, not a scale. Give it as the keymap, '
            "and its .scl file as the temperament."
        )
    # The first line is the description, which may be empty. Other empty lines are ignored.
    values = [line for line in lines[1:] if line.text]
    if len(values) > 1 and not lines[0].text:
        # The empty line may also precede the description. It does if the next line does not look
        # like a count, or if the line after that holds the right count.
        first, second = values[0].text, values[1].text
        if not first[0].isdigit() or (not first.isdigit() and second == str(len(values) - 2)):
            values.pop(0)
    if not values:
        raise SettingError(f'"{path}" ends before the number of notes. Give a Scala .scl file.')
    count = values[0].integer("a number of notes", low=1, high=MAX_NOTES)
    pitches = values[1 : count + 1]
    cents = [_pitch_cents(line) for line in pitches]
    if len(cents) < count:
        raise values[0].error(f"it promises {count} notes, but {len(cents)} follow")
    if abs(cents[-1]) < 1:
        raise pitches[-1].error("the last pitch is the period, so it cannot be 1/1")
    _warn_of_missing_decimal_point(pitches)
    return Scale(path.stem, (0.0, *cents[:-1]), cents[-1])


def _pitch_cents(line: _Line) -> float:
    """Return the cents of a pitch that is written as cents, such as 701.955, or as a ratio."""
    text, cents = normalize_text(line.text), math.inf
    if match := _CENTS.match(text):
        cents = float(match[0])
    elif (match := _RATIO.match(text)) and int(match[1]) and int(match[2] or 1):
        cents = 1200 * (math.log2(int(match[1])) - math.log2(int(match[2] or 1)))
    if abs(cents) <= MAX_CENTS:
        return cents
    raise line.error(f'"{line.text[:40]}" is not a pitch. Write cents as 701.955 or a ratio as 3/2')


def _warn_of_missing_decimal_point(pitches: list[_Line]) -> None:
    for line in pitches:
        if (match := _RATIO.match(line.text)) and not match[2] and int(match[1]) > MAX_HARMONIC:
            digits = match[1][:40]
            message = f"{digits} is read as the ratio {digits}/1. If it is cents, write {digits}.0"
            warnings.warn(line.locate(message), stacklevel=1)
            return


def read_keymap(path: Path) -> Keymap:
    """Read a .kbm file: seven numbers, then each key's scale degree, or x for an unmapped key."""
    lines = [line for line in _read_lines(path, "keyboard map") if line.text]
    if path.suffix.lower() == ".scl":
        raise SettingError(f'"{path}" is a scale, not a keyboard map. Give it as the temperament.')
    if len(lines) < 7:
        raise SettingError(f'"{path}" lacks the seven numbers that begin a Scala .kbm file.')
    size = lines[0].integer("the map's size", low=0, high=MAX_NOTES)
    first = lines[1].integer("the first key", low=0, high=127)
    last = lines[2].integer("the last key", first, high=127)
    middle = lines[3].integer("the middle key", low=-256, high=256)
    reference = lines[4].integer("the reference key", low=-256, high=256)
    reference_hz = _reference_hz(lines[5])
    octave = lines[6].integer("the octave's degree", -MAX_NOTES, MAX_NOTES)
    degrees = [
        None if line.text[0] in "xX" else line.integer("x or a degree", -MAX_NOTES, MAX_NOTES)
        for line in lines[7 : 7 + size]
    ]
    degrees += [None] * (size - len(degrees))
    if size and degrees[(reference - middle) % size] is None:
        raise lines[4].error(f"the reference key {reference} has no degree. Give it one")
    keys = range(first, last + 1)
    return Keymap(path.stem, keys, middle, reference, reference_hz, octave, tuple(degrees))


def _reference_hz(line: _Line) -> float:
    """Return the frequency that begins the line, ignoring any remark after it."""
    try:
        hz = parse_quantity(re.split(r"\s+(?!\d)|[!;]", line.text)[0], HZ)
    except SettingError:
        hz = 0
    if not 1 <= hz <= 20_000:
        raise line.error(f'expected 1 to 20000 Hz, found "{line.text[:40]}"')
    return hz
