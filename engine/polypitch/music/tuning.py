"""Maps frequencies to notes and back, given a reference pitch, a temperament and a naming style."""

import bisect
import math
import os
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import SettingError, describe_value
from ..parsing.numbers import check_integer, check_number
from ..parsing.quantities import SEMITONES, match_name, parse_quantity
from . import names as notation
from .names import cents_between, hz_to_key, key_to_hz
from .temperaments import TEMPERAMENTS, Scale

if TYPE_CHECKING:  # Few tunings use these modules, so they are imported on first use.
    from .keymap import MappedScale
    from .stretch import Stretch

A4_RANGE_HZ = (380, 500)
TRANSPOSITIONS = ("C", "Bb", "Eb", "F")  # the instruments' keys that the window offers
KEYMAP_CONFLICT_MESSAGE = "A keyboard map sets its own reference and root."
_ALIASES = {"werckmeister": "werckmeister3", "werckmeisteriii": "werckmeister3"}


@dataclass(frozen=True, slots=True)
class Reading:
    """The note nearest to a frequency, as returned by `Tuning.read`.

    Attributes:
        key: The note's MIDI number at concert pitch.
        name: The note's name with its octave, as written for the player.
        cents: How far the frequency is from the note. Positive is sharp.
        target_hz: The frequency at which the note is in tune.

    Example:
        >>> from polypitch import Tuning
        >>> reading = Tuning().read(442.0)
        >>> reading.key, reading.name, round(reading.cents, 1), round(reading.target_hz)
        (69, 'A4', 7.9, 440)
    """

    key: int
    name: str
    cents: float
    target_hz: float


