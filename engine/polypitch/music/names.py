"""Converts between frequencies, MIDI keys and note names.

Octaves are numbered as in scientific pitch notation: middle C is C4, and key 60. A spelling is a
position on the line of fifths, on which F is -1, C is 0, G is 1 and F♯ is 6.
"""

import math
import re

from ..errors import SettingError, describe_value
from ..parsing.quantities import HZ, match_name, normalize_text, parse_quantity

PIANO_KEYS = range(21, 109)  # A0 to C8
# The names of the natural notes in each naming style, in the order of fifths.
STYLES = {
    "letter": ("F", "C", "G", "D", "A", "E", "B"),
    "german": ("F", "C", "G", "D", "A", "E", "H"),
    "solfege": ("Fa", "Do", "Sol", "Re", "La", "Mi", "Si"),
}
_GERMAN_FLATS = {"E": "Es", "A": "As", "H": "B"}
_ALIASES = {"letters": "letter", "english": "letter", "deutsch": "german", "solfeggio": "solfege"}
_ACCIDENTALS = {"": 0, "#": 1, "b": -1}
_NATURALS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_SYLLABLES = {
    "do": "C", "ut": "C", "re": "D", "mi": "E", "fa": "F", "sol": "G", "so": "G", "la": "A",
    "si": "B", "ti": "B", "h": "B",
}  # fmt: skip
# A note in any style, standing alone or before its octave.
_TYPED_NOTE = re.compile(
    r"(?<![^\W\d])(?P<natural>do|ut|r[eé]|mi|fa|sol?|la|[st]i|[a-h])"
    r"(?:(?P<sharp>[#♯]|is|[ -]?(?:sharp|di[eè]se))"
    r"|(?P<flat>[b♭]|es|(?<=[ae])s|[ -]?(?:flat|b[eé]mol)))?"
    r"(?![^\W\d]|[#♯♭])",
    re.IGNORECASE,
)
# A letter name with an optional accidental and octave.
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
    """Return a key's position on the line of fifths, with black keys as flats or as sharps."""
    return fifths_from(-6 if flats else -1, key)  # from G♭, or from F


def fifths_from(flattest: int, key: int) -> int:
    """Return a key's position among the twelve on the line of fifths that start at `flattest`."""
    return flattest + (7 * key - flattest) % 12  # A semitone is seven fifths, less octaves.


def spell(fifths: int, style: str) -> tuple[str, int]:
    """Return the name of a position from F♭ to B♯, and its accidental in semitones."""
    accidental, letter = divmod(fifths + 1, 7)
    natural = STYLES[style][letter]
    if style != "german":
        return natural + ("♭", "", "♯")[accidental + 1], accidental
    flat = _GERMAN_FLATS.get(natural, natural + "es")
    return (flat, natural, natural + "is")[accidental + 1], accidental


def ascii_name(name: str) -> str:
    return name.replace("♯", "#").replace("♭", "b")


def parse_style(text: object) -> str:
    if not (name := match_name(text, [*STYLES, *_ALIASES])):
        raise SettingError(f'There are no "{text}" note names. Use {", ".join(STYLES)}.')
    return _ALIASES.get(name, name)


def to_letter_names(text: str, style: str = "letter") -> str:
    """Return the text with each note spelt like C, F# or Bb, the form that is stored and passed on.

    Es, H and Sol mean the same in any style. Only B depends on `style`: in German it is B flat.
    """

    def respell(match: re.Match[str]) -> str:
        typed = match["natural"]
        letter = _SYLLABLES.get(normalize_text(typed), typed)
        if match["flat"] or (style == "german" and match[0] in "bB"):
            return letter + "b"
        return letter + "#" if match["sharp"] else letter

    return _TYPED_NOTE.sub(respell, text)


def to_name_style(text: str, style: str) -> str:
    """Return the text with each letter name spelt in `style`. This reverses `to_letter_names`."""

    def respell(match: re.Match[str]) -> str:
        fifths = STYLES["letter"].index(match[1].upper()) - 1 + 7 * _ACCIDENTALS[match[2].lower()]
        return ascii_name(spell(fifths, style)[0])

    # This matches a letter and its accidental, unless they are part of a longer word.
    return re.sub(r"(?i)(?<![^\s,;\d:.–-])([a-g])([#b]?)(?![^\W\d])", respell, text)


def _parse_note(text: object, style: str) -> tuple[int, str | None] | None:
    """Return a note's semitones above C and its octave, if any, or None if it is not a note."""
    if not isinstance(text, str):
        given = describe_value(text)
        raise SettingError(f'A note is given by its name, such as "F#", not {given}.')
    match = _NOTE.fullmatch(to_letter_names(normalize_text(text), style))
    return match and (_NATURALS[match[1].upper()] + _ACCIDENTALS[match[2].lower()], match[3])


def parse_class(text: str, style: str = "letter") -> int:
    """Return the pitch class of a name such as "Eb"; C is 0."""
    if not (note := _parse_note(text, style)) or note[1]:
        examples = to_name_style("C, F# or Bb", style)
        raise SettingError(f'"{text}" is not a note name. Write it like {examples}.')
    return note[0] % 12


def parse_key(text: str, style: str = "letter") -> int:
    """Return the key of a name such as "F#3"."""
    if not (note := _parse_note(text, style)) or not note[1]:
        examples = to_name_style("E2, F#3 or Bb4", style)
        raise SettingError(f'"{text}" is not a note with its octave. Write it like {examples}.')
    return 12 * (int(note[1]) + 1) + note[0]


def looks_like_note(value: object) -> bool:
    """Return whether a value is meant as a note's name, and not as a number."""
    return isinstance(value, str) and value.lstrip()[:1].isalpha()


def parse_hz(value: float | str, style: str = "letter") -> float:
    """Return a frequency in Hz from a number, from text such as "2 kHz", or from a note's name."""
    if isinstance(value, str):
        is_note = looks_like_note(value)
        return key_to_hz(parse_key(value, style)) if is_note else parse_quantity(value, HZ)
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        given = describe_value(value)
        raise SettingError(f"A pitch is Hz or a note's name, not {given}.") from None
