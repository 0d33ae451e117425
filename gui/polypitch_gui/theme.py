"""The colours, fonts and drawing helpers that every view uses."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from pyqtgraph.functions import arrayToQPath
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter, QPalette, QPen
from PySide6.QtWidgets import QApplication

from polypitch.outputs import palette
from polypitch.readouts import needle

# WHITE_ROW is the dark shade of a white key's row in the piano roll, and of other plot areas.
BACKGROUND, WHITE_ROW, GRID = map(QColor, (palette.BACKGROUND, palette.WHITE_ROW, palette.GRID))
TEXT, DIM_TEXT, NOTE = map(QColor, (palette.TEXT, palette.DIM_TEXT, palette.NOTE))
WARNING, CLIP = QColor(palette.WARNING), QColor(palette.CLIP)
MELODY = QColor(palette.MELODY)
VOICES = tuple(map(QColor, palette.VOICES))  # the lower and the upper voice of a duet
PANEL = QColor("#1b212a")
SIDE_COLOURS = {side: QColor(colour) for side, colour in needle.SIDE_COLOURS.items()}

CENTRE = Qt.AlignmentFlag.AlignCenter
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter

_DO_NOT_CLIP = Qt.TextFlag.TextDontClip.value

# Qt draws a wide pen many times more slowly than a thin one, so a thick line is drawn as several
# thin strokes this far apart.
STROKE_OFFSET_PX = 0.7

# Fusion derives its outlines from the background, so on a dark one it draws none that can be seen.
_STYLE_SHEET = f"""
QMenu {{ background: {PANEL.name()}; border: 1px solid {palette.DIM_TEXT}; padding: 3px }}
QMenu::item {{ padding: 4px 22px 4px 8px; color: {palette.TEXT} }}
QMenu::item:selected {{ background: {palette.GRID} }}
QMenu::item:disabled {{ color: {palette.DIM_TEXT} }}
QMenu::separator {{ height: 1px; margin: 3px; background: {palette.GRID} }}
QMenu::indicator, QCheckBox::indicator {{
    width: 12px; height: 12px; border: 1px solid {palette.DIM_TEXT}; border-radius: 2px;
    background: {palette.BACKGROUND} }}
QMenu::indicator {{ left: 4px }}
QMenu::indicator:exclusive {{ border-radius: 7px }}
QMenu::indicator:checked, QCheckBox::indicator:checked {{
    background: {palette.NOTE}; border-color: {palette.TEXT} }}
QToolButton:checked {{ border: 2px solid {palette.NOTE}; border-radius: 3px }}
QTabBar::tab {{
    padding: 5px 8px 3px; color: {palette.DIM_TEXT}; font-weight: bold;
    border-bottom: 3px solid {palette.GRID} }}
