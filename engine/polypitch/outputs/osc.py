"""Frames, note events and chords over OSC. docs/formats.md lists the addresses."""

import itertools
import socket
from collections import deque
from collections.abc import Sequence
from typing import Any

from pythonosc.osc_message_builder import OscMessageBuilder

from ..errors import PolypitchError, SettingError
from ..frame import Note
from ..music.chords import Chord, harte_label
from ..music.names import ascii_name
from ..music.tuning import Tuning
from ..pipeline import Result
from .base import Output
from .events import ChordChanges, Identity, NoteChanges, identity

LOOPBACK = "127.0.0.1"
NO_VOICE = NO_CLASS = -1
MAX_OWED = 256


def parse_address(text: str) -> tuple[str, int]:
    """From "PORT", "HOST:PORT" or "[IPV6]:PORT"."""
    host, _, port = text.strip().rpartition(":")
    if not (port.isdecimal() and len(port) < 6 and 0 < int(port) < 65536):
        raise SettingError(f'"{text}" is not an OSC address. Write PORT or HOST:PORT, as in 9000.')
    # "localhost" may mean IPv6 first, where few receivers listen.
    return (LOOPBACK if host in ("", "localhost") else host.strip("[]")), int(port)


def _look_up(host: str, port: int) -> tuple[socket.socket, Any]:
    """A socket and the numeric address for it: IPv4 if there is one, where most receivers listen."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return socket.socket(family, socket.SOCK_DGRAM), address
    except (OSError, UnicodeError):
        raise PolypitchError(f'Cannot find the OSC host "{host}". Check its name.') from None


class Osc(Output):
    def __init__(self, address: str, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._socket, self._address = _look_up(*parse_address(address))
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        # Note-offs wait here until the network takes them; all else is stale by then.
        self._owed: deque[list[float]] = deque(maxlen=MAX_OWED)
        self._changes, self._numbers = NoteChanges(), itertools.count()
        self._held: dict[Identity, tuple[int, int]] = {}  # number and key, as they were sent
        self._chords = ChordChanges()

    def write(self, result: Result) -> None:
        ended, begun = self._changes.follow(result)
        for note in begun:
            self._held[identity(note)] = next(self._numbers), self.tuning.read(note.hz).key
        self._owed += (_event(note.end, note, self._held.pop(identity(note))) for note in ended)
        while self._owed:
            self._send("note/off", self._owed[0])
            self._owed.popleft()
        for note in begun:
            self._send("note/on", _event(note.start, note, self._held[identity(note)]))
        for frame in result.frames:
            values: list[float] = [frame.time, len(frame.pitches)]
            for pitch in frame.pitches:
                values += [pitch.hz, pitch.confidence, pitch.level_db, _voice(pitch.voice)]
            self._send("frame", values)
        for change in self._chords.follow(result):
            self._send_chord(*change)

    def close(self) -> None:
        with self._socket:
            self.write(Result([], [], (), last=True))

    def _send_chord(self, time_s: float, chord: Chord | None) -> None:
        name = ascii_name(chord.name) if chord else ""  # OSC's strings are ASCII
        numbers = (chord.root, chord.bass, *chord.keys) if chord else (NO_CLASS, NO_CLASS)
        self._send("chord", [time_s, name, harte_label(chord, self.tuning), *numbers])

    def _send(self, address: str, values: Sequence[float | str]) -> None:
        message = OscMessageBuilder(f"/polypitch/{address}")
        for value in values:
            message.add_arg(value)
        self._socket.sendto(message.build().dgram, self._address)


def _event(time_s: float, note: Note, label: tuple[int, int]) -> list[float]:
    return [time_s, *label, note.hz, note.level_db, _voice(note.voice)]


def _voice(voice: int | None) -> int:
    return NO_VOICE if voice is None else voice
