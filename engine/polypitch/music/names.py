"""Note names, in scientific octaves: middle C is C4 and key 60."""

import math
import re

from ..errors import SettingError, describe_value
from ..parsing.quantities import HZ, match_name, plain, quantity

# style: the naturals in the order of fifths
PIANO_KEYS = range(21, 109)
STYLES = {
    "letter": ("F", "C", "G", "D", "A", "E", "B"),
    "german": ("F", "C", "G", "D", "A", "E", "H"),
    "solfege": ("Fa", "Do", "Sol", "Re", "La", "Mi", "Si"),
}
_GERMAN_FLATS = {"E": "Es", "A": "As", "H": "B"}
_STYLE_ALIASES = {
    "letters": "letter",
    "english": "letter",
    "deutsch": "german",
    "solfeggio": "solfege",
}
_NATURALS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_SYLLABLES = {
    "do": "C", "ut": "C", "re": "D", "mi": "E", "fa": "F", "sol": "G", "so": "G", "la": "A",
    "si": "B", "ti": "B", "h": "B",
}  # fmt: skip
# A note in any style, standing alone or before its octave.
_TYPED_NOTE = re.compile(
    r"(?<![^\W\d])(?P<natural>do|ut|r[eé]|mi|fa|sol?|la|[st]i|[a-h])"
    r"(?:(?P<sharp>[#♯]|is|[ -]?(?:sharp|di[eè]se))|(?P<flat>[b♭]|es|(?<=[ae])s|[ -]?(?:flat|b[eé]mol)))?"
    r"(?![^\W\d]|[#♯♭])",
    re.IGNORECASE,
)
_NOTE = re.compile(r"([A-G])([#b]?) ?(-1|\d)?", re.IGNORECASE)


def key_to_hz(key: float, a4_hz: float = 440) -> float:
    return a4_hz * math.exp2((key - 69) / 12)


def hz_to_key(hz: float, a4_hz: float = 440) -> float:
    return 69 + 12 * math.log2(hz / a4_hz)


def cents_between(hz: float, reference_hz: float) -> float:
    return 1200 * math.log2(hz / reference_hz)


def is_black(key: int) -> bool:
    return key % 12 in (1, 3, 6, 8, 10)


def fifths_of(key: int, flats: bool) -> int:
    """A key's plainest place on the line of fifths, where F is -1, C is 0 and F♯ is 6."""
    flattest = -6 if flats else -1
    return flattest + (7 * key - flattest) % 12


def spell(fifths: int, style: str) -> tuple[str, int]:
    """The name of a place from F♭ to B♯, and its accidental in semitones."""
    accidental, letter = divmod(fifths + 1, 7)
    natural = STYLES[style][letter]
    if style != "german":
        return natural + ("♭", "", "♯")[accidental + 1], accidental
    flat = _GERMAN_FLATS.get(natural, natural + "es")
    return (flat, natural, natural + "is")[accidental + 1], accidental


def ascii_name(name: str) -> str:
    return name.replace("♯", "#").replace("♭", "b")


def parse_style(text: object) -> str:
    if not (name := match_name(text, [*STYLES, *_STYLE_ALIASES])):
        raise SettingError(f'There are no "{text}" note names. Use {", ".join(STYLES)}.')
    return _STYLE_ALIASES.get(name, name)


def in_letters(text: str, style: str = "letter") -> str:
    """With each note in it spelt as C, F# or Bb: the way in which notes are stored and passed on.

    Es, H and Sol mean the same in any style. Only B depends on it.
    """

    def respelt(match: re.Match[str]) -> str:
        typed = match["natural"]
        flat = match["flat"] or (style == "german" and match[0] in "bB")
        return _SYLLABLES.get(plain(typed), typed) + (
            "#" if match["sharp"] else "b" if flat else ""
        )

    return _TYPED_NOTE.sub(respelt, text)


def in_style(text: str, style: str) -> str:
    """The reverse of `in_letters`."""

    def respelt(match: re.Match[str]) -> str:
        fifths = STYLES["letter"].index(match[1].upper()) - 1 + 7 * _accidental(match[2])
        return ascii_name(spell(fifths, style)[0])

    return re.sub(r"(?i)(?<![^\s,;\d:.–-])([a-g])([#b]?)(?![^\W\d])", respelt, text)


def _accidental(sign: str) -> int:
    return {"": 0, "#": 1, "b": -1}[sign.lower()]


def _parse(text: object, style: str) -> tuple[int, str | None] | None:
    """The semitones above C, and the octave."""
    if not isinstance(text, str):
        raise SettingError(
            f'A note is given by its name, such as "F#", not {describe_value(text)}.'
        )
    match = _NOTE.fullmatch(in_letters(plain(text), style))
    return match and (_NATURALS[match[1].upper()] + _accidental(match[2]), match[3])


def parse_class(text: str, style: str = "letter") -> int:
    """The pitch class of a name such as "Eb"; C is 0."""
    if not (note := _parse(text, style)) or note[1]:
        examples = in_style("C, F# or Bb", style)
        raise SettingError(f'"{text}" is not a note name. Write it like {examples}.')
    return note[0] % 12


def parse_key(text: str, style: str = "letter") -> int:
    """The key of a name such as "F#3"."""
    if not (note := _parse(text, style)) or not note[1]:
        examples = in_style("E2, F#3 or Bb4", style)
        raise SettingError(f'"{text}" is not a note with its octave. Write it like {examples}.')
    return 12 * (int(note[1]) + 1) + note[0]


def parse_hz(value: float | str, style: str = "letter") -> float:
    """Hz from a number, its text, or a note's name."""
    if isinstance(value, str):
        named = value.lstrip()[:1].isalpha()
        return key_to_hz(parse_key(value, style)) if named else quantity(value, HZ)
    try:
        return float(value)
    except (TypeError, OverflowError):
        raise SettingError(
            f"A pitch is Hz or a note's name, not {describe_value(value)}."
        ) from None
