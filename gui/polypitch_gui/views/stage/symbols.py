"""Draws the name of a chord or a note, whose parts differ in size and height."""

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from polypitch.readouts.stage_display import Symbol

from ...theme import font, width_per_pixel

# Each style's font size, and the height of its baseline, as fractions of the letter's font size.
# page.css has the same numbers.
STYLES = {
    "letter": (1.0, 0.0),
    "accidental": (0.72, 0.14),
    "small": (0.62, 0.0),
    "raised": (0.48, 0.39),
    "octave": (0.36, -0.1),
    "remark": (0.13, 0.0),
}
CAPITAL_HEIGHT = 0.73  # as a fraction of the font size
# A name starts this many font sizes left of its box's centre if it fits, and not at a place that
# depends on its length. Its letter thus stays still when Am becomes Am7.
LEAD = 0.7
# Fonts have no bold ♯ or ♭, so these are drawn again at offsets, in font sizes, to thicken them.
ACCIDENTAL_OFFSETS = (-0.036, -0.024, -0.012, 0.0)


def draw_symbol(
    painter: QPainter, box: QRectF, symbol: Symbol, size_px: float, colour: QColor, opacity: float
) -> None:
    """Draw a name in `box`, in a font smaller than `size_px` only if it would not fit the width."""
    widths = [STYLES[style][0] * width_per_pixel(text, bold=True) for text, style in symbol]
    if not widths:
        return
    size_px = min(size_px, box.width() / sum(widths))
    x = max(min(box.center().x() - LEAD * size_px, box.right() - sum(widths) * size_px), box.left())
    baseline = box.center().y() + CAPITAL_HEIGHT * size_px / 2
    # On black, a darker colour looks like a fainter one, and does not show where glyphs overlap.
    painter.setPen(
        QColor.fromRgbF(
            opacity * colour.redF(), opacity * colour.greenF(), opacity * colour.blueF()
        )
    )
    for (text, style), width in zip(symbol, widths, strict=True):
        scale, rise = STYLES[style]
        painter.setFont(font(int(scale * size_px), bold=True))
        for offset in ACCIDENTAL_OFFSETS if style == "accidental" else (0,):
            painter.drawText(QPointF(x + offset * size_px, baseline - rise * size_px), text)
        x += width * size_px
