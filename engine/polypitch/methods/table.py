"""The table of methods. The engine, the command line, the window and the benchmark all read it."""

from dataclasses import dataclass, replace
from typing import Any, Self

from polypitch_native.binding import lib

MAX_POLYPHONY: int = lib.PP_MOST_PITCHES
DEFAULT_METHOD = "iterative"
NEEDLES = ("quick", "steady")  # how the tuner's reading responds; the first is the default


@dataclass(frozen=True)
class MethodInfo:
    """A method's defaults and limits."""

    name: str
    # The module under `methods` that has its class `Estimator`, or None if it runs wholly in C.
    module: str | None
    label: str  # its label in the window's list of methods
    frames_ms: tuple[int, ...]  # the allowed frame lengths; the first is the default
    hop_ms: float  # the default
    low_latency_hop_ms: float
    fixed_hops: bool  # only those two hops are allowed
    range_hz: tuple[float, float]  # the defaults of fmin and fmax
    limits_hz: tuple[float, float]  # the lowest fmin and the highest fmax
    # The search reaches down to this frequency even if fmin is higher, so that the partials of a
    # note below fmin are not reported as notes.
    lowest_hz: float
    max_polyphony: int = MAX_POLYPHONY  # the most pitches that it reports in one frame
    needs_numba: bool = False  # if so, it is compiled on first use
    has_postfilter: bool = True  # a classifier selects its pitches, so it takes `sensitivity`
    is_published: bool = True  # if so, `paper=True` runs the method as published
    paper_range_hz: tuple[float, float] | None = None  # replaces `range_hz` with `paper=True`
    extras: tuple[str, ...] = ()  # the settings that only this method takes

    @property
    def in_core(self) -> bool:
        return self.module is None

    @property
    def low_latency_frame_ms(self) -> int:
        return min(self.frames_ms)

    def changed(self, **values: Any) -> Self:
        return replace(self, **values)


def _core_method(name: str, label: str, number: int) -> MethodInfo:
    """Return the row of a method whose defaults and limits are in native/core/settings.c."""
    row = lib.pp_methods[number]
    timing = tuple(row.frames_ms), row.hops_ms[0], row.hops_ms[1], row.fixed_hops
    ranges_hz = tuple(row.range_hz), tuple(row.limits_hz)
    return MethodInfo(name, None, label, *timing, *ranges_hz, row.lowest_hz)


_KLAPURI_RANGE_HZ = 40, 2100  # the range of Klapuri 2006
_ITERATIVE = _core_method("iterative", "Chords, least CPU", lib.PP_ITERATIVE)


def _numba_method(name: str, module: str, label: str) -> MethodInfo:
    """Return the row of a numba method, with the timing and the limits of `iterative`."""
    row = _ITERATIVE.changed(name=name, module=module, label=label)
    return row.changed(range_hz=_KLAPURI_RANGE_HZ, needs_numba=True)


_ROWS = (
    _ITERATIVE.changed(paper_range_hz=_KLAPURI_RANGE_HZ),
    _core_method("learned", "Chords, most accurate", lib.PP_LEARNED).changed(is_published=False),
    _numba_method("twm", "twm.solo", "One voice").changed(
        frames_ms=(46, 93),
        range_hz=(39, 4200),
        paper_range_hz=(55, 2100),
        lowest_hz=39,
        max_polyphony=1,
    ),
    _numba_method("duet", "twm.duet", "Two voices").changed(max_polyphony=2, extras=("ranges",)),
    _ITERATIVE.changed(
        name="tuner",
        module="tuner",
        label="One note, finest pitch",
        frames_ms=(64,),
        hop_ms=16.0,
        range_hz=(26, 5500),
        limits_hz=(25, 5500),
        max_polyphony=1,
        has_postfilter=False,
        is_published=False,
        extras=("targets", "note", "needle"),
    ),
    _numba_method("direct", "klapuri.direct", "Chords, simplest"),
    _numba_method("joint", "klapuri.joint", "Chords, weighed together"),
    _numba_method("yeh", "yeh", "Chords, slowest search").changed(
        frames_ms=(93, 186), hop_ms=23.2, lowest_hz=40, max_polyphony=10
    ),
    _numba_method("pertusa", "pertusa", "Chords, with look-ahead").changed(
        frames_ms=(93,), range_hz=(38, 2100), lowest_hz=38, max_polyphony=10
    ),
    _numba_method("stereo", "stereo", "Chords, left to right").changed(
        frames_ms=(93,),
        hop_ms=23.2,
        range_hz=(50, 2100),
        lowest_hz=50,
        max_polyphony=10,
        extras=("panning", "codebook"),
    ),
)
METHODS = {info.name: info for info in _ROWS}
