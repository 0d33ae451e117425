"""Charts over a piano's 88 keys, such as its stretch tuning with each key's last reading."""

import math
from collections.abc import Iterable

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from polypitch.music.names import is_black
from polypitch.music.stretch import KEYS
from polypitch.music.tuning import Tuning
from polypitch.readouts.needle import format_signed

from .. import theme
from ..theme import DIM_TEXT, RIGHT, draw_text

MARGIN_CENTS = 8  # the room above and below the curve


class KeyChart:
    """A chart of values from `low` to `high` over the 88 keys, with labels left and below."""

    def __init__(self, painter: QPainter, box: QRectF, low: float, high: float) -> None:
        self._painter, self._low, self._high = painter, low, high
        self.font_px = min(max(box.width() / 90, 10), 20)
        self.area = box.adjusted(3.8 * self.font_px, 0.5 * self.font_px, 0, -1.5 * self.font_px)
        self.key_px = self.area.width() / len(KEYS)

    def point_for(self, key: int, value: float) -> QPointF:
        fraction = min(max((value - self._low) / (self._high - self._low), 0), 1)
        x = self.area.left() + (key - KEYS[0] + 0.5) * self.key_px
        return QPointF(x, self.area.bottom() - fraction * self.area.height())

    def fill_key(self, key: int, colour: QColor) -> None:
        left, area = self.point_for(key, 0).x() - self.key_px / 2, self.area
        self._painter.fillRect(QRectF(left, area.top(), self.key_px, area.height()), colour)

    def draw_axes(self, tuning: Tuning, ticks: dict[float, str]) -> None:
        """Draw the white keys, the name of each C, and a labelled line at each of `ticks`."""
        painter, area, font_px = self._painter, self.area, self.font_px
        for key in KEYS:
            if not is_black(key):
                self.fill_key(key, theme.WHITE_ROW)
            if key % 12 == 0:
                left = min(self.point_for(key, 0).x() - 2 * font_px, area.right() - 3 * font_px)
                below = QRectF(left, area.bottom(), 4 * font_px, 1.5 * font_px)
                draw_text(painter, below, tuning.name(key), font_px, DIM_TEXT)
        for value, text in ticks.items():
            y = self.point_for(KEYS[0], value).y()
            painter.fillRect(QRectF(area.left(), y, area.width(), 1), theme.GRID)
            beside = QRectF(area.left() - 3.8 * font_px, y - font_px, 3.4 * font_px, 2 * font_px)
            draw_text(painter, beside, text, font_px, DIM_TEXT, RIGHT)

    def draw_curve(self, values: Iterable[float]) -> None:
        """Draw a line through one value for each key."""
        points = [self.point_for(key, value) for key, value in zip(KEYS, values, strict=True)]
        with theme.antialiased(self._painter, QPen(theme.TEXT, 1)):
            for _ in range(2):  # two thin strokes are much faster than one wide one
                self._painter.drawPolyline(points)
                self._painter.translate(0, theme.STROKE_OFFSET_PX)

    def draw_dot(self, key: int, value: float, colour: QColor, is_filled: bool = True) -> None:
        """Draw a dot, or an arrow at the chart's edge if the value is out of range."""
        painter, centre = self._painter, self.point_for(key, value)
        radius = min(max(0.36 * self.key_px, 3), 7)
        with theme.antialiased(painter, colour):
            painter.setBrush(colour if is_filled else theme.BACKGROUND)
            if self._low <= value <= self._high:
                painter.drawEllipse(centre, radius, radius)
            else:
                base_y = math.copysign(2 * radius, value - self._high)
                base = (centre + QPointF(x, base_y) for x in (-radius, radius))
                painter.drawPolygon([centre, *base])


def draw_stretch(
    painter: QPainter,
    box: QRectF,
    tuning: Tuning,
    readings: dict[int, float],
    current_key: int | None,
    in_tune_cents: float,
) -> None:
    """Draw the tuning's stretch curve, if it has one, with a dot for each key in `readings`.

    A reading is in cents from the key's target, so a key that is in tune lies on the curve.
    """
    if not (stretch := tuning.stretch):
        return
    chart = draw_cents(painter, box, tuning, stretch.offsets_cents, current_key)
    for key, cents in readings.items():
        if key in KEYS:
            colour = theme.tuning_colour(cents, in_tune_cents)
            chart.draw_dot(key, stretch.cents(key) + cents, colour)


def draw_cents(
    painter: QPainter,
    box: QRectF,
    tuning: Tuning,
    cents: tuple[float, ...],
    current_key: int | None,
) -> KeyChart:
    """Draw a curve of each key's offset in cents, highlight `current_key`, and return the chart.

    The scale depends only on the curve, so it stays still while the keys are tuned.
    """
    low, high = min(cents) - MARGIN_CENTS, max(cents) + MARGIN_CENTS
    chart = KeyChart(painter, box, low, high)
    # Use the smallest step, in cents, that keeps the labels 1.6 font sizes apart.
    min_step = 1.6 * chart.font_px * (high - low) / max(chart.area.height(), 1)
    step = next((step for step in (10, 20, 50, 100) if step >= min_step), 1000)
    ticks = range(math.ceil(low / step) * step, math.floor(high) + 1, step)
    chart.draw_axes(tuning, {tick: f"{format_signed(tick)} ¢" for tick in ticks})
    if current_key is not None and current_key in KEYS:
        chart.fill_key(current_key, theme.faded(theme.TEXT, opacity=0.2))
    chart.draw_curve(cents)
    return chart
