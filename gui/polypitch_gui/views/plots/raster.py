"""Notes as one image, for when there are too many to draw one by one."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from polypitch.history.history import Table


def channels(colour: QColor) -> Table:
    return np.array([colour.red(), colour.green(), colour.blue()], float)


def packed(rgb: Table) -> Table:
    """Rows of red, green and blue as Qt's 32-bit pixels."""
    red, green, blue = rgb.astype(np.uint32).T
    return np.asarray(0xFF000000 | red << 16 | green << 8 | blue, np.uint32)


def image_of(pixels: Table) -> QImage:
    """It shares the array's memory, so keep that while it is drawn."""
    rows, columns = pixels.shape
    return QImage(pixels.data, columns, rows, 4 * columns, QImage.Format.Format_RGB32)


def draw_dense(
    painter: QPainter,
    box: QRectF,
    xs: tuple[Table, Table],
    keys: Table,
    colours: Table,
    key_range: tuple[float, float],
    ground: Callable[[int], QColor],
) -> None:
    """`xs` holds each note's left and right in pixels. Every note gets a pixel at least.

    `ground` is each key's colour behind them, since an opaque image is drawn far sooner.
    """
    (low, high), width = key_range, max(int(box.width()), 1)
    top = int(np.ceil(high))
    rows, height = top - keys.astype(int), top - int(np.floor(low)) + 1
    inside = (rows >= 0) & (rows < height)
    lefts = np.clip(xs[0][inside], 0, width - 1).astype(int)
    lengths = np.maximum(np.clip(xs[1][inside], 0, width).astype(int) - lefts, 1)
    firsts = rows[inside] * width + lefts
    places = np.repeat(firsts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
    pixels = np.repeat(
        np.array([ground(top - row).rgb() for row in range(height)], np.uint32), width
    )
    pixels[places] = np.repeat(colours[inside], lengths)
    row_px = box.height() / (high - low)
    target = QRectF(0, (high - top - 0.5) * row_px, width, height * row_px)
    painter.drawImage(target, image_of(pixels.reshape(height, width)))
