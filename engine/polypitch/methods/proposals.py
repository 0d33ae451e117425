"""Writing a frame's candidates for the judge, from numba."""

from polypitch_native.postfilter import CHOSEN, HZ, STRENGTH, TAG

from ..dsp.jit import Array, kernel


@kernel
def same_pitch(a_hz: float, b_hz: float) -> bool:
    """Within about 60 cents, as in candidates.h."""
    return a_hz < 1.035 * b_hz and b_hz < 1.035 * a_hz


@kernel
def offer(out: Array, hz: float, strength: float, chosen: bool, tag: float = 0.0) -> None:
    """Add a candidate to a list that began with `out[0, HZ] = 0`, unless it is there already."""
    for row in range(len(out) - 1):
        if out[row, HZ] == 0:
            out[row, HZ], out[row, STRENGTH] = hz, strength
            out[row, CHOSEN], out[row, TAG] = chosen, tag
            out[row + 1, HZ] = 0
            return
        if same_pitch(out[row, HZ], hz):
            return
