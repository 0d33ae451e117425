"""Draws notes as one image, for when there are too many to draw one by one."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from polypitch.history.history import Table

from ...theme import image_of


def draw_dense(
    painter: QPainter,
    box: QRectF,
    xs: tuple[Table, Table],
    keys: Table,
    colours: Table,
    key_range: tuple[float, float],
    background: Callable[[int], QColor],
) -> None:
    """Draw each note as a run of at least one pixel in its key's row.

    `xs` holds the notes' left and right edges in pixels, and `colours` their packed colours.
    `background` returns the colour of a key's row: an opaque image draws much faster than a
    transparent one.
    """
    low, high = key_range
    width = max(int(box.width()), 1)
    top_key = int(np.ceil(high))
    rows, height = top_key - keys.astype(int), top_key - int(np.floor(low)) + 1
    inside = (rows >= 0) & (rows < height)
    lefts = np.clip(xs[0][inside], 0, width - 1).astype(int)
    lengths = np.maximum(np.clip(xs[1][inside], 0, width).astype(int) - lefts, 1)
    # Find the index, in the flattened image, of every pixel that a note covers.
    starts = rows[inside] * width + lefts
    covered = np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
    row_colours = np.array([background(top_key - row).rgb() for row in range(height)], np.uint32)
    pixels = np.repeat(row_colours, width)
    pixels[covered] = np.repeat(colours[inside], lengths)
    row_px = box.height() / (high - low)
    target = QRectF(0, (high - top_key - 0.5) * row_px, width, height * row_px)
    painter.drawImage(target, image_of(pixels.reshape(height, width)))
