"""Notes as MIDI messages, for a port or a file: plain, or MPE with a channel and a bend for each."""

from collections import deque
from collections.abc import Callable, Hashable

from .events import midi_channel, midi_key, velocity

NOTE_OFF, NOTE_ON, CONTROL, BEND = 0x80, 0x90, 0xB0, 0xE0
RPN_BEND_RANGE, RPN_MPE = 0, 6
MEMBERS = range(1, 16)  # MPE's lower zone; channel 0 manages it
BEND_SEMITONES = 48  # MPE's default, so that receivers that ignore the setting agree
BEND_CENTRE = 8192

Send = Callable[[list[int]], None]


class MidiPlayer:
    """`who` tells notes apart, and `height` is a fractional key."""

    def __init__(self, send: Send, mpe: bool) -> None:
        self.held: dict[Hashable, tuple[int, int]] = {}  # channel and key
        self._send, self._mpe = send, mpe
        self._free = deque(MEMBERS)  # the longest unused first, so that releases ring out unbent
        self._bends: dict[int, int] = {}

    def configure(self) -> None:
        if self._mpe:
            self._set_parameter(0, RPN_MPE, len(MEMBERS))
            for channel in MEMBERS:
                self._set_parameter(channel, RPN_BEND_RANGE, BEND_SEMITONES)

    def start(
        self, who: Hashable, key: int, height: float, level_db: float, voice: int | None
    ) -> None:
        if self._mpe and not self._free:
            return
        channel = self._free.popleft() if self._mpe else midi_channel(voice)
        place = channel, midi_key(key)
        doubled = place in self.held.values()
        self.held[who] = place
        self._bends.pop(channel, None)
        self.bend(who, height)
        if not doubled:
            self._send([NOTE_ON | channel, place[1], velocity(level_db)])

    def bend(self, who: Hashable, height: float) -> None:
        if self._mpe and (place := self.held.get(who)):
            channel, key = place
            bend = min(max(round(BEND_CENTRE * (1 + (height - key) / BEND_SEMITONES)), 0), 16383)
            if bend != self._bends.get(channel):
                self._bends[channel] = bend
                self._send([BEND | channel, bend & 0x7F, bend >> 7])

    def stop(self, who: Hashable) -> None:
        place = self.held.pop(who, None)
        if place and place not in self.held.values():
            if self._mpe:
                self._free.append(place[0])
            self._send([NOTE_OFF | place[0], place[1], 64])

    def _set_parameter(self, channel: int, parameter: int, value: int) -> None:
        for control, byte in ((101, 0), (100, parameter), (6, value), (38, 0)):
            self._send([CONTROL | channel, control, byte])
