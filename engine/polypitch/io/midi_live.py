"""Notes to a MIDI port as they sound: plain, or as MPE with a channel and a bend for each."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from ..errors import PolypitchError
from ..frame import Note
from ..music.tuning import Tuning
from ..pipeline import Result
from .events import Identity, NoteChanges, identity, midi_channel, midi_key, velocity
from .output import Output

NOTE_OFF, NOTE_ON, CONTROL, BEND = 0x80, 0x90, 0xB0, 0xE0
RPN_BEND_RANGE, RPN_MPE = 0, 6
MEMBERS = range(1, 16)  # MPE's lower zone; channel 0 manages it
BEND_SEMITONES = 48  # MPE's default, so that receivers that ignore the setting agree
BEND_CENTRE = 8192
RECONFIGURE_S = 5.0  # after such a silence, in case a receiver has connected meanwhile
PORT_NAME = "polypitch"

Send = Callable[[list[int]], None]


class MidiNotes(Output):
    def __init__(self, send: Send, tuning: Tuning, mpe: bool) -> None:
        super().__init__(tuning)
        self._send, self._mpe = send, mpe
        self._changes = NoteChanges()
        self._held: dict[Identity, tuple[int, int]] = {}  # channel and key
        self._free = deque(MEMBERS)  # the longest unused first, so that releases ring out unbent
        self._bends: dict[int, int] = {}
        self._sounded_s = -math.inf

    def write(self, result: Result) -> None:
        ended, begun = self._changes.follow(result)
        for note in ended:
            self._stop(identity(note))
        if (
            self._mpe
            and begun
            and not self._held
            and time.monotonic() - self._sounded_s > RECONFIGURE_S
        ):
            self._configure_mpe()
        if result.sounding:
            self._sounded_s = time.monotonic()
        for note in begun:
            self._start(note)
        for note in result.sounding if self._mpe else ():
            self._bend(note)

    def close(self) -> None:
        for who in list(self._held):
            self._stop(who)

    def _configure_mpe(self) -> None:
        self._set_parameter(0, RPN_MPE, len(MEMBERS))
        for channel in MEMBERS:
            self._set_parameter(channel, RPN_BEND_RANGE, BEND_SEMITONES)

    def _set_parameter(self, channel: int, parameter: int, value: int) -> None:
        for control, byte in ((101, 0), (100, parameter), (6, value), (38, 0)):
            self._send([CONTROL | channel, control, byte])

    def _start(self, note: Note) -> None:
        if self._mpe and not self._free:
            return
        channel = self._free.popleft() if self._mpe else midi_channel(note.voice)
        place = channel, midi_key(self.tuning.read(note.hz).key)
        doubled = place in self._held.values()
        self._held[identity(note)] = place
        if self._mpe:
            self._bends.pop(channel, None)
            self._bend(note)
        if not doubled:
            self._send([NOTE_ON | channel, place[1], velocity(note.level_db)])

    def _stop(self, who: Identity) -> None:
        place = self._held.pop(who, None)
        if place and place not in self._held.values():
            if self._mpe:
                self._free.append(place[0])
            self._send([NOTE_OFF | place[0], place[1], 64])

    def _bend(self, note: Note) -> None:
        if place := self._held.get(identity(note)):
            channel, key = place
            semitones = self.tuning.height(note.latest.hz) - key
            bend = min(max(round(BEND_CENTRE * (1 + semitones / BEND_SEMITONES)), 0), 16383)
            if bend != self._bends.get(channel):
                self._bends[channel] = bend
                self._send([BEND | channel, bend & 0x7F, bend >> 7])


class MidiPort(MidiNotes):
    """`port` is part of a port's name. With none, it makes a virtual port."""

    def __init__(self, port: str, tuning: Tuning, mpe: bool) -> None:
        self._port = _open_port(port)
        super().__init__(self._port.send_message, tuning, mpe)

    def close(self) -> None:
        super().close()
        time.sleep(0.1)  # JACK takes messages once a cycle, and loses those of a closed port
        self._port.close_port()
        self._port.delete()


def _clients() -> list[Any]:
    """A client of each MIDI system that runs here."""
    try:
        import rtmidi
    except ImportError as error:
        raise PolypitchError(f"MIDI cannot load ({error}). Install that library.") from None
    clients = []
    for api in rtmidi.get_compiled_api():
        try:
            client = rtmidi.MidiOut(api, PORT_NAME)
        except rtmidi.RtMidiError:
            continue
        if api != rtmidi.API_UNIX_JACK or _jack_runs(client):
            clients.append(client)
    return clients


def _jack_runs(client: Any) -> bool:
    """Without a server, RtMidi only warns."""
    warnings: list[object] = []
    client.set_error_callback(lambda *warning: warnings.append(warning))
    client.get_port_count()
    client.cancel_error_callback()
    return not warnings


def port_names() -> list[str]:
    return [name for client in _clients() for name in client.get_ports()]


def _open_port(wanted: str) -> Any:
    if not (clients := _clients()):
        raise PolypitchError("No MIDI system runs. Start JACK, or run: sudo modprobe snd-seq")
    ports = [(name, c, i) for c in clients for i, name in enumerate(c.get_ports())]
    matches = [port for port in ports if wanted == port[0]]
    matches = matches or [port for port in ports if wanted.casefold() in port[0].casefold()]
    if wanted and len(matches) != 1:
        problem = "Several MIDI ports match" if matches else "There is no MIDI port"
        names = "".join(f'"{port[0]}", ' for port in matches or ports)
        raise PolypitchError(f'{problem} "{wanted}". Use {names}{"or " * bool(names)}--midi alone.')
    try:
        if wanted:
            return matches[0][1].open_port(matches[0][2], "out")
        return clients[0].open_virtual_port(PORT_NAME)
    except Exception as error:  # RtMidi's errors have no common base with NotImplementedError
        raise PolypitchError(f"Cannot open the MIDI port ({error}). Name another one.") from None
