"""Reads Scala .scl files: a description, the number of notes, then one pitch on each line."""

import codecs
import math
import re
from pathlib import Path

from ..errors import SettingError
from .temperaments import Scale

MOST_NOTES = 10_000
MOST_BYTES = 4_000_000
# A value may be followed by text, but not by more of a number, as in "701,955" or "3/2/1".
_END = r"(?![\d/]|[.,:]\d|[eE][-+]?\d|\s*/)"
_CENTS = re.compile(r"[-+]?(\d{1,9}\.\d*|\.\d+)" + _END)
_RATIO = re.compile(r"\+?(\d{1,300})(?:\s*/\s*(\d{1,300}))?(?!\.)" + _END)


def read_scala(path: Path) -> Scale:
    try:
        with open(path, "rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise SettingError(f'Cannot read the scale "{path}": {error.strerror}.') from None
    if len(raw) > MOST_BYTES:
        raise SettingError(f'"{path}" is too large to be a scale. Give a Scala .scl file.')

    def refuse(line: int, problem: str) -> SettingError:
        return SettingError(f'"{path}", line {line}: {problem}.')

    all_lines = [line.strip() for line in re.split(r"\r\n|\r|\n", _decode(raw).rstrip("\x1a"))]
    lines = [(n, text) for n, text in enumerate(all_lines, 1) if not text.startswith("!")]
    # The description may be empty; other empty lines mean nothing.
    values = [(n, text) for n, text in lines[1:] if text]
    if values and not values[0][1][0].isdigit() and not lines[0][1]:
        values.pop(0)  # empty lines came before the description
    if not values:
        raise refuse(len(all_lines), "the file ends before the number of notes")
    count_line, count_text = values[0]
    match = re.match(r"\d{1,9}(?!\.)" + _END, count_text)
    if not match or not 1 <= int(match[0]) <= MOST_NOTES:
        raise refuse(count_line, f'expected 1 to {MOST_NOTES} notes, found "{count_text[:40]}"')
    count, cents = int(match[0]), []
    for line, text in values[1 : count + 1]:
        if (value := _cents(text)) is None:
            raise refuse(
                line, f'"{text[:40]}" is not a pitch. Write cents as 701.955 or a ratio as 3/2'
            )
        cents.append(value)
    if len(cents) < count:
        raise refuse(count_line, f"it promises {count} notes, but {len(cents)} follow")
    if cents[-1] < 1:
        raise refuse(
            values[count][0], "the last pitch is the scale's period, and must lie above 1/1"
        )
    return Scale(path.stem, (0.0, *cents[:-1]), cents[-1])


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.removeprefix(codecs.BOM_UTF8).decode("latin-1")


def _cents(text: str) -> float | None:
    text = text.replace("−", "-")
    if match := _CENTS.match(text):
        return float(match[0])
    if match := _RATIO.match(text):
        over, under = int(match[1]), int(match[2] or 1)
        if over and under:
            return 1200 * (math.log2(over) - math.log2(under))
    return None
