"""Draws the stage's two layouts. Every part has a fixed place, in fractions of the view."""

import itertools

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from polypitch.readouts.needle import STAGE_IN_TUNE_CENTS, format_signed
from polypitch.readouts.stage_display import StageDisplay

from ... import theme
from ...theme import DIM_TEXT, GRID, MELODY, TEXT, draw_text, faded, sub_rect
from .symbols import draw_symbol

BLACK = QColor("black")
OLDEST_OPACITY = 0.65  # of the earlier chords, which grow dimmer with age
SILENT_KEY_OPACITY = 0.42  # of a key that belongs to the chord but does not sound
# The size of a black key, as fractions of a white key's. It is wide enough for its label.
BLACK_KEY_WIDTH, BLACK_KEY_HEIGHT = 0.8, 0.54


def draw_chords(painter: QPainter, box: QRectF, display: StageDisplay) -> QRectF:
    """Draw the Chords layout, and return the place for a hint."""
    places = len(display.past)
    for index, symbol in enumerate(display.past):
        cell = sub_rect(box, 0.02 + 0.72 * index / places, 0.02, 0.66 / places, 0.15)
        opacity = OLDEST_OPACITY + (1 - OLDEST_OPACITY) * index / (places - 1)
        size_px = min(0.9 * cell.height(), 0.5 * cell.width())
        draw_symbol(painter, cell, symbol, size_px, DIM_TEXT, opacity)
    key_box = sub_rect(box, 0.76, 0.02, 0.22, 0.15)
    draw_text(painter, key_box, display.song_key, _key_px(box), TEXT, theme.RIGHT, bold=True)
    title = sub_rect(box, 0.03, 0.18, 0.94, 0.57)
    _draw_title(painter, title, display, min(1.12 * title.height(), 0.45 * title.width()))
    _draw_keyboard(painter, sub_rect(box, 0.24, 0.77, 0.52, 0.23), display)
    _draw_needle(painter, sub_rect(box, 0.24, 0.78, 0.52, 0.22), display)
    return title


def draw_voice(painter: QPainter, box: QRectF, display: StageDisplay) -> QRectF:
    """Draw the Voice layout, and return the place for a hint."""
    key_box = sub_rect(box, 0.02, 0.02, 0.36, 0.15)
    draw_text(painter, key_box, display.song_key, _key_px(box), DIM_TEXT, bold=True)
    title = sub_rect(box, 0.02, 0.17, 0.36, 0.5)
    _draw_title(painter, title, display, min(title.height(), 0.62 * title.width()))
    _draw_needle(painter, sub_rect(box, 0.03, 0.7, 0.34, 0.28), display)
    _draw_trace(painter, sub_rect(box, 0.4, 0.02, 0.59, 0.98), display)
    return title


def _key_px(box: QRectF) -> float:
    return min(0.08 * box.height(), 0.036 * box.width())


def _draw_title(painter: QPainter, box: QRectF, display: StageDisplay, size_px: float) -> None:
    colour = TEXT if display.cents is None else MELODY
    draw_symbol(painter, box, display.symbol, size_px, colour, display.opacity)


def _draw_needle(painter: QPainter, box: QRectF, display: StageDisplay) -> None:
    """Draw a note's needle on a scale, and below it the cents."""
    if display.cents is None:
        return
    colour = theme.tuning_colour(display.cents, STAGE_IN_TUNE_CENTS)
    painter.setOpacity(display.opacity)
    painter.fillRect(sub_rect(box, 0, 0.14, 1, 0.08), GRID)
    painter.fillRect(sub_rect(box, 0.495, 0, 0.01, 0.36), DIM_TEXT)
    painter.fillRect(sub_rect(box, 0.47 + 0.47 * display.needle, 0.03, 0.06, 0.3), colour)
    figure = format_signed(display.cents)
    draw_text(
        painter, sub_rect(box, 0, 0.4, 1, 0.6), figure, 0.56 * box.height(), colour, bold=True
    )
    painter.setOpacity(1)


def _draw_keyboard(painter: QPainter, box: QRectF, display: StageDisplay) -> None:
    """Draw one octave. The chord's keys are lit and labelled, and brighter if they sound."""
    white_width, gap_px, cells, whites = 1 / 7, max(box.width() / 250, 2), [], 0
    for key in display.keyboard:
        if key.is_black:
            left, width = whites - BLACK_KEY_WIDTH / 2, BLACK_KEY_WIDTH
            cell = sub_rect(box, left * white_width, 0, width * white_width, BLACK_KEY_HEIGHT)
        else:
            cell, whites = sub_rect(box, whites * white_width, 0, white_width, 1), whites + 1
        cells.append((key, cell))
    for key, cell in sorted(cells, key=lambda each: each[0].is_black):
        face = cell.adjusted(gap_px, 0, -gap_px, -2 * gap_px if key.is_black else 0)
        painter.fillRect(cell, BLACK)
        painter.fillRect(face, theme.BACKGROUND if key.is_black else GRID)
        if key.label:
            brightness = 1 if key.is_sounding else SILENT_KEY_OPACITY
            painter.fillRect(face, faded(theme.NOTE, brightness * display.opacity))
            top = 0 if key.is_black else BLACK_KEY_HEIGHT
            colour = faded(BLACK if key.is_sounding else TEXT, display.opacity)
            label_box = sub_rect(face, 0.04, top, 0.92, 1 - top)
            draw_text(painter, label_box, key.label, 0.36 * box.height(), colour, bold=True)


def _draw_trace(painter: QPainter, box: QRectF, display: StageDisplay) -> None:
    """Draw the pitch over time on a grid of notes, whose labels are on the right."""
    plot, labels = sub_rect(box, 0, 0, 0.85, 1), sub_rect(box, 0.87, 0, 0.13, 1)
    left, top, width, height = plot.left(), plot.top(), plot.width(), plot.height()
    row_px = height / len(display.grid)
    label_px, line_px = min(0.95 * row_px, 0.06 * height), max(round(height / 400), 1)
    painter.save()
    painter.setClipRect(box)
    for y, label, is_current in display.grid:
        middle = top + y * height
        if is_current:
            band = QRectF(left, middle - row_px / 2, width, row_px)
            painter.fillRect(band, faded(MELODY, 0.2 * display.opacity))
        line = QRectF(left, round(middle - line_px / 2), width, line_px)
        painter.fillRect(line, faded(DIM_TEXT, 0.6) if label else GRID)
        # A label that would be cut off is left out.
        if label and label_px / 2 < middle - top < height - label_px / 2:
            place = QRectF(labels.left(), middle - row_px / 2, labels.width(), row_px)
            colour = MELODY if is_current else DIM_TEXT
            draw_text(painter, place, label, label_px, colour, theme.LEFT, bold=is_current)
    # Separate segments are drawn many times faster than one wide path.
    segments = [
        QLineF(left + x0 * width, top + y0 * height, left + x1 * width, top + y1 * height)
        for stroke in display.strokes
        for (x0, y0), (x1, y1) in itertools.pairwise(stroke)
    ]
    pen = QPen(MELODY, max(height / 110, 3), c=Qt.PenCapStyle.RoundCap)
    with theme.antialiased(painter, pen):
        painter.drawLines(segments)
    painter.restore()
