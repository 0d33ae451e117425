"""Formats levels, and draws the scales of the monitor's plots without colliding labels."""

import itertools

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from polypitch.readouts.needle import format_signed

from ... import theme
from ...theme import DIM_TEXT, RIGHT, draw_text

SILENCE_DB = -140  # a lower level is shown as minus infinity
LABEL_GAP_PX = 4  # between a label and its plot
Labels = list[tuple[float, str]]  # each label's position, as a fraction of its axis, and its text


def level_text(level_db: float, decimals: int = 0, full_scale_db: float | None = None) -> str:
    """Format a dBFS level, converted to dB SPL if `full_scale_db` gives the SPL of 0 dBFS."""
    if level_db < SILENCE_DB:
        return "−∞"
    if full_scale_db is None:
        return format_signed(level_db, decimals)
    return format_signed(level_db + full_scale_db, decimals).lstrip("+")


def unit(full_scale_db: float | None) -> str:
    return "dBFS" if full_scale_db is None else "dB SPL"


def line_px(font_px: float) -> float:
    """Return the height of a line of text."""
    return 1.4 * font_px


def gutter_px(font_px: float) -> float:
    """Return the width of a scale to the left of a plot."""
    return 2.8 * font_px + LABEL_GAP_PX


def _spaced(labels: Labels, length_px: float, needed_px: float) -> Labels:
    """Return every label, or every second or third and so on, so that they are far enough apart."""
    for stride in range(1, len(labels)):
        pairs = itertools.pairwise(labels[::stride])
        if all(abs(b - a) * length_px >= needed_px for (a, _), (b, _) in pairs):
            return labels[::stride]
    return labels[:1]


def draw_labels_beside(
    painter: QPainter, plot: QRectF, labels: Labels, font_px: float, on_right: bool = False
) -> Labels:
    """Label heights of `plot`, counted from its top. Return the labels for which there was room."""
    height_px, width_px = line_px(font_px), gutter_px(font_px) - LABEL_GAP_PX
    left = plot.right() + LABEL_GAP_PX if on_right else plot.left() - gutter_px(font_px)
    shown = _spaced(labels, plot.height(), 1.2 * height_px)
    for fraction, text in shown:
        middle = plot.top() + fraction * plot.height()
        box = QRectF(left, middle - height_px / 2, width_px, height_px)
        draw_text(painter, box, text, font_px, DIM_TEXT, theme.LEFT if on_right else RIGHT)
    return shown


def draw_labels_below(painter: QPainter, plot: QRectF, labels: Labels, font_px: float) -> None:
    """Label positions along the bottom of `plot`, counted from its left."""
    width_px = font_px * max((theme.width_per_pixel(text, False) for _, text in labels), default=0)
    for fraction, text in _spaced(labels, plot.width(), width_px + 0.4 * font_px):
        x = plot.left() + fraction * plot.width()
        painter.fillRect(QRectF(x, plot.bottom(), 1, 2), DIM_TEXT)
        left = min(x - width_px / 2, plot.right() - width_px)
        box = QRectF(left - 1, plot.bottom() + 1, width_px + 2, line_px(font_px))
        draw_text(painter, box, text, font_px, DIM_TEXT)


def draw_level_grid(
    painter: QPainter,
    plot: QRectF,
    floor_db: float,
    font_px: float,
    full_scale_db: float | None = None,
) -> None:
    """Draw the background of a plot from 0 dBFS down to `floor_db`, and its scale to its left."""
    painter.fillRect(plot, theme.WHITE_ROW)
    # When calibrated, the grid is shifted onto round values of dB SPL.
    shift_db = round(full_scale_db, -1) - full_scale_db if full_scale_db else 0
    levels_db = (np.arange(-20, floor_db, -20) + shift_db).tolist()
    labels = [(db / floor_db, level_text(db, 0, full_scale_db)) for db in levels_db]
    for fraction, _ in draw_labels_beside(painter, plot, labels, font_px):
        painter.fillRect(theme.sub_rect(plot, 0, fraction, 1, 1 / plot.height()), theme.GRID)
