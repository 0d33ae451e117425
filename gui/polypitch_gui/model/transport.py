"""Playing, pausing, seeking and looping, and the clocks by which the views are drawn."""

from functools import partial

from polypitch.devices.player import SPEAKER_LEAD_S
from polypitch.history.playback import render_notes
from polypitch.live.updates import MAIN
from polypitch_native.binding import Floats

from .histories import Histories
from .source_selector import SourceSelector
from .state import PlaybackMode
from .timeline import Timeline, smooth_clock

SOUND_GAIN = 0.7  # the gain of a file's sound while it is mixed with the synthesized notes


class Transport:
    """Controls playback. Pausing a live input freezes the picture, but the analysis goes on."""

    def __init__(self, selector: SourceSelector, histories: Histories) -> None:
        self._selector, self._histories = selector, histories
        self.now_s = 0.0  # the session's time, smoothed for drawing
        self.timeline = self._live_timeline = Timeline()
        self.looping, self.playback_mode = False, PlaybackMode.SOUND
        self.seek_count = 0  # lets the window notice a seek
        self._is_input_paused = False
        self._last_seek_s = 0.0

    @property
    def paused(self) -> bool:
        return player.paused if (player := self._selector.player) else self._is_input_paused

    def restart(self) -> None:
        """Reset the transport for a new source."""
        file, player = self._selector.decoded_file, self._selector.player
        self.timeline = Timeline(file.seconds) if file else self._live_timeline
        self.timeline.follow(True)
        self.looping, self._is_input_paused, self._last_seek_s = False, False, 0.0
        if file and player:
            player.mix = partial(self._mix, file.stream_format.sample_rate)

    def advance(self, stream_s: float, latency_s: float, elapsed_s: float) -> None:
        """Move the clock and the playhead. `stream_s` is the time of the session's newest audio."""
        file, player, timeline = self._selector.decoded_file, self._selector.player, self.timeline
        is_playing = self._selector.is_running and not (player and player.paused)
        self.now_s = smooth_clock(self.now_s, stream_s, elapsed_s) if is_playing else stream_s
        head_s = self.now_s - latency_s
        if file and player:
            self.looping &= timeline.selection_s is not None
            player.loop_s = timeline.selection_s if self.looping else None
            timeline.length_s, head_s = file.seconds, player.position_s
            if is_playing:
                # Show the audible position, which is a little behind the player's.
                earliest_s = min(head_s, player.loop_s[0] if player.loop_s else self._last_seek_s)
                audible_s = max(head_s - SPEAKER_LEAD_S, earliest_s)
                head_s = min(smooth_clock(timeline.head_s, audible_s, elapsed_s), file.seconds)
        timeline.advance(head_s, elapsed_s)

    def pause(self, paused: bool) -> None:
        """Pause or resume. A file that has ended resumes from its start."""
        if player := self._selector.player:
            if player.has_ended and not paused:
                self.seek(0)
            player.paused = paused
        self._is_input_paused = paused
        if not (paused and self._selector.decoded_file):
            self.timeline.follow(not paused)

    def resume_input(self) -> None:
        """Resume a paused live input or demo, as a change of pane does. A file stays paused."""
        if self.paused and not self._selector.decoded_file:
            self.pause(False)

    def seek(self, time_s: float) -> None:
        """Move a file's playhead. Seeking outside the selection stops the looping."""
        file, player, timeline = self._selector.decoded_file, self._selector.player, self.timeline
        if file and player:
            if not timeline.is_selected(time_s):
                self.looping, player.loop_s = False, None
            self._last_seek_s = timeline.head_s = min(max(time_s, 0), file.seconds)
            player.seek(self._last_seek_s)
            self.seek_count += 1
            timeline.follow(True)

    def toggle_loop(self) -> None:
        """Start or stop looping. With no selection, select the middle half of the visible span."""
        timeline = self.timeline
        self.looping = not self.looping and bool(self._selector.decoded_file)
        if self.looping and not timeline.selection_s:
            quarter_s = timeline.span_s / 4
            timeline.select(timeline.left_s + quarter_s, timeline.right_s - quarter_s)
        if self.looping and timeline.selection_s and not timeline.is_selected(timeline.head_s):
            self.seek(timeline.selection_s[0])

    def deselect(self) -> None:
        self.timeline.selection_s = None

    def _mix(self, sample_rate: float, mono: Floats, start_s: float) -> Floats:
        """Return what to play for the file's block at `start_s`. Runs on the player's thread."""
        if self.playback_mode is PlaybackMode.SOUND:
            return mono
        notes = render_notes(self._histories.of(MAIN), start_s, len(mono), sample_rate)
        return notes if self.playback_mode is PlaybackMode.NOTES else notes + SOUND_GAIN * mono
