"""The time axis that the plots share: the playhead, the visible span and the selection."""

import math

from polypitch.history.history import Span

HISTORY_S = 600.0  # how far back the live results are kept
MIN_SPAN_S, LIVE_SPAN_S, FILE_SPAN_S = 0.5, 8.0, 20.0  # the shortest and the initial visible spans
MIN_SELECTION_S = 0.05
GLIDE_S = 0.08  # the time constant of scrolling and zooming
# `smooth_clock` corrects its error with this time constant, but jumps above this maximum error.
CLOCK_CORRECTION_S, MAX_CLOCK_ERROR_S = 0.3, 0.25


def glide(
    value: float, target: float, elapsed_s: float, snap: float, time_constant_s: float = GLIDE_S
) -> float:
    """Return `value` moved exponentially towards `target`, or `target` once within `snap` of it."""
    if abs(target - value) < snap:
        return target
    return target + (value - target) * math.exp(-elapsed_s / time_constant_s)


def smooth_clock(shown_s: float, stream_s: float, elapsed_s: float) -> float:
    """Return the next time to display after `shown_s`.

    Audio arrives in bursts, so the displayed time follows the wall clock and is only pulled
    gradually towards the audio's time, `stream_s`.
    """
    error_s = stream_s - shown_s - elapsed_s
    if abs(error_s) > MAX_CLOCK_ERROR_S:
        return stream_s
    return shown_s + elapsed_s + error_s * min(1, elapsed_s / CLOCK_CORRECTION_S)


class Timeline:
    """The visible span of time, which glides to wherever it is scrolled or zoomed.

    With a live source the view scrolls, and the present is at its right edge. In a file, the view
    moves on by a page whenever the playhead leaves it. The "head" is that playhead, or the present.
    """

    def __init__(self, length_s: float | None = None) -> None:
        self.length_s = length_s  # the file's length, or None for a live source
        self.head_s = 0.0  # a file's playhead, or the present
        self.following = True  # whether the view moves with the head
        self.selection_s: Span | None = None
        span_s = LIVE_SPAN_S if length_s is None else min(max(length_s, 1), FILE_SPAN_S)
        self.span_s = self._target_span_s = span_s
        self.right_s = self._target_right_s = 0.0 if length_s is None else span_s
        self._lag_s = 0.0  # how far a scrolling view has yet to catch up with the head

    @property
    def is_live(self) -> bool:
        return self.length_s is None

    @property
    def left_s(self) -> float:
        return self.right_s - self.span_s

    @property
    def is_scrolling(self) -> bool:
        return self.is_live and self.following

    def advance(self, head_s: float, elapsed_s: float) -> None:
        """Move the head, and glide the view one step towards its target."""
        # A glide ends once it is within 1/5000 of the visible span, which is less than a pixel.
        self.head_s, snap_s = head_s, 2e-4 * self.span_s
        self.span_s = glide(self.span_s, self._target_span_s, elapsed_s, snap_s)
        if self.is_scrolling:
            self._lag_s = glide(self._lag_s, 0, elapsed_s, snap_s)
            self.right_s = self._target_right_s = head_s - self._lag_s
            return
        if not self.is_live:
            if self.following and not self._contains_head():
                # Turn the page, so that the head is just inside the left edge.
                self._set_target_right(head_s + 0.95 * self._target_span_s)
            self.following |= self._contains_head()
        self.right_s = glide(self.right_s, self._target_right_s, elapsed_s, snap_s)

    def follow(self, following: bool) -> None:
        self.following, self._lag_s = following, self.head_s - self.right_s

    def scroll(self, spans: float, at_once: bool = False) -> None:
        """Scroll forwards by a multiple of the visible span, without gliding if `at_once`."""
        right_s = self._target_right_s + spans * self._target_span_s
        self._set_target_right(right_s)
        self.follow(right_s >= self.head_s if self.is_live else self._contains_head())
        if at_once:
            self.right_s = self._target_right_s

    def zoom(self, factor: float, around_s: float | None = None) -> None:
        """Zoom in by `factor`, while the time `around_s` stays in place.

        By default that time is the head if the view follows it, and otherwise the view's middle.
        """
        old_span_s, max_span_s = self._target_span_s, max(self.length_s or HISTORY_S, 1)
        self._target_span_s = span_s = min(max(old_span_s / factor, MIN_SPAN_S), max_span_s)
        if self.is_scrolling:
            return
        if around_s is None:
            around_s = self.head_s if self.following else self._target_right_s - old_span_s / 2
        self._set_target_right(around_s + (self._target_right_s - around_s) * span_s / old_span_s)
        self.following = not self.is_live and self._contains_head()

    def show(self, left_s: float, right_s: float) -> None:
        """Show a span without gliding, as a drag of the mouse requires."""
        self.zoom(self._target_span_s / max(right_s - left_s, 1e-3))
        self.span_s = self._target_span_s
        self.scroll((right_s - self._target_right_s) / self.span_s, at_once=True)

    def select(self, from_s: float, to_s: float) -> None:
        """Select the span between two times, in either order, or nothing if it is very short."""
        last_s = self.head_s if self.length_s is None else self.length_s
        left_s, right_s = sorted(min(max(time_s, 0.0), last_s) for time_s in (from_s, to_s))
        self.selection_s = (left_s, right_s) if right_s - left_s >= MIN_SELECTION_S else None

    def is_selected(self, time_s: float) -> bool:
        return self.selection_s is not None and self.selection_s[0] <= time_s < self.selection_s[1]

    def _contains_head(self) -> bool:
        """Return whether the head will be visible once the view has reached its target."""
        return -1e-6 <= self._target_right_s - self.head_s <= self._target_span_s + 1e-6

    def _set_target_right(self, right_s: float) -> None:
        """Set the target of the right edge, within the file or the live history."""
        if self.length_s is None:
            earliest_s = max(0, self.head_s - HISTORY_S) + self._target_span_s / 2
            self._target_right_s = min(max(right_s, earliest_s), self.head_s)
        else:
            self._target_right_s = max(min(right_s, self.length_s), self._target_span_s)
