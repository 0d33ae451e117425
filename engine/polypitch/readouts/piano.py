"""Measuring a piano: the keys heard so far, the curve that they give, and what to play next."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from polypitch_native.binding import Floats

from ..dsp.stiff_string import StiffString, measure_string
from ..dsp.strikes import Strike, Strikes
from ..errors import PolypitchError, SettingError
from ..files.safe_write import AUDIO_ENDINGS, atomic_write, cannot_write, check_writable
from ..live.updates import Update
from ..music.piano import fit_inharmonicity, name_keys, stretch_cents
from ..music.stretch import KEYS, Stretch, decode_stretch, dump_stretch
from ..music.tuning import Tuning
from ..parsing.text_file import read_text

MIN_KEYS = 4
# One key of each range is needed; beside it, the key that is asked for.
NEEDED = {range(21, 49): 33, range(46, 73): 57, range(69, 109): 81}
ADVISED, NEAR_KEYS = (33, 45, 57, 69, 81, 24, 88), 4
GAP_S = 0.005
MISSED = "That sound could not be measured. Play one key firmly, without the pedal."


@dataclass(frozen=True)
class Survey:
    """What is known of a piano."""

    measured: dict[int, float] = field(default_factory=dict)  # B, the median of a key's strikes
    outliers: frozenset[int] = frozenset()
    latest: int | None = None
    fitted: tuple[float, ...] = ()  # B of every key, once the keys suffice
    stretch: Stretch | None = None

    @classmethod
    def of(cls, strings: Sequence[StiffString], a4_hz: float) -> "Survey":
        """Their pitches only name the keys."""
        keys = name_keys([string.first_hz for string in strings], a4_hz)
        heard: dict[int, list[float]] = {}
        for key, string in zip(keys, strings, strict=True):
            if key in KEYS:
                heard.setdefault(key, []).append(string.inharmonicity)
        if not heard:
            return cls()
        measured = {key: statistics.median(heard[key]) for key in sorted(heard)}
        fitted, outliers = fit_inharmonicity(measured)
        latest = keys[-1] if keys[-1] in KEYS else None
        survey = cls(measured, frozenset(outliers if len(measured) >= MIN_KEYS else ()), latest)
        if survey.needed:
            return survey
        stretch = Stretch("", tuple(stretch_cents(fitted).tolist()))
        return cls(measured, survey.outliers, latest, tuple(fitted.tolist()), stretch)

    @property
    def needed(self) -> list[int]:
        """Keys without which there is no curve."""
        good = self.measured.keys() - self.outliers
        keys = [self._fresh(key) for span, key in NEEDED.items() if not good & set(span)]
        for key in sorted(ADVISED[:5], key=lambda key: key not in self.advised):
            if len(good) + len(keys) < MIN_KEYS and self._fresh(key) not in keys:
                keys.append(self._fresh(key))
        return sorted(keys)

    @property
    def advised(self) -> list[int]:
        """Keys that would make the curve surer."""
        good = self.measured.keys() - self.outliers
        return [self._fresh(key) for key in ADVISED if all(abs(key - k) > NEAR_KEYS for k in good)]

    def _fresh(self, key: int) -> int:
        """An odd string would measure the same again, so its neighbour is asked for."""
        return min(set(KEYS) - self.measured.keys() or {key}, key=lambda other: abs(other - key))

    def advice(self, tuning: Tuning) -> str:
        if needed := self.needed:
            also = " too" * bool(self.measured)
            return f"Play {listed(needed, tuning)}{also}: one key at a time, two seconds each."
        if advised := sorted(self.advised):
            return f"That is enough to save. For a surer curve, play {listed(advised, tuning)}."
        return "The whole keyboard is covered."

    def check(self, tuning: Tuning) -> Stretch:
        if self.stretch:
            return self.stretch
        good = sorted(self.measured.keys() - self.outliers)
        cause = "No single piano key was heard"
        if len(good) >= MIN_KEYS:
            cause = "The keys cover too little of the keyboard"
        elif good:
            cause = f"Too few keys were measured, only {listed(good, tuning)}"
        raise PolypitchError(f"{cause}, so nothing is saved. {self.advice(tuning)}")

    def save(self, path: Path, tuning: Tuning) -> None:
        stretch = self.check(tuning)
        check_target(path)
        with atomic_write(path) as file:
            file.write(dump_stretch(stretch, self.measured))


def listed(keys: Sequence[int], tuning: Tuning) -> str:
    *others, last = (tuning.name(key) for key in keys)
    return f"{', '.join(others)} and {last}" if others else last


def check_target(path: Path) -> None:
    """Raises PolypitchError unless a stretch file may be written here."""
    check_writable(path)
    if path.suffix.lower() in AUDIO_ENDINGS:
        raise SettingError(f'"{path}" is a name for a recording. End it with .json.')
    if not path.is_file():
        return
    try:
        with open(path, "rb") as file:
            is_text = b"\0" not in file.read(65_536)
        is_large = path.stat().st_size > 1e6
        is_stretch = not is_large and decode_stretch(read_text(path), path)
    except OSError as error:
        raise cannot_write(path, error) from None
    if not is_stretch and (is_large or not is_text):
        raise SettingError(f'"{path}" may be a recording, and is not replaced. Give another name.')


class Surveyor:
    """Measures each strike in the sound that it is fed. Any thread may read its attributes."""

    def __init__(self, a4_hz: float, on_key: Callable[[Survey], None] = lambda _: None) -> None:
        self.a4_hz, self._on_key = a4_hz, on_key
        self.channel: int | None = None
        self.survey = Survey()
        self.strings: list[StiffString] = []
        self.has_missed = False  # whether the latest sound was no key
        self._strikes: Strikes | None = None
        self._due_s = 0.0
        self._energies, self._loudest = np.zeros(0), 0

    def feed(self, update: Update) -> None:
        samples, rate = update.samples, update.sample_rate
        if not len(samples) or abs(update.time_s - self._due_s) > GAP_S:
            self.flush()
        self._due_s = update.time_s + len(samples) / rate
        if self.channel and self.channel <= samples.shape[1]:
            samples = samples[:, self.channel - 1 : self.channel]
        if len(samples):
            self.hear(samples, rate)

    def hear(self, block: Floats, sample_rate: int) -> None:
        """Take (frames, channels) samples."""
        layout = sample_rate, block.shape[1]
        if not self._strikes or layout != (self._strikes.sample_rate, len(self._energies)):
            self.flush()
            self._strikes = Strikes(sample_rate)
            self._energies, self._loudest = np.zeros(block.shape[1]), 0
        # One channel is heard, as a mix of two microphones cancels some partials.
        self._energies += np.nan_to_num(block, posinf=0, neginf=0).var(axis=0, dtype=float)
        if self._energies.max() > 4 * self._energies[self._loudest]:
            self._loudest = int(self._energies.argmax())
        self._measure(self._strikes.process(block[:, self._loudest]))

    def flush(self) -> None:
        """The sound breaks off here."""
        strikes, self._strikes = self._strikes, None
        self._measure(strikes.flush() if strikes else [])

    def _measure(self, strikes: list[Strike]) -> None:
        for strike in strikes:
            string = measure_string(strike)
            if string:
                self.strings.append(string)
                self.survey = Survey.of(self.strings, self.a4_hz)
                self._on_key(self.survey)
            # The room's own sound at the start of a stream is nobody's try.
            self.has_missed = not string and len(strike.before) > 0
