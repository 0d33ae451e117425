"""Playing, pausing, seeking and looping, and the clocks that the views are drawn by."""

from polypitch.devices.player import SPEAKER_LEAD_S
from polypitch.history.playback import render_notes
from polypitch.live.updates import MAIN
from polypitch_native.binding import Floats

from .histories import Histories
from .source_selector import SourceSelector
from .state import Hear, Phase
from .timeline import Timeline, smoothed


class Transport:
    """Live, a pause holds the picture while the listening goes on."""

    def __init__(self, selector: SourceSelector, histories: Histories) -> None:
        self._selector, self._histories = selector, histories
        self.now_s = 0.0  # on the run's time axis
        self.timeline = self._live = Timeline()
        self.looping, self.hear = False, Hear.SOUND
        self.seeks = 0
        self._held = False
        self._sought_s = 0.0

    @property
    def paused(self) -> bool:
        return player.paused if (player := self._selector.player) else self._held

    def restart(self) -> None:
        """The source is new."""
        decoded_file, player = self._selector.decoded_file, self._selector.player
        self.timeline = Timeline(decoded_file.seconds) if decoded_file else self._live
        self.timeline.follow(True)
        self.looping, self._held, self._sought_s = False, False, 0.0
        if decoded_file and player:
            player.mix = lambda mono, start_s: self._mix(
                mono, start_s, decoded_file.stream_format.sample_rate
            )

    def advance(self, stream_s: float, latency_s: float, elapsed_s: float) -> None:
        decoded_file, player, timeline = (
            self._selector.decoded_file,
            self._selector.player,
            self.timeline,
        )
        flowing = self._selector.phase is Phase.RUNNING and not (player and player.paused)
        self.now_s = smoothed(self.now_s, stream_s, elapsed_s, flowing)
        head_s = self.now_s - latency_s
        if decoded_file and player:
            self.looping &= timeline.selection_s is not None
            player.loop_s = timeline.selection_s if self.looping else None
            timeline.length_s, head_s = decoded_file.seconds, player.position_s
            if flowing:  # to what is heard, which left the player a moment ago
                earliest_s = min(head_s, player.loop_s[0] if player.loop_s else self._sought_s)
                heard_s = max(head_s - SPEAKER_LEAD_S, earliest_s)
                head_s = min(
                    smoothed(timeline.head_s, heard_s, elapsed_s, True), decoded_file.seconds
                )
        timeline.advance(head_s, elapsed_s)

    def pause(self, paused: bool) -> None:
        player = self._selector.player
        if player and player.has_ended and not paused:
            self.seek(0)
        if player:
            player.paused = paused
        self._held = paused
        if not (paused and self._selector.decoded_file):
            self.timeline.follow(not paused)

    def seek(self, time_s: float) -> None:
        """A place outside the loop ends the looping."""
        decoded_file, player, selection_s = (
            self._selector.decoded_file,
            self._selector.player,
            self.timeline.selection_s,
        )
        if decoded_file and player:
            if not (selection_s and selection_s[0] <= time_s < selection_s[1]):
                self.looping, player.loop_s = False, None
            self._sought_s = self.timeline.head_s = min(max(time_s, 0), decoded_file.seconds)
            player.seek(self._sought_s)
            self.seeks += 1
            self.timeline.follow(True)

    def toggle_loop(self) -> None:
        """With nothing selected, the middle half of what is on show."""
        timeline = self.timeline
        if self._selector.decoded_file and not self.looping and not timeline.selection_s:
            quarter_s = timeline.span_s / 4
            timeline.select(timeline.left_s + quarter_s, timeline.right_s - quarter_s)
        self.looping = not self.looping and bool(self._selector.decoded_file)
        if self.looping and timeline.selection_s:
            left_s, right_s = timeline.selection_s
            if not left_s <= timeline.head_s < right_s:
                self.seek(left_s)

    def _mix(self, mono: Floats, start_s: float, rate: float) -> Floats:
        """[player's thread]"""
        if self.hear is Hear.SOUND:
            return mono
        notes = render_notes(self._histories.of(MAIN), start_s, len(mono), rate)
        return notes if self.hear is Hear.NOTES else notes + 0.7 * mono
