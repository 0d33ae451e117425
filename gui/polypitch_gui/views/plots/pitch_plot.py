"""What the roll and the duet share: a note grid whose range glides, and a note's label."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from polypitch.history.history import NOTE, History, Table
from polypitch.live.updates import MAIN
from polypitch.music.chords import name_beside
from polypitch.music.names import is_black
from polypitch.outputs import palette

from ... import theme
from ...model.controller import Controller
from ...model.timeline import glide
from ..base import hint
from .plot import Plot, heights
from .raster import channels, draw_dense, packed

MIN_KEYS, MARGIN_KEYS = 26, 2
SURE_S = 0.1  # a shorter note does not move the axis
SHRINK_AFTER_S = 6.0
MAX_NOTES, MIN_PX_PER_S = 300, 20.0  # beyond these, notes are drawn as one image
CURVE_STEP_PX = 3.0
_COLOURS = np.array([channels(colour) for colour in (theme.NOTE, *theme.VOICES)])


def note_colours(notes: Table, by_pan: bool) -> Table:
    """Rows of red, green and blue."""
    colours = _COLOURS[np.nan_to_num(notes["voice"] % 2 + 1).astype(int)]
    if by_pan and (panned := ~np.isnan(notes["pan_deg"])).any():
        right_deg = notes["pan_deg"][panned] - 45
        share = np.minimum(np.abs(right_deg) / 15, 1)[:, None]
        colours[panned] = (1 - share) * _COLOURS[0] + share * _COLOURS[1 + (right_deg > 0)]
    return np.asarray(colours)


def shaded(colours: Table, levels_db: Table, loudest_db: float) -> Table:
    ground, shares = channels(theme.BACKGROUND), 0.85 * palette.brightness(levels_db, loudest_db)
    return packed(ground + shares[:, None] * (colours - ground))


def _row_colour(key: int) -> QColor:
    return theme.BACKGROUND if is_black(key) else theme.WHITE_ROW


class PitchPlot(Plot):
    pipeline_name, empty_hint = MAIN, ""
    stretch = 3  # its share of the height

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.notes = np.zeros(0, NOTE)  # those on show
        self.keys: Table = np.zeros(0)
        self.low, self.high = self._wanted = (45.0, 81.0)
        self.setYRange(self.low, self.high)
        self.loudest_db = -70.0
        self.label = pg.TextItem(color=theme.TEXT, fill=theme.PANEL, border=theme.DIM_TEXT)
        self.label.setFont(theme.font(16))
        self.addItem(self.label, ignoreBounds=True)
        self.label.hide()
        self._roomy_s = 0.0
        self._gathered: object = None
        self._fitted: tuple[float, float, float, float] | None = None
        self._fitted_to: History | None = None

    @property
    def history(self) -> History:
        return self.controller.histories.of(self.pipeline_name)

    @property
    def row_px(self) -> float:
        return float(self.height() / (self.high - self.low))

    def y_of(self, key: Any) -> Any:
        return (self.high - key) * self.row_px

    def picture(self, elapsed_s: float) -> object:
        timeline, history, controller = self.timeline, self.history, self.controller
        gathered = history, history.version, timeline.left_s, timeline.right_s, controller.tuning
        if gathered != self._gathered:
            self._gathered = gathered
            self._gather(history)
        self._fit_axis(history, elapsed_s)
        state, marks = controller.state, self._marks_on_show()
        if not len(self.notes) and not marks:
            return (
                self.low,
                self.high,
                state.phase,
                self.pipeline_name in state.waiting,
                self._hint(),
            )
        # A file's analysis adds notes far from the view, and these change nothing.
        on_show = history, len(self.notes), self.notes["end"].sum()
        news = history.version if timeline.length_s is None else on_show
        return self.low, self.high, gathered[2:], news, controller.colour_by_pan, len(marks)

    def advance_side(self) -> bool:
        raise NotImplementedError

    def draw_notes(self, painter: QPainter) -> None:
        raise NotImplementedError

    def draw(self, painter: QPainter, box: QRectF) -> None:
        notes = self.notes
        is_far = box.width() < MIN_PX_PER_S * self.timeline.span_s
        if len(notes) > MAX_NOTES or (len(notes) and is_far):
            colours = note_colours(notes, self.controller.colour_by_pan)
            xs = self.x_of(notes["start"]), self.x_of(notes["end"])
            pixels = shaded(colours, notes["level_db"], self.loudest_db)
            draw_dense(painter, box, xs, self.keys, pixels, (self.low, self.high), _row_colour)
        else:
            self._draw_grid(painter, int(box.width()))
            if len(notes):
                self.draw_notes(painter)
            else:
                hint(painter, box, self.controller.state, self.pipeline_name, self._hint())
        self._draw_marks(painter, box)

    def _draw_grid(self, painter: QPainter, width: int) -> None:
        row_px = self.row_px
        for key in self.key_range():
            top, bottom = (
                round((self.high - key - 0.5) * row_px),
                round((self.high - key + 0.5) * row_px),
            )
            if not is_black(key):
                painter.fillRect(0, top, width, bottom - top - (row_px > 5), theme.WHITE_ROW)
            if key % 12 == 0:
                painter.fillRect(0, bottom - 1, width, 1, theme.GRID)

    def name_of(self, key: int, time_s: float) -> str:
        """Spelt to suit the chord that sounds then."""
        tuning = self.controller.tuning
        if is_black(tuning.written(key)):
            for heard in self.controller.histories.of(MAIN).chords_between(time_s, time_s)["chord"]:
                return name_beside(heard.chord(tuning), key, tuning)
        return tuning.name(key)

    def key_range(self) -> range:
        return range(math.floor(self.low), math.ceil(self.high) + 1)

    def draw_curve(
        self, painter: QPainter, x: Table, y: Table, joined: Table, colour: QColor, thickness: int
    ) -> None:
        """A thick line is several thin ones, which Qt draws many times faster."""
        # By time and not by place on the screen, so that the same points stay as it scrolls.
        cells = np.floor((x - self.x_of(0)) / CURVE_STEP_PX)
        kept = ~joined | np.r_[True, (np.diff(cells) != 0) | ~joined[:-1]]
        connect = joined[kept].astype(np.int32)
        path = pg.arrayToQPath(x[kept], y[kept], connect=connect, finiteCheck=False)
        ratio = painter.device().devicePixelRatioF()
        strokes = round(thickness * ratio)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(colour, 0))
        painter.translate(0, -0.35 * (strokes - 1) / ratio)
        for stroke in range(strokes):
            painter.drawPath(path)
            painter.translate(0.6 - 1.2 * (stroke % 2), 0.7 / ratio)
        painter.restore()

    def point_at(self, scene_point: QPointF | None) -> bool:
        """Label the note under the mouse; return whether the label has changed."""
        before = self.label.isVisible() and (self.label.toPlainText(), self.label.pos())
        text = None
        if scene_point is not None and self.sceneBoundingRect().contains(scene_point):
            at = self.mapSceneToView(scene_point)
            text = self._describe(self.time_at(scene_point), at.y())
        if text and scene_point is not None:
            place = self.mapFromScene(scene_point)
            if text != self.label.toPlainText():
                self.label.setText(text)
            anchor = 1.05 if place.x() > self.width() / 2 else -0.1, 1.3 if place.y() > 50 else -0.7
            self.label.setAnchor(anchor)
            self.label.setPos(at)
        self.label.setVisible(bool(text))
        return bool(before != (bool(text) and (text, self.label.pos())))

    def _describe(self, time_s: float, height: float) -> str | None:
        notes, slack_s = self.notes, 2 * self.timeline.span_s / self.width()
        there = (notes["start"] - slack_s <= time_s) & (time_s <= notes["end"] + slack_s)
        away = np.where(there, np.abs(self.keys - height), np.inf)
        if not len(away) or away.min() > max(0.6, 4 / self.row_px):
            return None
        note = notes[away.argmin()]
        reading = self.controller.tuning.read(float(note["hz"]))
        name = self.name_of(reading.key, time_s) if ":" not in reading.name else reading.name
        return (
            f"{name}   {theme.signed(reading.cents)} ¢   {note['hz']:.1f} Hz   "
            f"{note['end'] - note['start']:.2f} s"
        )

    def _hint(self) -> str:
        analysis = self.controller.histories.analyses.get(self.pipeline_name)
        if (analysis and analysis.error) or self.pipeline_name in self.controller.session.failures:
            return "This analysis cannot run. The reason is below."
        if analysis and not analysis.done.is_set() and analysis.heard_s < self.timeline.right_s:
            return "The analysis has not come this far yet."
        return self.empty_hint if self.timeline.is_scrolling else "No notes here."

    def _gather(self, history: History) -> None:
        timeline = self.timeline
        self.notes = notes = history.notes_between(timeline.left_s, timeline.right_s + 0.1)
        self.keys = np.round(heights(notes["hz"], self.controller.tuning))
        sure, self._fitted = self.keys[notes["end"] - notes["start"] > SURE_S], None
        if len(sure):
            low, high = float(sure.min()), float(sure.max())
            spare = max(MARGIN_KEYS, (MIN_KEYS - high + low) / 2)
            self._fitted = low, high, math.floor(low - spare), math.ceil(high + spare)
        if len(notes):
            recent = history.notes.all["level_db"][-200 if timeline.length_s is None else 0 :]
            self.loudest_db = float(max(recent.max(initial=-70), notes["level_db"].max()))

    def _fit_axis(self, history: History, elapsed_s: float) -> None:
        """It grows at once to hold a new note, and shrinks only after a while."""
        if self._fitted:
            low, high, fitted = *self._fitted[:2], self._fitted[2:]
            roomy = self._wanted[1] - self._wanted[0] > fitted[1] - fitted[0] + 7
            playing = self.timeline.following and not self.controller.state.paused
            self._roomy_s = (self._roomy_s + elapsed_s) * (roomy and playing)
            is_new_file = history is not self._fitted_to and self.timeline.length_s is not None
            if self._roomy_s > SHRINK_AFTER_S or is_new_file:
                self._wanted, self._fitted_to = fitted, history
            elif low - 1 < self._wanted[0] or high + 1 > self._wanted[1]:
                self._wanted = min(self._wanted[0], low - 3), max(self._wanted[1], high + 3)
        if (self.low, self.high) != self._wanted:
            self.low = glide(self.low, self._wanted[0], elapsed_s, 0.01, 0.2)
            self.high = glide(self.high, self._wanted[1], elapsed_s, 0.01, 0.2)
            self.setYRange(self.low, self.high)

    def _marks_on_show(self) -> list[tuple[float, str]]:
        if self.timeline.length_s is not None or self.pipeline_name != MAIN:
            return []
        return [mark for mark in self.controller.histories.marks if mark[0] > self.timeline.left_s]

    def _draw_marks(self, painter: QPainter, box: QRectF) -> None:
        """What another method or source gave is veiled, and named."""
        left = 0.0
        for time_s, label in self._marks_on_show():
            right = min(self.x_of(time_s), box.width())
            veil = QRectF(left, 0, right - left, box.height())
            painter.fillRect(veil, theme.faded(theme.BACKGROUND, 0.55))
            painter.fillRect(QRectF(right - 1, 0, 1, box.height()), theme.DIM_TEXT)
            if veil.width() > 120:
                row = QRectF(left, box.height() - 26, right - left - 8, 24)
                theme.write(painter, row, f"Before: {label}", 15, theme.DIM_TEXT, theme.RIGHT)
            left = right
