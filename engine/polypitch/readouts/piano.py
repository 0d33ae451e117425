"""Measures a piano key by key, derives its stretch tuning, and says which keys to play next.

B is a string's inharmonicity coefficient, as defined in music/piano.py.
"""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from polypitch_native.binding import Floats

from ..dsp.stiff_string import StiffString, measure_string
from ..dsp.strikes import Strike, StrikeSplitter
from ..errors import PolypitchError, SettingError
from ..files.safe_write import AUDIO_SUFFIXES, atomic_write, cannot_write, check_writable
from ..live.updates import Update
from ..music.piano import fit_inharmonicity, identify_keys, stretch_cents
from ..music.stretch import KEYS, Stretch, decode_stretch, dump_stretch
from ..music.tuning import Tuning
from ..parsing.text_file import read_text

MIN_KEYS = 4  # the fewest measured keys that give a stretch curve
# A curve needs a key from each of these ranges. The value is the key to ask for: A1, A3 or A5.
REQUIRED_RANGES = {range(21, 49): 33, range(46, 73): 57, range(69, 109): 81}
A_KEYS = (33, 45, 57, 69, 81)  # A1 to A5
# Each of these keys is suggested until a key within NEAR_KEYS of it has been measured.
ADVISED_KEYS, NEAR_KEYS = (*A_KEYS, 24, 88), 4
MAX_GAP_S = 0.005  # a larger jump in the stream's time is a break in the audio
CHANNEL_SWITCH_RATIO = 4  # another channel is used once it has this many times the energy
NOT_MEASURED_MESSAGE = "That sound could not be measured. Play one key firmly, without the pedal."


@dataclass(frozen=True)
class PianoMeasurements:
    """The measurements of a piano so far, and the stretch tuning once they suffice for one."""

    measured: dict[int, float] = field(default_factory=dict)  # each key's median B over its strikes
    outliers: frozenset[int] = frozenset()  # the measured keys that the fit leaves out
    latest: int | None = None  # the key that was measured last
    fitted: tuple[float, ...] = ()  # B of all 88 keys; empty until there is a stretch
    stretch: Stretch | None = None

    @classmethod
    def of(cls, strings: Sequence[StiffString], a4_hz: float) -> "PianoMeasurements":
        """Combine measured strings. Their pitches serve only to identify the keys."""
        keys = identify_keys([string.first_hz for string in strings], a4_hz)
        b_by_key: dict[int, list[float]] = {}
        for key, string in zip(keys, strings, strict=True):
            if key in KEYS:
                b_by_key.setdefault(key, []).append(string.inharmonicity)
        if not b_by_key:
            return cls()
        measured = {key: statistics.median(b_by_key[key]) for key in sorted(b_by_key)}
        fitted, outliers = fit_inharmonicity(measured)
        latest = keys[-1] if keys[-1] in KEYS else None
        left_out = frozenset(outliers if len(measured) >= MIN_KEYS else ())
        measurements = cls(measured, left_out, latest)
        if measurements.needed:
            return measurements
        stretch = Stretch("", tuple(stretch_cents(fitted).tolist()))
        return replace(measurements, fitted=tuple(fitted.tolist()), stretch=stretch)

    @property
    def _inliers(self) -> set[int]:
        return self.measured.keys() - self.outliers

    @property
    def needed(self) -> list[int]:
        """The keys that must still be played before there is a stretch curve."""
        inliers = self._inliers
        uncovered = (key for span, key in REQUIRED_RANGES.items() if inliers.isdisjoint(span))
        keys = [self._nearest_unmeasured(key) for key in uncovered]
        # Make up the number with As, preferring those that are far from any measured key.
        for a_key in sorted(A_KEYS, key=lambda key: key not in self.advised):
            if len(inliers) + len(keys) < MIN_KEYS and self._nearest_unmeasured(a_key) not in keys:
                keys.append(self._nearest_unmeasured(a_key))
        return sorted(keys)

    @property
    def advised(self) -> list[int]:
        """The keys that would make the curve more reliable."""
        far = (key for key in ADVISED_KEYS if all(abs(key - k) > NEAR_KEYS for k in self._inliers))
        return [self._nearest_unmeasured(key) for key in far]

    def _nearest_unmeasured(self, key: int) -> int:
        """Return the key to ask for in place of `key`. An outlier would measure the same again."""
        return min(set(KEYS) - self.measured.keys() or {key}, key=lambda other: abs(other - key))

    def advice(self, tuning: Tuning) -> str:
        """Return a message that tells the user what to play next."""
        if needed := self.needed:
            also = " too" if self.measured else ""
            return f"Play {format_keys(needed, tuning)}{also}: one key at a time, two seconds each."
        if advised := sorted(self.advised):
            return (
                f"That is enough to save. For a surer curve, play {format_keys(advised, tuning)}."
            )
        return "The whole keyboard is covered."

    def check(self, tuning: Tuning) -> Stretch:
        """Return the stretch, or raise a PolypitchError that says which keys are missing."""
        if self.stretch:
            return self.stretch
        inliers = sorted(self._inliers)
        cause = "No single piano key was heard"
        if len(inliers) >= MIN_KEYS:
            cause = "The keys cover too little of the keyboard"
        elif inliers:
            cause = f"Too few keys were measured, only {format_keys(inliers, tuning)}"
        raise PolypitchError(f"{cause}, so nothing is saved. {self.advice(tuning)}")

    def save(self, path: Path, tuning: Tuning) -> None:
        stretch = self.check(tuning)
        check_stretch_path(path)
        with atomic_write(path) as file:
            file.write(dump_stretch(stretch, self.measured))


