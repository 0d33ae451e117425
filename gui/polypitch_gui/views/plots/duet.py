"""The duet plot: a pitch line for each of two players, and how far their interval is from pure."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from polypitch.history.history import Span
from polypitch.live.updates import MAIN
from polypitch.methods.table import METHODS
from polypitch.music.names import is_black
from polypitch.readouts.duet import (
    CROWDED,
    DUET,
    HOLD_S,
    POLYPHONY,
    PURE_CENTS,
    SETTLE_S,
    DuetReadout,
    crowded_spans,
)
from polypitch.readouts.needle import format_signed

from ... import theme
from ...model.controller import Controller
from ...theme import draw_text, sub_rect
from .pitch_plot import PitchPlot
from .plot import Canvas, fractional_keys

# A voice's line breaks at a longer silence or a larger leap than these.
MAX_GAP_S, MAX_LEAP_KEYS = 0.04, 1.5
MIN_POINTS = 5  # a shorter piece of line is a stray detection, and is not drawn
MIN_FONT_PX = 11  # if the side panel needs a smaller font, it shows only one line for each voice
REPLAY_S = 1.0  # how much history the readout needs after the displayed time has jumped
MIN_OPACITY = 0.35  # the opacity of a silent voice's text
CROWDED_OPACITY = 0.25  # the opacity of the lines where more than two notes sound
# The label of such a passage is the first of these that fits it.
CROWDED_LABELS = f"{CROWDED}, so these lines are not two players", CROWDED, "3+ notes"
LABEL_PX = 14


class Duet(PitchPlot):
    """Draws the two voices, beside a panel with their notes, their cents and their interval."""

    pipeline_name, empty_hint = DUET, "Two players, one microphone: each gets a line here."
    height_weight = 2

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.side_panel = Canvas(self._draw_side)
        self.readout = DuetReadout()
        # The history from which the readout has been fed, and up to what time.
        self._fed_history: object = None
        self._fed_until_s = 0.0
        self.readings: list[tuple[str, str, float]] = []  # each voice's name, cents and opacity
        self.interval: tuple[str, str] | None = None  # its name, and its deviation from pure
        # The visible passages in which more than two notes sound, and whether the readout is in one.
        self.crowded: list[Span] = []
        self.is_crowded = False
        self._last_crowded_query: object = None

    @property
    def counting_pipeline(self) -> str:
        """The name of the pipeline whose notes tell whether more than two sound."""
        choices = self.controller.choices
        can_count = METHODS[choices.method].max_polyphony > 2 and not choices.fixed.get("polyphony")
        return MAIN if can_count else POLYPHONY

    def prepare(self, elapsed_s: float) -> object:
        notes, timeline = super().prepare(elapsed_s), self.timeline
        view = timeline.left_s, timeline.right_s, timeline.is_scrolling
        history = self.controller.histories.of(self.counting_pipeline)
        if (query := (history, history.version, view)) != self._last_crowded_query:
            self._last_crowded_query, self.crowded = query, self._crowded(*view)
        return notes, self.crowded, view if self.crowded else None

    def _crowded(self, left_s: float, right_s: float, is_now: bool) -> list[Span]:
        # Live, the other pipeline may have counted the notes before a change of method.
        names = (MAIN, POLYPHONY) if self.timeline.is_live else (self.counting_pipeline,)
        histories = map(self.controller.histories.of, names)
        return [span for each in histories for span in crowded_spans(each, left_s, right_s, is_now)]

    def _is_crowded_at(self, at_s: float) -> bool:
        timeline, spans = self.timeline, self.crowded
        if not timeline.left_s <= at_s <= timeline.right_s:  # a file's playhead may be out of view
            spans = self._crowded(at_s, at_s, is_now=False)
        return any(start_s <= at_s < end_s for start_s, end_s in spans)

    def advance_side(self) -> bool:
        timeline, before = self.timeline, (self.readings, self.interval, self.is_crowded)
        at_s = timeline.right_s if timeline.is_live else timeline.head_s
        self.is_crowded = self._is_crowded_at(at_s)
        # The readout shows a note only after SETTLE_S, so read that far ahead where possible.
        at_s += 0 if timeline.is_scrolling else SETTLE_S
        self._feed_readout(at_s)
        is_still = self.controller.state.paused or not (timeline.following or timeline.length_s)
        if is_still:
            # Skip the hold time, or an old reading would seem to be the one under the playhead.
            at_s += HOLD_S - MAX_GAP_S
        self.readings = [self._read_voice(voice, at_s, is_still) for voice in (0, 1)]
        self.interval = None
        if not self.is_crowded and (interval := self.readout.interval(at_s)):
            cents, word = abs(interval.cents), "wide" if interval.cents > 0 else "narrow"
            deviation = "pure" if cents <= PURE_CENTS else f"{cents:.0f} ¢ {word}"
            self.interval = interval.name, deviation
        if changed := before != (self.readings, self.interval, self.is_crowded):
            self.side_panel.update()
        return changed

    def _feed_readout(self, at_s: float) -> None:
        """Feed the readout the pitches up to `at_s`. After a silence or a jump, start afresh."""
        history = self.history
        is_silent = not len(history.pitches_between(at_s - REPLAY_S, at_s))
        # A step back of up to 0.1 s does not count as a jump.
        is_continuous = history is self._fed_history and -0.1 <= at_s - self._fed_until_s < REPLAY_S
        if is_silent or not is_continuous:
            self.readout, self._fed_history = DuetReadout(), history
            self._fed_until_s = at_s if is_silent else at_s - REPLAY_S
        pitches = history.pitches_between(self._fed_until_s, at_s)
        for time_s, hz, voice in pitches[["time", "hz", "voice"]].tolist():
            self.readout.feed(time_s, int(voice), hz)
            self._fed_until_s = time_s + 1e-6  # so that this pitch is not fed again

    def _read_voice(self, voice: int, at_s: float, is_still: bool) -> tuple[str, str, float]:
        """Return a voice's entry in `readings`. A still plot does not show a fading reading."""
        hz, opacity = self.readout.voice(voice, at_s)
        if self.is_crowded or not opacity or (is_still and opacity < 1):
            return "–", ("lower", "upper")[voice], MIN_OPACITY
        reading = self.controller.tuning.read(hz)
        return reading.name, f"{format_signed(reading.cents)} ¢", max(opacity, MIN_OPACITY)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        super().draw(painter, box)
        if len(self.notes):
            self._draw_crowded(painter, box)
        row_px = self.row_px
        for key in self.key_range():
            # Name every C, then every G too, and then every white key, as the rows get taller.
            step = key % 12
            if step == 0 or (step == 7 and row_px > 3) or (not is_black(key) and row_px > 13):
                name, font_px = self.controller.tuning.name(key), min(max(row_px, 11), 16)
                if font_px / 2 <= (y := self.y_of(key)) <= box.height() - font_px / 2:
                    theme.draw_cached_text(painter, 6, y, name, font_px, theme.DIM_TEXT)

    def _draw_crowded(self, painter: QPainter, box: QRectF) -> None:
        """Dim each passage in which more than two notes sound, and label it if there is room."""
        dimming = theme.faded(theme.BACKGROUND, 1 - CROWDED_OPACITY)
        edges_px = np.clip(self.x_of(np.array(self.crowded)), 0, box.width())
        for left, right in edges_px.tolist():
            area = QRectF(left, 0, right - left, box.height())
            painter.fillRect(area, dimming)
            painter.fillRect(QRectF(left, 0, area.width(), 2), theme.DIM_TEXT)
            left = max(left + 4, 3 * LABEL_PX)  # clear of the keys' names
            for text in CROWDED_LABELS:
                if left + LABEL_PX * theme.width_per_pixel(text, bold=False) <= right:
                    theme.draw_cached_text(painter, left, LABEL_PX, text, LABEL_PX, theme.TEXT)
                    break

    def draw_notes(self, painter: QPainter) -> None:
        timeline, thickness = self.timeline, 5 if self.height() > 600 else 4
        pitches = self.history.pitches_between(timeline.left_s - 0.1, timeline.right_s + 0.1)
        for voice, colour in enumerate(theme.VOICES):
            own = pitches[pitches["voice"] == voice]
            times_s, keys = own["time"], fractional_keys(own["hz"], self.controller.tuning)
            is_close = (np.diff(times_s) <= MAX_GAP_S) & (abs(np.diff(keys)) <= MAX_LEAP_KEYS)
            joined = np.r_[is_close, False]  # whether each point is linked to the next
            pieces = np.r_[0, np.cumsum(~is_close)]  # the number of each point's piece of line
            if len(own) and (kept := np.bincount(pieces)[pieces] >= MIN_POINTS).any():
                x, y = self.x_of(times_s[kept]), self.y_of(keys[kept])
                self.draw_curve(painter, x, y, joined[kept], colour, thickness)

    def _draw_side(self, painter: QPainter, panel: QRectF) -> None:
        """Draw the upper voice, the interval and the lower voice, from top to bottom."""
        painter.fillRect(panel, theme.PANEL)
        # Centre the text in a box that is at most 2.6 times as tall as it is wide.
        margin_px = max(0, panel.height() - 2.6 * panel.width()) / 2
        box = panel.adjusted(6, margin_px, -6, -margin_px)
        font_px = min(box.height() / 10, box.width() / 4.6)
        if self.is_crowded:
            painter.setFont(theme.font(int(min(max(0.7 * font_px, 13), 24))))
            painter.setPen(theme.TEXT)
            painter.drawText(box, theme.CENTRE.value | Qt.TextFlag.TextWordWrap.value, CROWDED)
            return
        for voice, (name, cents, opacity) in enumerate(self.readings):
            colour, top = theme.faded(theme.VOICES[voice], opacity), (0.66, 0.02)[voice]
            if font_px < MIN_FONT_PX:
                row = sub_rect(box, 0, 0.5 - 0.5 * voice, 1, 0.5)
                draw_text(painter, row, f"{name} {cents}", 16, colour, bold=True)
            else:
                row = sub_rect(box, 0, top, 1, 0.2)
                draw_text(painter, row, name, 1.9 * font_px, colour, bold=True)
                draw_text(painter, sub_rect(box, 0, top + 0.2, 1, 0.12), cents, font_px, colour)
        if self.interval and font_px >= MIN_FONT_PX:
            name, deviation = self.interval
            colour = theme.NOTE if deviation == "pure" else theme.TEXT
            draw_text(painter, sub_rect(box, 0, 0.39, 1, 0.1), name, 0.8 * font_px)
            row = sub_rect(box, 0, 0.49, 1, 0.12)
            draw_text(painter, row, deviation, 0.9 * font_px, colour, bold=True)
