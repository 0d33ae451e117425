"""Sends frames, note events and chords over OSC. docs/reference/formats.md lists the addresses."""

import itertools
import socket
from collections import deque
from collections.abc import Sequence

from pythonosc.osc_message_builder import build_msg

from ..errors import PolypitchError, SettingError
from ..frame import Note
from ..music.chords import harte_label
from ..music.names import ascii_name
from ..music.tuning import Tuning
from ..pipeline import Result
from .base import Output
from .events import ChordChanges, Identity, NoteChanges, identity

LOOPBACK = "127.0.0.1"
NO_VOICE = NO_PITCH_CLASS = -1
MAX_UNSENT_NOTE_OFFS = 256


def parse_address(text: str) -> tuple[str, int]:
    """Return the host and the port, given "PORT", "HOST:PORT" or "[IPV6]:PORT"."""
    host, _, port = text.strip().rpartition(":")
    if not (port.isdecimal() and len(port) < 6 and 0 < int(port) < 65536):
        raise SettingError(f'"{text}" is not an OSC address. Write PORT or HOST:PORT, as in 9000.')
    # "localhost" may mean IPv6 first, where few receivers listen.
    return (LOOPBACK if host in ("", "localhost") else host.strip("[]")), int(port)


class Osc(Output):
    """Sends UDP messages to one address. The host is looked up only once."""

    def __init__(self, address: str, tuning: Tuning) -> None:
        super().__init__(tuning)
        host, port = parse_address(address)
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
            # Prefer IPv4, where most receivers listen.
            family, *_, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            self._socket, self._address = socket.socket(family, socket.SOCK_DGRAM), target
        except (OSError, UnicodeError):
            raise PolypitchError(f'Cannot find the OSC host "{host}". Check its name.') from None
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        # A note-off waits here until the network accepts it. Any other message would be stale by
        # then, so it is not sent again.
        self._note_offs: deque[list[float]] = deque(maxlen=MAX_UNSENT_NOTE_OFFS)
        self._notes, self._chords = NoteChanges(), ChordChanges()
        # The serial number and key of each sounding note, which its note-off must repeat.
        self._labels: dict[Identity, tuple[int, int]] = {}
        self._serial_numbers = itertools.count()

    def write(self, result: Result) -> None:
        ended, begun = self._notes.update(result)
        for note in begun:
            self._labels[identity(note)] = next(self._serial_numbers), self.tuning.read(note.hz).key
        self._note_offs += (_event(n.end, n, self._labels.pop(identity(n))) for n in ended)
        while self._note_offs:
            self._send("note/off", self._note_offs[0])
            self._note_offs.popleft()
        for note in begun:
            self._send("note/on", _event(note.start, note, self._labels[identity(note)]))
        for frame in result.frames:
            values: list[float] = [frame.time, len(frame.pitches)]
            for pitch in frame.pitches:
                values += [pitch.hz, pitch.confidence, pitch.level_db, _voice(pitch.voice)]
            self._send("frame", values)
        for time_s, chord in self._chords.update(result):
            name = ascii_name(chord.name) if chord else ""  # OSC's strings are ASCII
            numbers = (chord.root, chord.bass, *chord.keys) if chord else (NO_PITCH_CLASS,) * 2
            self._send("chord", [time_s, name, harte_label(chord, self.tuning), *numbers])

    def close(self) -> None:
        """End the sounding notes and the chord, and close the socket."""
        with self._socket:
            self.write(Result([], [], (), last=True))

    def _send(self, address: str, values: Sequence[float | str]) -> None:
        self._socket.sendto(build_msg(f"/polypitch/{address}", values).dgram, self._address)


def _event(time_s: float, note: Note, label: tuple[int, int]) -> list[float]:
    """Return the arguments of a note-on or a note-off."""
    return [time_s, *label, note.hz, note.level_db, _voice(note.voice)]


def _voice(voice: int | None) -> int:
    return NO_VOICE if voice is None else voice