class Tuning:
    """A reference pitch, a temperament and a style of note names.

    A scale of the twelve keys is shifted so that A4 is at `a4_hz`. Any other scale starts on the
    equal-tempered root at or above middle C, and its notes are named with their degree, as "E4:5".

    Args:
        a4_hz: The frequency of A4, from 380 to 500 Hz.
        temperament: "equal", "just", "pythagorean", "meantone", "werckmeister3", "vallotti", or
            the path of a Scala .scl file.
        root: The name of the temperament's first note, without an octave.
        transpose: The semitones from sounding to written pitch, from -36 to 36, or the key of a
            transposing instrument, such as "Bb". It changes only the names of notes.
        names: The style of note names: "letter", "german" or "solfege". With "german", a `root` or
            `transpose` of "B" means B flat.
        flats: True spells black keys with flats, and False with sharps. None spells a single note
            with sharps, and a chord as musicians spell it.
        keymap: The path of a Scala .kbm keyboard map. The map sets the reference pitch and the
            root, so `a4_hz` and `root` must keep their defaults.
        stretch: The path of a file from `polypitch piano`, whose cents are added to each key. It
            needs a temperament of the twelve keys, and cannot be combined with `keymap`.

    Attributes:
        a4_hz: The reference frequency. A keyboard map may set it.
        flats: The argument `flats`.
        stretch: None, or the loaded stretch, whose `cents(key)` returns what it adds to a key.

    Raises:
        PolypitchError: If an argument is invalid, or a file cannot be read.

    Example:
        >>> from polypitch import Tuning
        >>> baroque = Tuning(a4_hz=415, temperament="vallotti")
        >>> round(baroque.hz(60), 1)
        247.6
        >>> Tuning(transpose="Bb").read(233.08).name  # a clarinet's written C
        'C4'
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
        self.a4_hz = check_number("A4", a4_hz, *A4_RANGE_HZ, " Hz")
        if isinstance(flats, str):  # "no" would be true
            raise SettingError(f"flats must be True, False or None, not {describe_value(flats)}.")
        self.flats = None if flats is None else bool(flats)
        self._style = notation.parse_style(names)
        self._transpose = _parse_transposition(transpose, self._style)
        self._scale = scale = _load_scale(temperament)
        self._chromatic = scale.chromatic
        self._root_key = 60 + notation.parse_class(root, self._style)
        self._root_hz = key_to_hz(self._root_key, self.a4_hz)
        if self._chromatic:
            self._root_hz = self.a4_hz / math.exp2(scale.cents(69 - self._root_key) / 1200)
        self._period = abs(scale.period)
        # The degrees folded into one period and sorted by pitch, then the next period's root.
        steps = sorted((cents % self._period, degree) for degree, cents in enumerate(scale.degrees))
        self._cents = [cents for cents, _ in steps] + [self._period]
        self._degrees = [degree for _, degree in steps] + [0]
        self._summary = f"A4 = {self.a4_hz:g} Hz · {scale.name}"
        if scale.name != "equal":
            root_fifths = notation.fifths_of(self._root_key, bool(flats))
            self._summary += f" on {notation.spell(root_fifths, self._style)[0]}"
        self._mapped: MappedScale | None = None
        self.stretch: Stretch | None = None
        if stretch is not None:
            self._load_stretch(_check_path(stretch, "stretch file"), has_keymap=keymap is not None)
        if keymap is not None:
            self._load_keymap(_check_path(keymap, "keymap"))
        self._is_equal = scale is TEMPERAMENTS["equal"] and not (self._mapped or self.stretch)
        if self._transpose:
            self._summary += f" · written {self._transpose:+d}"

    def _load_stretch(self, path: Path, has_keymap: bool) -> None:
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

    def _load_keymap(self, path: Path) -> None:
        from .keymap import MappedScale
        from .scala import read_keymap

        if (self.a4_hz, self._root_key) != (440, 60):
            raise SettingError(f"{KEYMAP_CONFLICT_MESSAGE} Leave out a4_hz and root.")
        keymap = read_keymap(path)
        a4_hz = keymap.reference_hz * math.exp2((69 - keymap.reference_key) / 12)
        # Outside this range, the map's keys are far from their usual pitches and imply no A4.
        if A4_RANGE_HZ[0] <= a4_hz <= A4_RANGE_HZ[1]:
            self.a4_hz = a4_hz
        self._mapped = MappedScale(self._scale, keymap, self.a4_hz)
        self._chromatic = self._mapped.chromatic
        reference = f"key {keymap.reference_key} = {keymap.reference_hz:g} Hz"
        self._summary = f"{reference} · {self._scale.name} by {keymap.name}"

    def __str__(self) -> str:
        return self._summary

    def hz(self, key: int) -> float:
        """Return the frequency in Hz at which a key is in tune.

        Args:
            key: A MIDI number at concert pitch. If the tuning has no pitch for this key, the
                result is the scale's nearest pitch to the equal-tempered key.
        """
        key = _check_key(key)
        if self._chromatic and not self._mapped:
            return self._root_hz * math.exp2(self._cents_above_root(key) / 1200)
        if self._chromatic and self._mapped and key in self._mapped.hz_by_key:
            return self._mapped.hz_by_key[key]
        return self.read(key_to_hz(key, self.a4_hz)).target_hz

    def read(self, hz: float) -> Reading:
        """Return the note nearest to a frequency, and the distance from it in cents.

        Args:
            hz: The frequency in Hz.

        Raises:
            PolypitchError: If `hz` is not a positive, finite number.
        """
        hz = _check_hz(hz)
        if self.stretch:
            return self._read_stretched(hz)
        if self._mapped:
            target_hz, key, degree = self._mapped.nearest(hz)
            cents = cents_between(hz, target_hz)
        else:
            # Find the nearer of the two scale steps around the frequency, within one period.
            within = cents_between(hz, self._root_hz) % self._period
            step = min(bisect.bisect(self._cents, within), len(self._cents) - 1)
            if within - self._cents[step - 1] <= self._cents[step] - within:
                step -= 1
            cents = within - self._cents[step]
            target_hz, degree = hz / math.exp2(cents / 1200), self._degrees[step]
            period_start = cents_between(target_hz, self._root_hz) - self._scale.degrees[degree]
            key = self._root_key + 12 * round(period_start / self._period) + degree
        if self._chromatic:
            return Reading(key, self.name(key), cents, target_hz)
        key = round(hz_to_key(target_hz, self.a4_hz))
        return Reading(key, f"{self.name(key)}:{degree}", cents, target_hz)

    def _cents_above_root(self, key: int) -> float:
        cents = self._scale.cents(key - self._root_key)
        return cents + self.stretch.cents(key) if self.stretch else cents

    def _read_stretched(self, hz: float) -> Reading:
        """Return the nearest stretched key, searching from the nearest equal-tempered one."""
        above = cents_between(hz, self._root_hz)
        key = self._root_key + round(above / 100)
        cents = above - self._cents_above_root(key)
        step = 1 if cents > 0 else -1
        while abs(nearer := above - self._cents_above_root(key + step)) < abs(cents):
            key, cents = key + step, nearer
        return Reading(key, self.name(key), cents, hz / math.exp2(cents / 1200))

    def name(self, key: int, octave: bool = True) -> str:
        """Return a key's name as written for the player, such as "F♯4".

        Args:
            key: A MIDI number at concert pitch.
            octave: Whether the name ends with the octave's number.
        """
        key = _check_key(key)
        return self.spell(key, notation.fifths_of(self.written(key), bool(self.flats)), octave)

    def written(self, key: int) -> int:
        """Return the MIDI number that is written for the concert-pitch MIDI number `key`."""
        return key + self._transpose

    def spell(self, key: int, fifths: int, octave: bool) -> str:
        """Return a key's name in a chosen enharmonic spelling.

        Args:
            key: A MIDI number at concert pitch.
            fifths: The written note's position on the line of fifths, where F is -1, C is 0 and
                F♯ is 6. It ranges from -8 (F♭) to 12 (B♯).
            octave: Whether the name ends with the octave's number. The octave is that of the
                letter, so C♭4 is the same key as B3.
        """
        name, accidental = notation.spell(fifths, self._style)
        return name + (str((self.written(key) - accidental) // 12 - 1) if octave else "")

    def height(self, hz: float) -> float:
        """Return a frequency as a fractional MIDI key, for drawing and for pitch bend.

        The result is a whole number where a key is in tune. If the scale is not one of the twelve
        keys, the result follows equal temperament.

        Args:
            hz: The frequency in Hz.
        """
        if self._is_equal or not self._chromatic:
            return hz_to_key(_check_hz(hz), self.a4_hz)
        reading = self.read(hz)
        return reading.key + reading.cents / 100


def _check_hz(hz: float) -> float:
    # This fast path matters because every pitch of every frame is checked.
    if type(hz) is float and 1e-9 < hz < 1e9:
        return hz
    if isinstance(hz, Real) and not float(hz) > 0:
        raise SettingError(f"A frequency must be above 0 Hz, not {hz}. Silence has no reading.")
    return check_number("A frequency", hz, 1e-9, 1e9, " Hz")


def _check_key(key: int) -> int:
    if type(key) is int and -1000 <= key <= 1000:
        return key
    return check_integer("A key's MIDI number", key, -1000, 1000)


def _check_path(given: object, noun: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise SettingError(f"The {noun} is given by its name, not {describe_value(given)}.")
    return Path(given)


def _load_scale(temperament: str | os.PathLike[str]) -> Scale:
    """Return a built-in temperament, or read a Scala file if the name looks like a path."""
    path = _check_path(temperament, "temperament")
    if name := match_name(str(path), [*TEMPERAMENTS, *_ALIASES]):
        return TEMPERAMENTS[_ALIASES.get(name, name)]
    if path.suffix or path.parent != Path():
        from .scala import read_scala

        return read_scala(path)
    raise SettingError(
        f'There is no temperament "{temperament}". Use {", ".join(TEMPERAMENTS)} or a .scl file.'
    )


def _parse_transposition(transpose: int | str, style: str) -> int:
    """Return the semitones from sounding to written pitch, given those or an instrument's key."""
    semitones: object = transpose
    if isinstance(transpose, str):
        try:
            if notation.looks_like_note(transpose):
                return -notation.parse_class(transpose, style) % 12
            semitones = parse_quantity(transpose, SEMITONES)
        except SettingError:
            keys = notation.to_name_style("Bb, Eb or F", style)
            message = f'Cannot transpose by "{transpose}". Give semitones, or a key: {keys}.'
            raise SettingError(message) from None
    return check_integer("The transposition", semitones, -36, 36, " semitones")