QTabBar::tab:hover {{ color: {palette.TEXT} }}
QTabBar::tab:selected {{ color: {palette.TEXT}; border-bottom-color: {palette.NOTE} }}
"""


def apply() -> None:
    """Give the application its dark style, unless it has that already."""
    application = QApplication.instance()
    if not isinstance(application, QApplication) or application.styleSheet():
        return
    QApplication.setStyle("Fusion")
    colours = QPalette(GRID, PANEL)
    colours.setColor(QPalette.ColorRole.Base, BACKGROUND)
    colours.setColor(QPalette.ColorRole.Highlight, NOTE)
    colours.setColor(QPalette.ColorRole.HighlightedText, BACKGROUND)
    colours.setColor(QPalette.ColorRole.PlaceholderText, DIM_TEXT)
    QApplication.setPalette(colours)
    application.setStyleSheet(_STYLE_SHEET)


@functools.lru_cache(maxsize=256)
def font(size_px: int, bold: bool = False) -> QFont:
    result = QFont(QApplication.font())
    result.setPixelSize(max(size_px, 1))
    result.setBold(bold)
    return result


@functools.lru_cache(maxsize=1024)
def width_per_pixel(text: str, bold: bool) -> float:
    """Return the width of `text` divided by the font size."""
    return QFontMetricsF(font(100, bold)).horizontalAdvance(text) / 100


def faded(colour: QColor, opacity: float) -> QColor:
    copy = QColor(colour)
    copy.setAlphaF(min(max(opacity, 0), 1))
    return copy


def tuning_colour(cents: float, in_tune_cents: float) -> QColor:
    """Return the colour for a pitch that is `cents` from its target: in tune, flat or sharp."""
    return SIDE_COLOURS[needle.side_of(cents, in_tune_cents)]


def draw_text(
    painter: QPainter,
    box: QRectF,
    text: str,
    size_px: float,
    colour: QColor = TEXT,
    align: Qt.AlignmentFlag = CENTRE,
    bold: bool = False,
) -> None:
    """Draw one line of text, in a smaller font if it would not fit the width of `box`."""
    max_size_px = box.width() / max(width_per_pixel(text, bold), 1e-3)
    painter.setFont(font(int(min(size_px, max_size_px)), bold))
    painter.setPen(colour)
    painter.drawText(box, align.value | _DO_NOT_CLIP, text)


@functools.lru_cache(maxsize=512)
def _text_image(text: str, size_px: int, rgb: int, pixel_ratio: float) -> QImage:
    # The image is 0.2 font sizes wider than the text, and one line of 1.3 font sizes high.
    size = size_px * (width_per_pixel(text, bold=False) + 0.2), 1.3 * size_px
    width, height = (round(side * pixel_ratio) for side in size)
    image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(pixel_ratio)
    image.fill(0)
    with QPainter(image) as painter:
        draw_text(painter, QRectF(0, 0, *size), text, size_px, QColor(rgb), LEFT)
    return image


def draw_cached_text(
    painter: QPainter, left: float, middle: float, text: str, size_px: float, colour: QColor
) -> None:
    """Draw text from a cached image, starting at `left` and centred vertically on `middle`.

    This is many times faster than `draw_text` for a short text that is drawn in every frame.
    """
    image = _text_image(text, int(size_px), colour.rgb(), painter.device().devicePixelRatioF())
    # The image is 1.3 font sizes high, so its middle is 0.65 below its top.
    painter.drawImage(round(left), round(middle - 0.65 * size_px), image)


def sub_rect(box: QRectF, left: float, top: float, width: float, height: float) -> QRectF:
    """Return a rectangle within `box`. The arguments are fractions of its width and height."""
    x, y = box.left() + left * box.width(), box.top() + top * box.height()
    return QRectF(x, y, width * box.width(), height * box.height())


@contextmanager
def antialiased(painter: QPainter, pen: QPen | QColor) -> Iterator[None]:
    """Draw with antialiasing and `pen`, and restore the painter's state afterwards."""
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(pen)
    yield
    painter.restore()


def draw_curve(
    painter: QPainter, x: np.ndarray, y: np.ndarray, strokes: int = 1, colour: QColor = TEXT
) -> None:
    """Draw a line through points, with gaps where `y` is NaN. More `strokes` make it thicker."""
    path = arrayToQPath(x, y, connect="finite")
    with antialiased(painter, QPen(colour, 0)):
        for _ in range(strokes):
            painter.drawPath(path)
            painter.translate(0, STROKE_OFFSET_PX)


def pack_rgb(rgb: np.ndarray) -> np.ndarray:
    """Convert rows of (red, green, blue), each from 0 to 255, to Qt's opaque 32-bit pixels."""
    red, green, blue = rgb.astype(np.uint32).T
    return np.asarray(0xFF000000 | red << 16 | green << 8 | blue, np.uint32)


def image_of(pixels: np.ndarray) -> QImage:
    """Return an image that shares the memory of `pixels`. Keep the array alive while drawing it."""
    rows, columns = pixels.shape
    return QImage(pixels.data, columns, rows, 4 * columns, QImage.Format.Format_RGB32)
