"""A reference pitch, a temperament and a way to name notes: what turns Hz into a reading."""

import bisect
import math
import os
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import SettingError, describe_value
from ..parsing.numbers import number, whole
from ..parsing.quantities import SEMITONES, match_name, quantity
from .names import (
    cents_between,
    fifths_of,
    hz_to_key,
    in_style,
    key_to_hz,
    parse_class,
    parse_style,
    spell,
)
from .temperaments import TEMPERAMENTS, Scale

if TYPE_CHECKING:  # these files are rare, so their readers load on first use
    from .keymap import MappedScale
    from .stretch import Stretch

A4_RANGE_HZ = (380, 500)
TRANSPOSITIONS = {"C": 0, "Bb": 2, "Eb": 9, "F": 7}  # semitones from sounding to written
MAP_SETS_PITCH = "A keyboard map sets its own reference and root."
_ALIASES = {"werckmeister": "werckmeister3", "werckmeisteriii": "werckmeister3"}


@dataclass(frozen=True, slots=True)
class Reading:
    """The note nearest to a frequency."""

    key: int  # its MIDI number at concert pitch
    name: str  # as written for the player
    cents: float  # positive is sharp
    target_hz: float


class Tuning:
    """`temperament` is a built-in name or the path of a Scala file; `root` is its first note.

    A scale of the twelve keys is shifted so that A4 is at `a4_hz`. Any other scale starts on the
    equal-tempered root above middle C, and its notes are named with their degree, as "E4:5".
    `keymap` is the path of a Scala keyboard map, which sets the reference and the root itself.
    `stretch` is the path of a file from `polypitch piano`, whose cents are added to the keys.
    With `flats` left at None, a lone note is spelt with sharps and a chord as musicians spell it.
    """

    def __init__(
        self,
        a4_hz: float = 440.0,
        temperament: str | os.PathLike[str] = "equal",
        root: str = "C",
        transpose: int | str = 0,
        names: str = "letter",
        flats: bool | None = None,
        *,
        keymap: str | os.PathLike[str] | None = None,
        stretch: str | os.PathLike[str] | None = None,
    ) -> None:
        self.a4_hz = number("A4", a4_hz, *A4_RANGE_HZ, " Hz")
        if isinstance(flats, str):  # "no" would be true
            raise SettingError(f"flats must be True, False or None, not {describe_value(flats)}.")
        self._style, self.flats = parse_style(names), None if flats is None else bool(flats)
        self._transpose = _semitones(transpose, self._style)
        self._scale = scale = _scale(temperament)
        self._chromatic = scale.chromatic
        self._root_key = 60 + parse_class(root, self._style)
        self._root_hz = key_to_hz(self._root_key, self.a4_hz)
        if self._chromatic:
            self._root_hz = self.a4_hz / math.exp2(scale.cents(69 - self._root_key) / 1200)
        self._period = abs(scale.period)
        steps = sorted((cents % self._period, degree) for degree, cents in enumerate(scale.degrees))
        self._cents = [cents for cents, _ in steps] + [self._period]
        self._degrees = [degree for _, degree in steps] + [0]
        root_name, _ = spell(fifths_of(self._root_key, bool(flats)), self._style)
        on_root = f" on {root_name}" * (scale.name != "equal")
        self._summary = f"A4 = {self.a4_hz:g} Hz · {scale.name}{on_root}"
        self._mapped: MappedScale | None = None
        self.stretch: Stretch | None = None
        if stretch is not None:
            self._stretch(_path(stretch, "stretch file"), has_keymap=keymap is not None)
        if keymap is not None:
            self._lay_out(_path(keymap, "keymap"))
        self._summary += f" · written {self._transpose:+d}" * bool(self._transpose)

    def _stretch(self, path: Path, has_keymap: bool) -> None:
        from .stretch import read_stretch

        if has_keymap:
            raise SettingError("A stretch cannot go with a keyboard map. Set one of them to none.")
        if not self._chromatic:
            raise SettingError(
                f'A stretch needs a temperament of the twelve keys, which "{self._scale.name}" '
                "is not. Choose another, or set the stretch to none."
            )
        self.stretch = read_stretch(path)
        self._summary += f" · stretched by {self.stretch.name}"

    def _lay_out(self, path: Path) -> None:
        from .keymap import MappedScale
        from .scala import read_keymap

        if (self.a4_hz, self._root_key) != (440, 60):
            raise SettingError(f"{MAP_SETS_PITCH} Leave out a4_hz and root.")
        keymap = read_keymap(path)
        a4_hz = keymap.reference_hz * math.exp2((69 - keymap.reference_key) / 12)
        if A4_RANGE_HZ[0] <= a4_hz <= A4_RANGE_HZ[1]:  # else the keys are not where they sound
            self.a4_hz = a4_hz
        self._mapped = MappedScale(self._scale, keymap, self.a4_hz)
        self._chromatic = self._mapped.chromatic
        self._summary = (
            f"key {keymap.reference_key} = {keymap.reference_hz:g} Hz · "
            f"{self._scale.name} by {keymap.name}"
        )

    def __str__(self) -> str:
        return self._summary

    def hz(self, key: int) -> float:
        """The frequency at which a MIDI key is in tune."""
        key = _key(key)
        if self._chromatic and not self._mapped:
            return self._root_hz * math.exp2(self._above_root(key) / 1200)
        if self._chromatic and self._mapped and key in self._mapped.hz_of:
            return self._mapped.hz_of[key]
        return self.read(key_to_hz(key, self.a4_hz)).target_hz

    def read(self, hz: float) -> Reading:
        hz = _frequency(hz)
        if self.stretch:
            return self._read_stretched(hz)
        if self._mapped:
            target_hz, key, degree = self._mapped.nearest(hz)
            cents = cents_between(hz, target_hz)
        else:
            within = cents_between(hz, self._root_hz) % self._period
            step = min(bisect.bisect(self._cents, within), len(self._cents) - 1)
            step -= within - self._cents[step - 1] <= self._cents[step] - within
            cents = within - self._cents[step]
            target_hz, degree = hz / math.exp2(cents / 1200), self._degrees[step]
            above = cents_between(target_hz, self._root_hz) - self._scale.degrees[degree]
            key = self._root_key + 12 * round(above / self._period) + degree
        if self._chromatic:
            return Reading(key, self.name(key), cents, target_hz)
        key = round(hz_to_key(target_hz, self.a4_hz))
        return Reading(key, f"{self.name(key)}:{degree}", cents, target_hz)

    def _above_root(self, key: int) -> float:
        cents = self._scale.cents(key - self._root_key)
        return cents + self.stretch.cents(key) if self.stretch else cents

    def _read_stretched(self, hz: float) -> Reading:
        above = cents_between(hz, self._root_hz)
        key = self._root_key + round(above / 100)
        cents = above - self._above_root(key)
        step = 1 if cents > 0 else -1
        while abs(nearer := above - self._above_root(key + step)) < abs(cents):
            key, cents = key + step, nearer
        return Reading(key, self.name(key), cents, hz / math.exp2(cents / 1200))

    def name(self, key: int, octave: bool = True) -> str:
        key = _key(key)
        return self.spell(key, fifths_of(self.written(key), bool(self.flats)), octave)

    def written(self, key: int) -> int:
        return key + self._transpose

    def spell(self, key: int, fifths: int, octave: bool) -> str:
        """Its name at a place on the line of fifths. The octave is the letter's: C♭4 is B3."""
        name, accidental = spell(fifths, self._style)
        return name + (str((self.written(key) - accidental) // 12 - 1) if octave else "")

    def height(self, hz: float) -> float:
        """A fractional key, for drawing and pitch bend: whole where one of the twelve is in tune."""
        if not self._chromatic:
            return hz_to_key(_frequency(hz), self.a4_hz)
        reading = self.read(hz)
        return reading.key + reading.cents / 100


def _frequency(hz: float) -> float:
    if type(hz) is float and 1e-9 < hz < 1e9:  # the quick way, as every pitch of every frame comes
        return hz
    if isinstance(hz, Real) and not float(hz) > 0:
        raise SettingError(f"A frequency must be above 0 Hz, not {hz}. Silence has no reading.")
    return number("A frequency", hz, 1e-9, 1e9, " Hz")


def _key(key: int) -> int:
    if type(key) is int and -1000 <= key <= 1000:
        return key
    return whole("A key's MIDI number", key, -1000, 1000)


def _path(given: object, noun: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise SettingError(f"The {noun} is given by its name, not {describe_value(given)}.")
    return Path(given)


def _scale(temperament: str | os.PathLike[str]) -> Scale:
    path = _path(temperament, "temperament")
    if name := match_name(str(path), [*TEMPERAMENTS, *_ALIASES]):
        return TEMPERAMENTS[_ALIASES.get(name, name)]
    if path.suffix or path.parent != Path():
        from .scala import read_scala

        return read_scala(path)
    raise SettingError(
        f'There is no temperament "{temperament}". Use {", ".join(TEMPERAMENTS)} or a .scl file.'
    )


def _semitones(transpose: int | str, style: str) -> int:
    semitones: object = transpose
    if isinstance(transpose, str):
        try:
            if transpose.lstrip()[:1].isalpha():
                return -parse_class(transpose, style) % 12
            semitones = quantity(transpose, SEMITONES)
        except SettingError:
            keys = in_style("Bb, Eb or F", style)
            raise SettingError(
                f'Cannot transpose by "{transpose}". Give semitones, or a key: {keys}.'
            ) from None
    return whole("The transposition", semitones, -36, 36, " semitones")
