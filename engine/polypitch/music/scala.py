"""Reads Scala's files: .scl scales and .kbm keyboard maps (huygens-fokker.org/scala)."""

import math
import re
import warnings
from pathlib import Path

from ..errors import SettingError
from ..parsing.quantities import HZ, plain, quantity
from ..parsing.text_file import read_text
from .keymap import Keymap
from .temperaments import Scale

MAX_NOTES = 10_000
MAX_CENTS = 120_000
MAX_HARMONIC = 32  # a larger whole number is more likely cents that lack their full stop
# A value may be followed by text, but not by more of a number, as in "701,955" or "3/2/1".
_END = r"(?![\d/]|[.,:\\]\d|e[-+]?\d|\s*/)"
_CENTS = re.compile(r"[-+]?(\d{1,9}\.\d*|\.\d+)" + _END)
_RATIO = re.compile(r"\+?(\d{1,300})(?:\s*/\s*(\d{1,300}))?(?!\.)" + _END)
_WHOLE = re.compile(r"[-+]?\d{1,9}(?!\.)" + _END)
_KEYMAP_START = re.compile(r"(\d+\n){5}\d+\.\d*\n\d+\n")

Line = tuple[int, str]


def _lines(path: Path, noun: str) -> list[Line]:
    """Those that are no comments, each with its number."""
    try:
        text = read_text(path)
    except OSError as error:
        raise SettingError(f'Cannot read the {noun} "{path}": {error.strerror}.') from None
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return [(number, line) for number, line in lines if not line.startswith("!")]


def _refusal(path: Path, line: int, problem: str) -> SettingError:
    return SettingError(f'"{path}", line {line}: {problem}.')


def _whole(path: Path, line: Line, noun: str, low: int, high: int) -> int:
    match = _WHOLE.match(plain(line[1]))
    if not match or not low <= int(match[0]) <= high:
        raise _refusal(
            path, line[0], f'expected {noun} from {low} to {high}, found "{line[1][:40]}"'
        )
    return int(match[0])


def read_scala(path: Path) -> Scale:
    """A description, the number of notes, then one pitch on each line."""
    lines = _lines(path, "scale")
    filled = [line for line in lines if line[1]]
    if path.suffix.lower() == ".kbm" or _KEYMAP_START.match("".join(f"{t}\n" for _, t in filled)):
        raise SettingError(
            f'"{path}" is a keyboard map, not a scale. Give it as the keymap, '
            "and its .scl file as the temperament."
        )
    # The description may be empty; other empty lines mean nothing.
    values = [line for line in lines[1:] if line[1]]
    if len(values) > 1 and not lines[0][1]:
        first, second = values[0][1], values[1][1]
        if not first[0].isdigit() or (not first.isdigit() and second == str(len(values) - 2)):
            values.pop(0)  # empty lines came before the description
    if not values:
        raise SettingError(f'"{path}" ends before the number of notes. Give a Scala .scl file.')
    count = _whole(path, values[0], "a number of notes", 1, MAX_NOTES)
    pitches = values[1 : count + 1]
    cents = [_cents(path, line) for line in pitches]
    if len(cents) < count:
        raise _refusal(path, values[0][0], f"it promises {count} notes, but {len(cents)} follow")
    if abs(cents[-1]) < 1:
        raise _refusal(path, pitches[-1][0], "the last pitch is the period, so it cannot be 1/1")
    _warn_of_missing_stops(path, pitches)
    return Scale(path.stem, (0.0, *cents[:-1]), cents[-1])


def _cents(path: Path, line: Line) -> float:
    text, cents = plain(line[1]), math.inf
    if match := _CENTS.match(text):
        cents = float(match[0])
    elif (match := _RATIO.match(text)) and int(match[1]) and int(match[2] or 1):
        cents = 1200 * (math.log2(int(match[1])) - math.log2(int(match[2] or 1)))
    if abs(cents) <= MAX_CENTS:
        return cents
    problem = f'"{line[1][:40]}" is not a pitch. Write cents as 701.955 or a ratio as 3/2'
    raise _refusal(path, line[0], problem)


def _warn_of_missing_stops(path: Path, pitches: list[Line]) -> None:
    for number, text in pitches:
        if (match := _RATIO.match(text)) and not match[2] and int(match[1]) > MAX_HARMONIC:
            whole = match[1][:40]
            message = f"{whole} is read as the ratio {whole}/1. If it is cents, write {whole}.0"
            warnings.warn(str(_refusal(path, number, message)).removesuffix("."), stacklevel=1)
            return


def read_keymap(path: Path) -> Keymap:
    """Seven numbers, then the scale degree of each key in the pattern, or x for none."""
    lines = [line for line in _lines(path, "keyboard map") if line[1]]
    if path.suffix.lower() == ".scl":
        raise SettingError(f'"{path}" is a scale, not a keyboard map. Give it as the temperament.')
    if len(lines) < 7:
        raise SettingError(f'"{path}" lacks the seven numbers that begin a Scala .kbm file.')
    size = _whole(path, lines[0], "the map's size", 0, MAX_NOTES)
    first = _whole(path, lines[1], "the first key", 0, 127)
    last = _whole(path, lines[2], "the last key", first, 127)
    middle = _whole(path, lines[3], "the middle key", -256, 256)
    reference = _whole(path, lines[4], "the reference key", -256, 256)
    reference_hz = _reference_hz(path, lines[5])
    octave = _whole(path, lines[6], "the octave's degree", -MAX_NOTES, MAX_NOTES)
    degrees = [
        None if line[1][0] in "xX" else _whole(path, line, "x or a degree", -MAX_NOTES, MAX_NOTES)
        for line in lines[7 : 7 + size]
    ]
    degrees += [None] * (size - len(degrees))
    if size and degrees[(reference - middle) % size] is None:
        raise _refusal(
            path, lines[4][0], f"the reference key {reference} has no degree. Give it one"
        )
    keys = range(first, last + 1)
    return Keymap(path.stem, keys, middle, reference, reference_hz, octave, tuple(degrees))


def _reference_hz(path: Path, line: Line) -> float:
    try:
        hz = quantity(re.split(r"\s+(?!\d)|[!;]", line[1])[0], HZ)
    except SettingError:
        hz = 0
    if not 1 <= hz <= 20_000:
        raise _refusal(path, line[0], f'expected 1 to 20000 Hz, found "{line[1][:40]}"')
    return hz
