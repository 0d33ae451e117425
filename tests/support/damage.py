"""Files as accidents leave them, and what must hold for any of them."""

import warnings

from hypothesis import strategies as st

from polypitch import PolypitchError

_PATCHES = st.binary(min_size=1, max_size=4) | st.sampled_from(
    [b"\0\0\0\0", b"\xff\xff\xff\xff", b"9" * 400, b"-", b",", b"\n", b"e999", b"[" * 2000, b'"']
)


@st.composite
def damaged(draw, whole):
    """Cut, joined to itself, overwritten or added to, up to three times, and often near the start."""
    data = whole
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, 100) | st.integers(0, 50_000)) % (len(data) + 1)
        patch = draw(_PATCHES)
        head, tail = data[:at], data[at:]
        ways = head, tail, head + whole, head + patch + tail[len(patch) :], head + patch + tail
        data = ways[draw(st.integers(0, len(ways) - 1))]
    return data


def result_or_one_line(work):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", UserWarning)
        try:
            return work()
        except PolypitchError as error:
            assert_one_line(str(error))
            return None


def assert_one_line(message):
    assert "\n" not in message and len(message) < 600 and message.endswith((".", ".json")), message