def format_keys(keys: Sequence[int], tuning: Tuning) -> str:
    """Return the keys' names as a phrase, such as "A1, A3 and A5"."""
    *others, last = (tuning.name(key) for key in keys)
    return f"{', '.join(others)} and {last}" if others else last


def check_stretch_path(path: Path) -> None:
    """Raise PolypitchError if the path is unwritable, or may hold a recording or a later format."""
    check_writable(path)
    if path.suffix.lower() in AUDIO_SUFFIXES:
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


class PianoAnalyzer:
    """Finds and measures each key strike in a stream of audio. Any thread may read its attributes.

    `on_key` is called with the updated `measurements` after each strike that could be measured.
    """

    def __init__(
        self, a4_hz: float, on_key: Callable[[PianoMeasurements], None] = lambda _: None
    ) -> None:
        self.a4_hz, self._on_key = a4_hz, on_key
        self.channel: int | None = None  # counted from 1; None selects the loudest
        self.measurements = PianoMeasurements()
        self.strings: list[StiffString] = []
        self.has_missed = False  # whether the latest strike could not be measured
        self._strikes: StrikeSplitter | None = None
        self._expected_s = 0.0  # the stream time at which the next block should begin
        self._energies, self._loudest_channel = np.zeros(0), 0

    def feed(self, update: Update) -> None:
        """Process the audio of one update from a live session."""
        samples, rate = update.samples[:, update.columns(self.channel)], update.sample_rate
        if not len(samples) or abs(update.time_s - self._expected_s) > MAX_GAP_S:
            self.flush()
        self._expected_s = update.time_s + len(samples) / rate
        if len(samples):
            self.process(samples, rate)

    def process(self, block: Floats, sample_rate: int) -> None:
        """Process a block of samples with the shape (frames, channels)."""
        stream_format = sample_rate, block.shape[1]
        if not self._strikes or stream_format != (self._strikes.sample_rate, len(self._energies)):
            self.flush()
            self._strikes = StrikeSplitter(sample_rate)
            self._energies, self._loudest_channel = np.zeros(block.shape[1]), 0
        # Only the loudest channel is analysed, as a mix of two microphones cancels some partials.
        self._energies += np.nan_to_num(block, posinf=0, neginf=0).var(axis=0, dtype=float)
        if self._energies.max() > CHANNEL_SWITCH_RATIO * self._energies[self._loudest_channel]:
            self._loudest_channel = int(self._energies.argmax())
        self._measure(self._strikes.process(block[:, self._loudest_channel]))

    def flush(self) -> None:
        """Measure the strike in progress, because the audio ends or is interrupted here."""
        strikes, self._strikes = self._strikes, None
        self._measure(strikes.flush() if strikes else [])

    def _measure(self, strikes: list[Strike]) -> None:
        for strike in strikes:
            string = measure_string(strike)
            if string:
                self.strings.append(string)
                self.measurements = PianoMeasurements.of(self.strings, self.a4_hz)
                self._on_key(self.measurements)
            # A strike at the very start of a stream is background noise, not a failed attempt.
            self.has_missed = not string and len(strike.before) > 0
