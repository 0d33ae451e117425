"""Generates damaged files, and checks that reading one gives a result or a one-line error."""

import warnings

from hypothesis import strategies as st

from polypitch import PolypitchError

# The bytes that are written into a file: random ones, or ones that tend to break a parser.
_PATCHES = st.binary(min_size=1, max_size=4) | st.sampled_from(
    [b"\0\0\0\0", b"\xff\xff\xff\xff", b"9" * 400, b"-", b",", b"\n", b"e999", b"[" * 2000, b'"']
)


@st.composite
def damaged(draw, original):
    """Draw a copy of the bytes `original` with one to three faults, often near the start.

    A fault removes the end or the start, appends the original to a truncated copy, overwrites
    some bytes, or inserts some.
    """
    data = original
    for _ in range(draw(st.integers(1, 3))):
        offset = draw(st.integers(0, 100) | st.integers(0, 50_000)) % (len(data) + 1)
        patch = draw(_PATCHES)
        head, tail = data[:offset], data[offset:]
        variants = (
            head,
            tail,
            head + original,
            head + patch + tail[len(patch) :],
            head + patch + tail,
        )
        data = variants[draw(st.integers(0, len(variants) - 1))]
    return data


def result_or_one_line_error(function):
    """Return `function()`, or None if it raises a one-line PolypitchError.

    A RuntimeWarning, such as numpy gives on overflow, is raised as an error.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", UserWarning)
        try:
            return function()
        except PolypitchError as error:
            assert_one_line(str(error))
            return None


def assert_one_line(message):
    """Assert that `message` is one short line that ends with a full stop or a JSON file's name."""
    assert "\n" not in message and len(message) < 600 and message.endswith((".", ".json")), message
