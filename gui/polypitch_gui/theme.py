"""Colours, type, and the few drawing moves that every view uses."""

import functools

import numpy as np
from pyqtgraph.functions import arrayToQPath
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter, QPalette, QPen
from PySide6.QtWidgets import QApplication

from polypitch.outputs import palette

BACKGROUND, WHITE_ROW, GRID = map(QColor, (palette.BACKGROUND, palette.WHITE_ROW, palette.GRID))
TEXT, DIM_TEXT, NOTE = map(QColor, (palette.TEXT, palette.DIM_TEXT, palette.NOTE))
WARNING, CLIP = QColor(palette.WARNING), QColor(palette.CLIP)
VOICES = tuple(map(QColor, palette.VOICES))
PANEL = QColor("#1b212a")

CENTRE = Qt.AlignmentFlag.AlignCenter
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


_DO_NOT_CLIP = Qt.TextFlag.TextDontClip.value


def apply() -> None:
    QApplication.setStyle("Fusion")
    colours = QPalette(GRID, PANEL)
    for role, colour in (
        (QPalette.ColorRole.Base, BACKGROUND),
        (QPalette.ColorRole.Highlight, NOTE),
        (QPalette.ColorRole.HighlightedText, BACKGROUND),
        (QPalette.ColorRole.PlaceholderText, DIM_TEXT),
    ):
        colours.setColor(role, colour)
    QApplication.setPalette(colours)


@functools.lru_cache(maxsize=256)
def font(pixels: int, bold: bool = False) -> QFont:
    made = QFont(QApplication.font())
    made.setPixelSize(max(pixels, 1))
    made.setBold(bold)
    return made


@functools.lru_cache(maxsize=1024)
def _width_per_pixel(text: str, bold: bool) -> float:
    return QFontMetricsF(font(100, bold)).horizontalAdvance(text) / 100


def faded(colour: QColor, opacity: float) -> QColor:
    copy = QColor(colour)
    copy.setAlphaF(min(max(opacity, 0), 1))
    return copy


def tuning_colour(cents: float, in_tune_cents: float) -> QColor:
    return NOTE if abs(cents) <= in_tune_cents else VOICES[cents > 0]


def signed(cents: float, decimals: int = 0) -> str:
    """With a true minus, and no sign on zero."""
    text = f"{cents:+.{decimals}f}"
    return text.replace("-", "−") if float(text) else text[1:]


def write(
    painter: QPainter,
    box: QRectF,
    text: str,
    pixels: float,
    colour: QColor = TEXT,
    align: Qt.AlignmentFlag = CENTRE,
    bold: bool = False,
) -> None:
    """One line of text, made smaller if it would not fit the box's width."""
    fitting = box.width() / max(_width_per_pixel(text, bold), 1e-3)
    painter.setFont(font(int(min(pixels, fitting)), bold))
    painter.setPen(colour)
    painter.drawText(box, align.value | _DO_NOT_CLIP, text)


@functools.lru_cache(maxsize=512)
def _picture_of(text: str, pixels: int, rgb: int, ratio: float) -> QImage:
    size = pixels * (_width_per_pixel(text, False) + 0.2), 1.3 * pixels
    width, height = (round(side * ratio) for side in size)
    image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(ratio)
    image.fill(0)
    with QPainter(image) as painter:
        write(painter, QRectF(0, 0, *size), text, pixels, QColor(rgb), LEFT)
    return image


def stamp(
    painter: QPainter, left: float, middle: float, text: str, pixels: float, colour: QColor
) -> None:
    """As `write`, but many times quicker for a short text that is drawn in every frame."""
    image = _picture_of(text, int(pixels), colour.rgb(), painter.device().devicePixelRatioF())
    painter.drawImage(round(left), round(middle - 0.65 * pixels), image)


def part(box: QRectF, left: float, top: float, width: float, height: float) -> QRectF:
    """A piece of a box, by shares of its sides."""
    x, y = box.left() + left * box.width(), box.top() + top * box.height()
    return QRectF(x, y, width * box.width(), height * box.height())


def curve(painter: QPainter, x: np.ndarray, y: np.ndarray, strokes: int = 1) -> None:
    """A smooth thin line through points, with gaps where `y` is NaN."""
    path = arrayToQPath(x, y, connect="finite")
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(TEXT, 0))
    for _ in range(strokes):
        painter.drawPath(path)
        painter.translate(0, 0.7)
    painter.restore()
