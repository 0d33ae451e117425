"""The base class of the piano roll and the duet plot, and the colours of their notes."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from polypitch.history.history import NOTE, History, Table, between
from polypitch.live.updates import MAIN
from polypitch.music.chords import name_in_chord
from polypitch.music.names import is_black
from polypitch.outputs import palette
from polypitch.readouts.needle import format_signed

from ... import theme
from ...model.controller import Controller
from ...model.timeline import glide
from ..base import draw_hint, hint_for
from .plot import Plot, fractional_keys
from .raster import draw_dense

MIN_KEYS, MARGIN_KEYS = 26, 2  # the pitch axis's smallest range, and its room beyond the notes
MIN_FITTED_NOTE_S = 0.1  # a shorter note does not move the pitch axis
# The pitch axis shrinks once it has been this many keys too wide for this long.
SHRINK_SLACK_KEYS, SHRINK_AFTER_S = 7, 6.0
# With more notes than this, or zoomed out further than this, the notes are drawn as one image.
MAX_NOTES, MIN_PX_PER_S = 300, 20.0
DENSE_MIN_OPACITY = 0.45
CURVE_STEP_PX = 3.0  # a pitch curve keeps about one point per step
CENTRE_DEG = 45  # the pan angle of the centre
FULL_COLOUR_DEG = 15  # a note panned this far from the centre has its side's full colour
# Notes are shaded relative to the loudest note. With a live input, only recent notes count.
RECENT_S, MIN_LOUDEST_DB = 15.0, -70.0
# The (red, green, blue) of a note with no voice, of the lower voice and of the upper voice.
_COLOURS = np.array([(c.red(), c.green(), c.blue()) for c in (theme.NOTE, *theme.VOICES)], float)
_BACKGROUND = np.array(theme.BACKGROUND.getRgb(), float)[:3]


def note_colours(notes: Table, by_pan: bool) -> Table:
    """Return a row of (red, green, blue) for each note, by its voice or by its stereo pan."""
    # Voices alternate between rows 1 and 2. A note without one has NaN, which selects row 0.
    colours = _COLOURS[np.nan_to_num(notes["voice"] % 2 + 1).astype(int)]
    if by_pan and (panned := ~np.isnan(notes["pan_deg"])).any():
        right_deg = notes["pan_deg"][panned] - CENTRE_DEG
        blend = np.minimum(np.abs(right_deg) / FULL_COLOUR_DEG, 1)[:, None]
        colours[panned] = (1 - blend) * _COLOURS[0] + blend * _COLOURS[1 + (right_deg > 0)]
    return np.asarray(colours)


def shaded(colours: Table, levels_db: Table, loudest_db: float) -> Table:
    """Return packed pixels: `colours` faded towards the background as their level falls."""
    opacities = 0.85 * palette.brightness(levels_db, loudest_db)
    return theme.pack_rgb(_BACKGROUND + opacities[:, None] * (colours - _BACKGROUND))


def shaded_dense(colours: Table, levels_db: Table) -> Table:
    """Return packed pixels for notes that are only a few pixels wide, and so must be brighter.

    The levels count from that of the louder notes, so that one bang does not darken all the others.
    """
    brightness = palette.brightness(levels_db, float(np.percentile(levels_db, 75)))
    opacities = DENSE_MIN_OPACITY + (1 - DENSE_MIN_OPACITY) * brightness
    return theme.pack_rgb(_BACKGROUND + opacities[:, None] * (colours - _BACKGROUND))


def _row_colour(key: int) -> QColor:
    return theme.BACKGROUND if is_black(key) else theme.WHITE_ROW


class PitchPlot(Plot):
    """A plot of pitch over time, with a grid of keys, a gliding range and a hover label."""

    pipeline_name, empty_hint = MAIN, ""
    height_weight = 3  # the plot's height, relative to the other pitch plots

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.notes = np.zeros(0, NOTE)  # the visible notes
        self.keys: Table = np.zeros(0)  # the nearest MIDI key of each visible note
        # The range of the pitch axis, in MIDI keys, glides towards `_target_range`.
        self.low, self.high = self._target_range = (45.0, 81.0)  # A2 to A5
        self.setYRange(self.low, self.high)
        self.loudest_db = MIN_LOUDEST_DB
        self.label = pg.TextItem(color=theme.TEXT, fill=theme.PANEL, border=theme.DIM_TEXT)
        self.label.setFont(theme.font(16))
        self.addItem(self.label, ignoreBounds=True)
        self.label.hide()
        self._too_wide_s = 0.0
        self._last_query: object = None
        # The lowest and highest visible key that the pitch axis must include, if there are any.
        self._key_extent: tuple[float, float] | None = None
        self._fitted_history: History | None = None

    @property
    def history(self) -> History:
        return self.controller.histories.of(self.pipeline_name)

    @property
    def row_px(self) -> float:
        return float(self.height() / (self.high - self.low))

    def y_of(self, key: Any) -> Any:
        """Return the y, in pixels, of a fractional MIDI key or an array of them."""
        return (self.high - key) * self.row_px

    def prepare(self, elapsed_s: float) -> object:
        timeline, history, controller = self.timeline, self.history, self.controller
        # `Plot.advance` redraws the canvas whenever the value that is returned here changes.
        view = timeline.left_s, timeline.right_s, controller.tuning
        if (query := (history, history.version, view)) != self._last_query:
            self._last_query = query
            self._load_visible_notes(history)
        self._fit_axis(history, elapsed_s)
        marks, hint = self._visible_marks(), "" if len(self.notes) else self._hint()
        if not len(self.notes) and not marks:
            return self.low, self.high, hint
        # A file's analysis also adds notes outside the view, and those must not cause a redraw.
        visible = history, len(self.notes), self.notes["end"].sum()
        revision = history.version if timeline.is_live else visible
        return self.low, self.high, view, revision, controller.colour_by_pan, len(marks), hint

    def advance_side(self) -> bool:
        """Update the side panel, and return whether it has changed."""
        raise NotImplementedError

    def draw_notes(self, painter: QPainter) -> None:
        raise NotImplementedError

    @property
    def is_zoomed_out(self) -> bool:
        """Whether the notes are too many or too narrow to be drawn one by one."""
        return len(self.notes) > MAX_NOTES or self.width() < MIN_PX_PER_S * self.timeline.span_s

    def draw_backdrop(self, painter: QPainter) -> bool:
        """Draw something in place of the keys' rows, and return whether there was anything."""
        return False

    def draw_between_notes(self, painter: QPainter) -> bool:
        """Draw the pitches that belong to no note, and return whether there were any."""
        return False

    def draw(self, painter: QPainter, box: QRectF) -> None:
        notes, has_backdrop = self.notes, self.draw_backdrop(painter)
        if len(notes) and self.is_zoomed_out:
            order = np.argsort(notes["level_db"])  # where notes share a pixel, the loudest shows
            colours = note_colours(notes, self.controller.colour_by_pan)
            pixels = shaded_dense(colours, notes["level_db"])[order]
            xs = self.x_of(notes["start"][order]), self.x_of(notes["end"][order])
            background = None if has_backdrop else _row_colour
            draw_dense(
                painter, box, xs, self.keys[order], pixels, (self.low, self.high), background
            )
        else:
            self._draw_grid(painter, int(box.width()), has_rows=not has_backdrop)
            has_lines = self.draw_between_notes(painter)
            if len(notes):
                self.draw_notes(painter)
            elif not has_lines:
                draw_hint(painter, box, self._hint())
        self._draw_marks(painter, box)

    def _draw_grid(self, painter: QPainter, width: int, has_rows: bool) -> None:
        row_px = self.row_px
        gap_px = 1 if row_px > 5 else 0
        for key in self.key_range():
            top = round((self.high - key - 0.5) * row_px)
            bottom = round((self.high - key + 0.5) * row_px)
            if has_rows and not is_black(key):
                painter.fillRect(0, top, width, bottom - top - gap_px, theme.WHITE_ROW)
            if key % 12 == 0:  # a line under each C
                painter.fillRect(0, bottom - 1, width, 1, theme.GRID)

    def name_of(self, key: int, time_s: float) -> str:
        """Return the name of `key`, spelt to suit the chord that sounds at `time_s`."""
        tuning = self.controller.tuning
        if is_black(tuning.written(key)):
            for entry in self.controller.histories.of(MAIN).chords_between(time_s, time_s)["chord"]:
                return name_in_chord(entry.chord(tuning), key, tuning)
        return tuning.name(key)

    def key_range(self) -> range:
        return range(math.floor(self.low), math.ceil(self.high) + 1)

    def draw_curve(
        self, painter: QPainter, x: Table, y: Table, joined: Table, colour: QColor, thickness: int
    ) -> None:
        """Draw a line, `thickness` pixels wide, that links each `joined` point to the next.

        The line is made of several thin strokes, which Qt draws many times faster than a wide pen.
        """
        # Thin the points by time, not by screen position, so the same ones stay while scrolling.
        steps = np.floor((x - self.x_of(0)) / CURVE_STEP_PX)
        kept = ~joined | np.r_[True, (np.diff(steps) != 0) | ~joined[:-1]]
        connect = joined[kept].astype(np.int32)
        path = pg.arrayToQPath(x[kept], y[kept], connect=connect, finiteCheck=False)
        ratio = painter.device().devicePixelRatioF()
        strokes = round(thickness * ratio)
        with theme.antialiased(painter, QPen(colour, 0)):
            painter.translate(0, -theme.STROKE_OFFSET_PX / 2 * (strokes - 1) / ratio)
            for stroke in range(strokes):
                painter.drawPath(path)
                # The strokes also alternate sideways, which thickens the steep parts.
                painter.translate(-0.6 if stroke % 2 else 0.6, theme.STROKE_OFFSET_PX / ratio)

    def point_at(self, scene_point: QPointF | None) -> bool:
        """Label the note under the mouse; return whether the label has changed."""
        before = self.label.isVisible() and (self.label.toPlainText(), self.label.pos())
        text = None
        if scene_point is not None and self.sceneBoundingRect().contains(scene_point):
            at = self.mapSceneToView(scene_point)
            if text := self._describe(self.time_at(scene_point), at.y()):
                if text != self.label.toPlainText():
                    self.label.setText(text)
                # Put the label on the side of the mouse that has room for it.
                mouse = self.mapFromScene(scene_point)
                anchor_x = 1.05 if mouse.x() > self.width() / 2 else -0.1
                self.label.setAnchor((anchor_x, 1.3 if mouse.y() > 50 else -0.7))
                self.label.setPos(at)
        self.label.setVisible(bool(text))
        after = (text, self.label.pos()) if text else False
        return bool(before != after)

    def _describe(self, time_s: float, key: float) -> str | None:
        """Return the label for the note near this time and fractional MIDI key, or None."""
        # The mouse may miss a note by 2 pixels in time, and by 0.6 keys or 4 pixels in pitch.
        notes, slack_s = self.notes, 2 * self.timeline.span_s / self.width()
        at_time = (notes["start"] - slack_s <= time_s) & (time_s <= notes["end"] + slack_s)
        distances = np.where(at_time, np.abs(self.keys - key), np.inf)
        if not len(distances) or distances.min() > max(0.6, 4 / self.row_px):
            return None
        note = notes[distances.argmin()]
        reading = self.controller.tuning.read(float(note["hz"]))
        # A name with a colon includes the degree of a custom scale, and is not respelt.
        name = self.name_of(reading.key, time_s) if ":" not in reading.name else reading.name
        cents, length_s = format_signed(reading.cents), note["end"] - note["start"]
        return f"{name}   {cents} ¢   {note['hz']:.1f} Hz   {length_s:.2f} s"

    def _hint(self) -> str:
        return hint_for(self.controller.state, self.pipeline_name, self._why_empty())

    def _why_empty(self) -> str:
        analysis = self.controller.histories.analyses.get(self.pipeline_name)
        if (analysis and analysis.error) or self.pipeline_name in self.controller.session.failures:
            return "This analysis cannot run. The reason is below."
        if analysis and not analysis.done.is_set() and analysis.analyzed_s < self.timeline.right_s:
            return "The analysis has not come this far yet."
        return self.empty_hint if self.timeline.is_scrolling else "No notes here."

    def _load_visible_notes(self, history: History) -> None:
        timeline = self.timeline
        self.notes = notes = history.notes_between(timeline.left_s, timeline.right_s + 0.1)
        self.keys = np.round(fractional_keys(notes["hz"], self.controller.tuning))
        keys = self.keys[notes["end"] - notes["start"] > MIN_FITTED_NOTE_S]
        self._key_extent = (float(keys.min()), float(keys.max())) if len(keys) else None
        if len(notes):
            recent = history.notes.all
            if timeline.is_live:
                recent = between(
                    recent, timeline.right_s - RECENT_S, timeline.right_s, "reported_s"
                )
            recent_db = recent["level_db"].max(initial=MIN_LOUDEST_DB)
            self.loudest_db = float(max(recent_db, notes["level_db"].max()))

    def _fit_axis(self, history: History, elapsed_s: float) -> None:
        """Move the pitch axis. It grows at once for a new note, but shrinks only after a delay."""
        if self._key_extent:
            (low, high), (target_low, target_high) = self._key_extent, self._target_range
            margin = max(MARGIN_KEYS, (MIN_KEYS - high + low) / 2)
            fitted = math.floor(low - margin), math.ceil(high + margin)
            slack_keys = (target_high - target_low) - (fitted[1] - fitted[0])
            is_too_wide = slack_keys > SHRINK_SLACK_KEYS
            playing = self.timeline.following and not self.controller.state.paused
            self._too_wide_s = self._too_wide_s + elapsed_s if is_too_wide and playing else 0.0
            is_new_file = history is not self._fitted_history and not self.timeline.is_live
            if self._too_wide_s > SHRINK_AFTER_S or is_new_file:
                self._target_range, self._fitted_history = fitted, history
            # A note within one key of an edge widens the range to 3 keys beyond that note.
            elif low - 1 < target_low or high + 1 > target_high:
                self._target_range = min(target_low, low - 3), max(target_high, high + 3)
        if (self.low, self.high) != self._target_range:
            # Glide with a time constant of 0.2 s, and stop within 0.01 keys of the target.
            self.low = glide(self.low, self._target_range[0], elapsed_s, 0.01, 0.2)
            self.high = glide(self.high, self._target_range[1], elapsed_s, 0.01, 0.2)
            self.setYRange(self.low, self.high)

    def _visible_marks(self) -> list[tuple[float, str]]:
        """Return the time of each visible change of method or source, and the old one's name."""
        if not self.timeline.is_live or self.pipeline_name != MAIN:
            return []
        return [mark for mark in self.controller.histories.marks if mark[0] > self.timeline.left_s]

    def _draw_marks(self, painter: QPainter, box: QRectF) -> None:
        """Dim and label the spans that came from an earlier method or source."""
        left, opacity = 0.0, 0.25 if self.is_zoomed_out else 0.55
        for time_s, label in self._visible_marks():
            right = min(self.x_of(time_s), box.width())
            earlier = QRectF(left, 0, right - left, box.height())
            painter.fillRect(earlier, theme.faded(theme.BACKGROUND, opacity))
            painter.fillRect(QRectF(right - 1, 0, 1, box.height()), theme.DIM_TEXT)
            if earlier.width() > 120:
                row = QRectF(left, box.height() - 26, right - left - 8, 24)
                theme.draw_text(painter, row, f"Before: {label}", 15, theme.DIM_TEXT, theme.RIGHT)
            left = right
