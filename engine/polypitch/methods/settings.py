"""An engine's settings, checked once at the edge so that the methods can trust them."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..errors import SettingError
from ..parsing.numbers import number, require_number, whole
from ..parsing.quantities import choice
from .table import METHODS, MethodInfo

RATES_HZ = (8_000, 384_000)
NOMINAL_RATE = 48_000  # for checking settings before a stream is open
MAX_CHANNELS = 128
SHORTEST_HOP_MS = 5.0
DEFAULT_SENSITIVITY = 0.5
GATES_DB = (-120.0, 0.0)
SEMITONES_PER_PITCH = 2  # of range, so that a given number of distinct pitches always fits


@dataclass(frozen=True)
class Settings:
    """See `Engine`. Here every default is filled in."""

    sample_rate: int
    channels: int
    method: str
    polyphony: int | None
    frame_ms: int
    hop_ms: float
    fmin: float
    fmax: float
    sensitivity: float
    gate_db: float | None
    extras: dict[str, Any]  # the method checks its own
    hum_filter: bool = True

    @property
    def lowest_hz(self) -> float:
        """Where the search starts. A note under fmin must be found, or its partials become notes."""
        return min(self.fmin, METHODS[self.method].lowest_hz)


def resolve(
    sample_rate: float,
    channels: int = 1,
    method: str = "iterative",
    polyphony: int | None = None,
    frame_ms: float | None = None,
    hop_ms: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    sensitivity: float | None = None,
    gate_db: float | None = None,
    **extras: Any,
) -> Settings:
    method = choice(method, METHODS, "method")
    info = METHODS[method]
    if polyphony is not None:
        polyphony = whole(f"With {method}, polyphony", polyphony, 1, info.max_polyphony)
    frame_ms = _frame_ms(info, frame_ms)
    return Settings(
        whole("The sample rate", sample_rate, *RATES_HZ, " Hz"),
        whole("The number of channels", channels, 1, MAX_CHANNELS),
        method,
        polyphony,
        frame_ms,
        _hop_ms(info, hop_ms, frame_ms),
        *_range_hz(info, fmin, fmax, polyphony or 1),
        _sensitivity(info, sensitivity),
        _gate_db(gate_db),
        _extras(info, extras),
    )


def _frame_ms(info: MethodInfo, frame_ms: float | None) -> int:
    if frame_ms is None:
        return info.frames_ms[0]
    require_number("The frame", frame_ms)
    for allowed in info.frames_ms:
        if abs(frame_ms - allowed) < 1:
            return allowed
    choices = " or ".join(map(str, sorted(info.frames_ms)))
    raise SettingError(f"With {info.name}, the frame must be {choices} ms, not {frame_ms}.")


def _hop_ms(info: MethodInfo, hop_ms: float | None, frame_ms: int) -> float:
    if hop_ms is None or hop_ms == info.hop_ms:
        return info.hop_ms
    require_number("The hop", hop_ms)
    if info.fixed_hop:
        raise SettingError(f"With {info.name}, the hop must be {info.hop_ms:g} ms, not {hop_ms}.")
    # "46 ms" is the papers' name for 2048 samples at 44.1 kHz, which last 46.4 ms.
    if frame_ms < hop_ms <= frame_ms + 0.5:
        return float(hop_ms)
    return number("The hop", hop_ms, SHORTEST_HOP_MS, frame_ms, " ms")


def _range_hz(
    info: MethodInfo, fmin: float | None, fmax: float | None, pitches: int
) -> tuple[float, float]:
    low = number("fmin", info.range_hz[0] if fmin is None else fmin, *info.limits_hz, " Hz")
    high = number("fmax", info.range_hz[1] if fmax is None else fmax, *info.limits_hz, " Hz")
    needed = low * 2 ** (SEMITONES_PER_PITCH * pitches / 12)
    if high < needed:
        raise SettingError(
            f"The range {low:g} to {high:g} Hz is too narrow. "
            f"Lower fmin, or raise fmax to {math.ceil(needed)} Hz or more."
        )
    return low, high


def _sensitivity(info: MethodInfo, sensitivity: float | None) -> float:
    if sensitivity is None or sensitivity == DEFAULT_SENSITIVITY:
        return DEFAULT_SENSITIVITY
    if not info.has_postfilter:
        raise SettingError(f"The method {info.name} has no sensitivity. Use the gate instead.")
    return number("The sensitivity", sensitivity, 0, 1)


def _gate_db(gate_db: float | None) -> float | None:
    if isinstance(gate_db, Real) and 0 < float(gate_db) <= -GATES_DB[0]:
        raise SettingError(
            f"The gate is in dB below full scale, so it is negative. Give {-float(gate_db):g}."
        )
    return None if gate_db is None else number("The gate", gate_db, *GATES_DB, " dB")


def _extras(info: MethodInfo, extras: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in extras.items() if value is not None}
    for name in given.keys() - set(info.extras):
        takers = [other.name for other in METHODS.values() if name in other.extras]
        if not takers:
            raise TypeError(f"Engine has no setting {name!r}")
        raise SettingError(f"Only the method {takers[0]} takes {name}; {info.name} does not.")
    return given
