"""The duet plot: a pitch line for each of two players, and how far their interval is from pure."""

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from polypitch.music.names import is_black
from polypitch.readouts.duet import DUET, HOLD_S, PURE_CENTS, SETTLE_S, DuetReadout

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

    def advance_side(self) -> bool:
        timeline, before = self.timeline, (self.readings, self.interval)
        at_s = timeline.right_s if timeline.is_live else timeline.head_s
        # The readout shows a note only after SETTLE_S, so read that far ahead where possible.
        at_s += 0 if timeline.is_scrolling else SETTLE_S
        self._feed_readout(at_s)
        is_still = self.controller.state.paused or not (timeline.following or timeline.length_s)
        if is_still:
            # Skip the hold time, or an old reading would seem to be the one under the playhead.
            at_s += HOLD_S - MAX_GAP_S
        self.readings = [self._read_voice(voice, at_s, is_still) for voice in (0, 1)]
        self.interval = None
        if interval := self.readout.interval(at_s):
            cents, word = abs(interval.cents), "wide" if interval.cents > 0 else "narrow"
            deviation = "pure" if cents <= PURE_CENTS else f"{cents:.0f} ¢ {word}"
            self.interval = interval.name, deviation
        if changed := before != (self.readings, self.interval):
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
        if not opacity or (is_still and opacity < 1):
            return "–", ("lower", "upper")[voice], MIN_OPACITY
        reading = self.controller.tuning.read(hz)
        return reading.name, f"{theme.format_signed(reading.cents)} ¢", max(opacity, MIN_OPACITY)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        super().draw(painter, box)
        row_px = self.row_px
        for key in self.key_range():
            # Name every C, then every G too, and then every white key, as the rows get taller.
            step = key % 12
            if step == 0 or (step == 7 and row_px > 3) or (not is_black(key) and row_px > 13):
                name, font_px = self.controller.tuning.name(key), min(max(row_px, 11), 16)
                theme.draw_cached_text(painter, 6, self.y_of(key), name, font_px, theme.DIM_TEXT)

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
