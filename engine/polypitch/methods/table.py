"""The table of methods. The engine, the command line, the window and the benchmark all read it."""

from dataclasses import dataclass

MAX_POLYPHONY = 16
DEFAULT_METHOD = "iterative"
NEEDLES = ("quick", "steady")  # the tuner's; the first is the default


@dataclass(frozen=True)
class MethodInfo:
    """A method's defaults and limits. Outside the core, it is `Estimator` in its `module`."""

    name: str
    module: str | None  # under `methods`; None if the method runs whole in the C core
    purpose: str  # what the window lists it as
    frames_ms: tuple[int, ...] = (93, 46)  # the first is the default
    hop_ms: float = 11.6
    fixed_hop: bool = False
    range_hz: tuple[float, float] = (40, 2100)
    limits_hz: tuple[float, float] = (25, 4200)
    lowest_hz: float = 27  # searched from, however high fmin is
    max_polyphony: int = MAX_POLYPHONY
    has_postfilter: bool = True  # it weighs how likely each pitch and each attack is
    extras: tuple[str, ...] = ()  # the settings that only this method takes

    @property
    def in_core(self) -> bool:
        return self.module is None


METHODS = {
    info.name: info
    for info in (
        MethodInfo("iterative", None, "Chords, quickest"),
        MethodInfo(
            "learned",
            None,
            "Chords, most accurate",
            (80,),
            16.0,
            fixed_hop=True,
            range_hz=(27, 4400),
            limits_hz=(25, 4400),
        ),
        MethodInfo(
            "twm",
            "twm.solo",
            "One voice",
            (46, 93),
            range_hz=(55, 2100),
            lowest_hz=40,
            max_polyphony=1,
        ),
        MethodInfo("duet", "twm.duet", "Two voices", max_polyphony=2, extras=("ranges",)),
        MethodInfo(
            "tuner",
            "tuner",
            "One note, finest pitch",
            (64,),
            16.0,
            range_hz=(26, 5500),
            limits_hz=(25, 5500),
            max_polyphony=1,
            has_postfilter=False,
            extras=("targets", "note", "needle"),
        ),
        MethodInfo("direct", "klapuri.direct", "Chords, simplest"),
        MethodInfo("joint", "klapuri.joint", "Chords, weighed together"),
        MethodInfo(
            "yeh",
            "yeh",
            "Chords, slowest search",
            (93, 186),
            23.2,
            lowest_hz=40,
            max_polyphony=10,
        ),
        MethodInfo(
            "pertusa",
            "pertusa",
            "Chords, with look-ahead",
            (93,),
            range_hz=(38, 2100),
            lowest_hz=38,
            max_polyphony=10,
        ),
        MethodInfo(
            "stereo",
            "stereo",
            "Chords, left to right",
            (93,),
            23.2,
            range_hz=(50, 2100),
            lowest_hz=50,
            max_polyphony=10,
            extras=("panning", "codebook"),
        ),
    )
}
